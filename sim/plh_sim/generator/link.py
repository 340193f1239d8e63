"""What a receiver records of a transmission."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from plh.codes.layout import layout_of
from plh.errors import PlhError, brief, require_number, require_seed
from plh.levels import default_level, level_gain
from plh_sim.channel import complex_noise
from plh_sim.generator.frames import Transmission
from plh_sim.generator.phase_noise import DEFAULT_SYMBOL_RATE, MaskSource, PhaseNoise, load_mask
from plh_sim.generator.seeds import generators
from plh_sim.pulse import DEFAULT_ROLLOFF, check_sampling, interpolate, phasors, root_raised_cosine
from plh_sim.recordings.files.samples import BLOCK_SAMPLES, Block, stretches

DEFAULT_PRECODING_DB = 3.0

_FINE_RATE = 8
_STRETCH = 1 << 13
_PULSE_REACH = 256


@dataclass(frozen=True)
class Link:
    esn0_db: float | None = None
    """None for no noise."""
    phase: float = 0.0
    """The carrier's phase at sample 0, in degrees."""
    frequency: float = 0.0
    """The carrier offset in cycles per symbol."""
    level_dbfs: float = default_level()
    inverted: bool = False
    sps: float = 1.0
    """Samples per symbol. At exactly 1 the symbols are not filtered."""
    rolloff: float = DEFAULT_ROLLOFF
    seed: int = 1
    phase_noise: MaskSource | None = None
    """`typical`, `professional`, or pairs of (offset in Hz, dBc/Hz)."""
    symbol_rate: float = DEFAULT_SYMBOL_RATE
    """In symbols a second. Only the phase noise depends on it."""
    precoding_db: float | None = None
    """Gives each frame's header and data, but not its pilots, a random phase and a gain from 0 dB
    up to this. `esn0_db` is then that of the pilots."""

    def __post_init__(self) -> None:
        if self.esn0_db is not None:
            require_number("Es/N0 in dB", self.esn0_db, -40, 100)
        require_number("the phase in degrees", self.phase, -360, 360)
        require_seed(self.seed)
        check_sampling(self.sps, self.rolloff)
        edge = self.sps / 2
        require_number("the frequency offset in cycles per symbol", self.frequency, -edge, edge)
        level_gain(1.0, self.level_dbfs)
        require_number("the symbol rate", self.symbol_rate, 1e-9, 1e15)
        if self.phase_noise is not None:
            object.__setattr__(self, "phase_noise", load_mask(self.phase_noise).points)
        if self.precoding_db is not None:
            require_number("the precoder's largest gain in dB", self.precoding_db, 0, 20)

    def samples_in(self, symbols: int) -> int:
        return math.ceil(symbols * self.sps)


def frame_edges(transmission: Transmission, link: Link) -> list[int]:
    """The first sample of each frame, then the number of samples in all."""
    *starts, end = transmission.boundaries.tolist()
    return [*(round(start * link.sps) for start in starts), link.samples_in(end)]


def precoding(transmission: Transmission, link: Link) -> NDArray[np.complex128]:
    """What each frame's header and data are multiplied by."""
    count = len(transmission.words)
    if link.precoding_db is None:
        return np.ones(count, complex)
    if not any(layout_of(transmission.code, word).has_pilots for word in transmission.code.words):
        raise PlhError(
            f"precoded frames need pilots, and code {brief(transmission.code.name)} has none; "
            "add --pilots"
        )
    gains, turns = generators(link.seed).precoder.random((count, 2)).T
    return 10 ** (gains * link.precoding_db / 20) * np.exp(2j * np.pi * turns)


def carrier(link: Link) -> Callable[[int], Block]:
    """Gives the carrier's phasors for so many more samples, with its phase noise."""
    wander, done = None, 0
    if link.phase_noise is not None:
        rate = link.symbol_rate * link.sps
        wander = PhaseNoise(load_mask(link.phase_noise), rate, generators(link.seed).phase_noise)

    def following(count: int) -> Block:
        nonlocal done
        cycles = link.frequency / link.sps * np.arange(done, done + count) + link.phase / 360
        done += count
        return phasors(cycles + wander.draw(count) / (2 * np.pi) if wander else cycles)

    return following


def amplitude(transmission: Transmission, link: Link) -> float:
    """That of a received pilot, with a full scale of 1.0."""
    powers, lengths = np.abs(precoding(transmission, link)) ** 2, np.diff(transmission.boundaries)
    return level_gain(np.average(powers, weights=lengths) + _noise_power(link), link.level_dbfs)


def waveform(
    transmission: Transmission, link: Link, sent: Iterable[Block] | None = None
) -> Iterator[Block]:
    """The samples, with a full scale of 1.0. Symbol k is centred on sample k · sps.

    `sent` stands in for the transmission's own symbols: each frame as a transmitter sent it, at
    unit mean power.
    """
    rngs, noise_power = generators(link.seed), _noise_power(link)
    symbols = transmission.symbols(rngs.data) if sent is None else iter(sent)
    if link.precoding_db is not None:
        symbols = _precoded(symbols, transmission, precoding(transmission, link))
    clean: Iterator[Block]
    if link.sps == 1:
        clean = (block for _, block, _ in stretches(symbols, BLOCK_SAMPLES, 0))
    else:
        clean = _shaped(symbols, link)
    turning, gain = carrier(link), np.float32(amplitude(transmission, link))
    for block in clean:
        received = (block.conj() if link.inverted else block) * turning(len(block))
        if noise_power:
            received += complex_noise(rngs.noise, len(block), noise_power)
        yield received * gain


def _noise_power(link: Link) -> float:
    return 0.0 if link.esn0_db is None else link.sps * 10 ** (-link.esn0_db / 10)


def _precoded(
    symbols: Iterator[Block], transmission: Transmission, gains: NDArray[np.complex128]
) -> Iterator[Block]:
    """No block spans two frames."""
    done = 0
    for block in symbols:
        frame = np.searchsorted(transmission.boundaries[1:-1], done, "right")
        layout = layout_of(transmission.code, transmission.words[frame])
        first = done - transmission.boundaries[frame] - len(layout.header)
        places = first + np.arange(len(block))
        done += len(block)
        is_pilot = layout.is_pilot(places) & (places >= 0)
        yield np.where(is_pilot, block, block * np.complex64(gains[frame]))


def _shaped(symbols: Iterator[Block], link: Link) -> Iterator[Block]:
    """Root-raised-cosine pulses at unit mean power, made at a fine whole rate and resampled."""
    silence = [np.zeros(_PULSE_REACH, np.complex64)]
    frequencies = np.fft.fftfreq(_FINE_RATE * _STRETCH, 1 / _FINE_RATE)
    response = (_FINE_RATE * root_raised_cosine(frequencies, link.rolloff)).astype(np.float32)
    for first, block, _ in stretches(chain(silence, symbols, silence), _STRETCH, 2 * _PULSE_REACH):
        fine = np.fft.ifft(np.tile(np.fft.fft(block, _STRETCH), _FINE_RATE) * response)
        stop = first + len(block) - 2 * _PULSE_REACH
        times = np.arange(link.samples_in(first), link.samples_in(stop)) / link.sps
        yield interpolate(
            fine.astype(np.complex64, copy=False), (times - first + _PULSE_REACH) * _FINE_RATE
        )
