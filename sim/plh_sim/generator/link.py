"""What a receiver records of a transmission."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from plh.errors import require_number, require_seed
from plh.levels import default_level, level_gain
from plh_sim.channel import complex_noise
from plh_sim.generator.frames import Transmission
from plh_sim.pulse import DEFAULT_ROLLOFF, check_sampling, interpolate, phasors, root_raised_cosine
from plh_sim.recordings.files.samples import BLOCK_SAMPLES, Block, stretches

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

    def __post_init__(self) -> None:
        if self.esn0_db is not None:
            require_number("Es/N0 in dB", self.esn0_db, -40, 100)
        require_number("the phase in degrees", self.phase, -360, 360)
        require_seed(self.seed)
        check_sampling(self.sps, self.rolloff)
        edge = self.sps / 2
        require_number("the frequency offset in cycles per symbol", self.frequency, -edge, edge)
        level_gain(1.0, self.level_dbfs)

    def samples_in(self, symbols: int) -> int:
        return math.ceil(symbols * self.sps)


def frame_edges(transmission: Transmission, link: Link) -> list[int]:
    """The first sample of each frame, then the number of samples in all."""
    *starts, end = transmission.boundaries.tolist()
    return [*(round(start * link.sps) for start in starts), link.samples_in(end)]


def waveform(transmission: Transmission, link: Link) -> Iterator[Block]:
    """The samples, with a full scale of 1.0. Symbol k is centred on sample k · sps."""
    payload_rng, noise_rng = np.random.default_rng(link.seed).spawn(2)
    symbols = transmission.symbols(payload_rng)
    clean: Iterator[Block]
    if link.sps == 1:
        clean = (block for _, block, _ in stretches(symbols, BLOCK_SAMPLES, 0))
    else:
        clean = _shaped(symbols, link)
    noise_power = 0.0 if link.esn0_db is None else link.sps * 10 ** (-link.esn0_db / 10)
    gain = level_gain(1 + noise_power, link.level_dbfs)
    done = 0
    for block in clean:
        cycles = link.frequency / link.sps * np.arange(done, done + len(block)) + link.phase / 360
        received = (block.conj() if link.inverted else block) * phasors(cycles)
        if noise_power:
            received += complex_noise(noise_rng, len(block), noise_power)
        done += len(block)
        yield received * np.float32(gain)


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
