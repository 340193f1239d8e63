"""Inputs on which a receiver must report nothing that was not sent."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from plh.codes.standard import modcods
from plh.errors import PlhError, brief, require_seed, require_whole
from plh.levels import level_gain
from plh.receiver.core import StreamReceiver
from plh.receiver.parameters import ReceiverParameters
from plh_sim.channel import complex_noise
from plh_sim.lock.links import Broadcast, random_level, reports_of
from plh_sim.lock.measure import Progress, check_run, usual_words
from plh_sim.rates.tally import clopper_pearson
from plh_sim.recordings.files.samples import Block

MOST_SYMBOLS = 10**11
_FRAMES_A_RUN = 4
"""Each run draws its own level and offset, and lasts for so many of the longest frame."""


@dataclass(frozen=True)
class FalseAlarms:
    input: str
    symbols: int
    false_frames: int
    rate_high: float
    """False frames a symbol: the upper end of the 95% interval."""


def _noise(parameters: ReceiverParameters, count: int, rng: np.random.Generator) -> Block:
    return complex_noise(rng, count, 1.0)


def _zeros(parameters: ReceiverParameters, count: int, rng: np.random.Generator) -> Block:
    return np.zeros(count, np.complex64)


def _tone(parameters: ReceiverParameters, count: int, rng: np.random.Generator) -> Block:
    return _on_a_link(np.ones(count), rng.uniform(-0.5, 0.5), rng)


def _payload(parameters: ReceiverParameters, count: int, rng: np.random.Generator) -> Block:
    return _on_a_link(_data(count, rng), rng.uniform(-1, 1) * parameters.max_offset, rng)


def _repeating(parameters: ReceiverParameters, count: int, rng: np.random.Generator) -> Block:
    """An idle link repeats with the period of a frame. The gain starts up to 30 dB out."""
    frames = parameters.frames
    period = rng.choice((frames.header_lengths + frames.payload_lengths)[frames.has_length])
    signal = np.resize(_data(period, rng), count)
    decibels = rng.uniform(-30, 30) * np.exp(-np.arange(count) / (count / 5))
    return _on_a_link(signal, rng.uniform(-1, 1) * parameters.max_offset, rng) * 10 ** (
        decibels / 20
    )


def _data(count: int, rng: np.random.Generator) -> Block:
    points = np.array(modcods()[rng.integers(len(modcods()))].points)
    return rng.choice(points / np.sqrt(np.mean(np.abs(points) ** 2)), count)


def _on_a_link(signal: np.ndarray, frequency: float, rng: np.random.Generator) -> Block:
    noise_power = 10 ** (-rng.uniform(0, 40) / 10)
    carrier = np.exp(2j * np.pi * (frequency * np.arange(len(signal)) + rng.random()))
    noisy = signal * carrier + complex_noise(rng, len(signal), noise_power)
    return (noisy / np.sqrt(1 + noise_power)).astype(np.complex64)


_FRAMELESS: dict[str, Callable[[ReceiverParameters, int, np.random.Generator], Block]] = {
    "noise": _noise,
    "payload": _payload,
    "repeating": _repeating,
    "tone": _tone,
    "zeros": _zeros,
}
INPUTS = (*_FRAMELESS, "outside")
"""`outside` is frames on a carrier up to 0.05 past the range. A right report is not false."""


def count_false_alarms(
    receiver: StreamReceiver,
    kind: str,
    symbols: int,
    seed: int = 1,
    progress: Progress = lambda _: None,
) -> FalseAlarms:
    """Play at least so many symbols of one of `INPUTS`, at levels drawn at random."""
    check_run(receiver, progress)
    check_input(kind, symbols)
    require_seed(seed)
    symbols = int(symbols)
    parameters, played, false = receiver.parameters, 0, 0
    rng = np.random.default_rng([seed, 2, INPUTS.index(kind)])
    while played < symbols:
        receiver.reset()
        if kind == "outside":
            esn0 = rng.uniform(-2, 25)
            frequency = rng.choice([-1, 1]) * (parameters.max_offset + rng.uniform(0, 0.05))
            words = usual_words(parameters, esn0)
            # A wrong word of the same length is confirmed only if the frames are all alike.
            ids = [rng.choice(words)] if rng.random() < 0.5 else words
            broadcast = Broadcast.draw(parameters, ids, 2 * _FRAMES_A_RUN, esn0, frequency, rng)
            pieces = list(reports_of(receiver, broadcast.blocks()))
            false += sum(broadcast.frame_of(row) is None for _, rows in pieces for row in rows)
        else:
            count = min(_FRAMES_A_RUN * parameters.frames.longest, symbols - played)
            gain = level_gain(1.0, random_level(parameters, rng))
            pieces = list(reports_of(receiver, [_FRAMELESS[kind](parameters, count, rng) * gain]))
            false += sum(len(rows) for _, rows in pieces)
        played += sum(count for count, _ in pieces)
        progress(min(1.0, played / symbols))
    return FalseAlarms(kind, played, false, clopper_pearson(false, played).high)


def check_input(kind: str, symbols: int) -> None:
    if kind not in INPUTS:
        raise PlhError(f"unknown input {brief(kind)}; give any of {', '.join(INPUTS)}")
    require_whole("the number of symbols", symbols, 1, MOST_SYMBOLS)
