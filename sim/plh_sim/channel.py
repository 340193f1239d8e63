"""The channel: r = A c exp(jθ) + w over one window, with payload after the word."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import Codebook, Word
from plh.codes.phases import QUARTER_TURNS
from plh.errors import require_number, require_whole
from plh.levels import default_level, level_gain

Block = NDArray[np.complex64]

_GOLDEN_ANGLE = np.uint32(0x9E3779B9)
"""In units of 2^-32 of a turn."""


class _Unstated(float):
    """The default level. It reads as that for 8 bits, and is known from the same number given."""


_UNSTATED = _Unstated(default_level())


@dataclass(frozen=True, init=False)
class Channel:
    """One word sent at one Es/N0. Signals have unit power until `receive` sets the level.

    With no level given, `measure` and `find_gap` feed each decoder at the level that suits its
    arithmetic, as the commands do, and `windows` gives that for 8 bits.
    """

    code: Codebook
    modcod: int
    """The id of the word sent."""
    esn0_db: float
    level_dbfs: float = _UNSTATED
    frequency: float = 0.0
    """The carrier offset in cycles per symbol."""

    def __init__(
        self,
        code: CodeSource,
        modcod: int,
        esn0_db: float,
        level_dbfs: float | None = _UNSTATED,
        frequency: float = 0.0,
    ) -> None:
        level = _UNSTATED if level_dbfs is None else level_dbfs
        vars(self).update(code=load_code(code), modcod=modcod, esn0_db=esn0_db)
        vars(self).update(level_dbfs=level, frequency=frequency)
        require_number("Es/N0 in dB", self.esn0_db, -40, 60)
        require_number("the frequency offset in cycles per symbol", self.frequency, -0.5, 0.5)
        _ = self.gain, self.alphabet  # a bad level, id or constellation is refused here

    def level_for(self, arithmetic: Arithmetic) -> float:
        """The level that was given, or else the one that suits this arithmetic."""
        return arithmetic.level_dbfs if isinstance(self.level_dbfs, _Unstated) else self.level_dbfs

    @cached_property
    def word(self) -> Word:
        return self.code.word(self.modcod)

    @property
    def n0(self) -> float:
        return 10 ** (-self.esn0_db / 10)

    @property
    def gain(self) -> float:
        """The amplitude A of the received windows, where full scale is 1.0."""
        return level_gain(1 + self.n0, self.level_dbfs)

    @cached_property
    def alphabet(self) -> NDArray[np.complex128]:
        """The payload's equally likely symbols: each point under the scrambler's four turns."""
        if self.word.length == self.code.max_length:
            return QUARTER_TURNS  # the window holds no payload
        return np.outer(QUARTER_TURNS, self.word.points).ravel()

    @cached_property
    def drift(self) -> NDArray[np.complex128]:
        """The turn that the frequency offset gives each symbol of a window."""
        return np.exp(2j * np.pi * self.frequency * np.arange(self.code.max_length))

    def windows(self, count: int, seed: int | np.random.Generator = 0) -> Block:
        """Received windows, one to a row, ready for any decoder."""
        require_whole("the number of windows", count, 0, 10**9)
        rng = np.random.default_rng(seed)
        return self.receive(rng, self.transmit(rng, count) + self.noise(rng, count))

    def transmit(self, rng: np.random.Generator, count: int) -> Block:
        """The word, then random payload."""
        length = self.word.length
        sent = np.empty((count, self.code.max_length), np.complex64)
        sent[:, :length] = self.code.symbols[self.code.index(self.modcod), :length]
        tail = sent[:, length:]
        tail[:] = _draw_from(self.alphabet, rng, tail.size).reshape(tail.shape)
        return sent

    def noise(self, rng: np.random.Generator, count: int) -> Block:
        length = self.code.max_length
        return complex_noise(rng, count * length, self.n0).reshape(count, length)

    def payload(self, rng: np.random.Generator, blocks: int, symbols: int) -> Block:
        """Received blocks of payload alone, one to a row."""
        received = complex_noise(rng, blocks * symbols, self.gain**2 * self.n0)
        received += _draw_from(self.gain * self.word.points, rng, len(received))
        return received.reshape(blocks, symbols)

    def receive(self, rng: np.random.Generator, noisy: Block) -> Block:
        """Apply the unknown phase, the frequency offset and the gain, in place."""
        angles = rng.random((len(noisy), 1), np.float32) * (2 * np.pi)
        noisy *= self.gain * (np.cos(angles) + 1j * np.sin(angles))
        if self.frequency:
            noisy *= self.drift.astype(np.complex64)
        return noisy


def complex_noise(rng: np.random.Generator, count: int, power: float) -> Block:
    """Circular Gaussian noise by Box and Muller's method, far faster than NumPy's normals.

    32 random bits pick one of 2^32 points, which reach 6.7 standard deviations. Neighbouring radii
    lie a golden angle apart, so the points cover the plane evenly, as a sunflower's seeds do.
    """
    bits = _random_bits(rng, count, np.uint32)
    radius = bits.astype(np.float32)
    radius += 0.5
    radius *= 2.0**-32
    np.log(radius, out=radius)
    radius *= -power
    np.sqrt(radius, out=radius)
    bits *= _GOLDEN_ANGLE
    angle = bits.view(np.int32).astype(np.float32)
    angle *= np.pi * 2.0**-31
    # A point's two coordinates are independent, so they need not go to the same sample.
    parts = np.empty((2, count), np.float32)
    np.cos(angle, out=parts[0])
    np.sin(angle, out=parts[1])
    parts *= radius
    return parts.ravel().view(np.complex64)


def _draw_from(points: NDArray[np.complex128], rng: np.random.Generator, count: int) -> Block:
    if len(points).bit_count() == 1:  # masking random bits is thrice as fast as `integers`
        picks = _random_bits(rng, count, np.uint16)
        picks &= len(points) - 1
    else:
        picks = rng.integers(len(points), size=count, dtype=np.uint16)
    return points.astype(np.complex64).take(picks, mode="clip")


def _random_bits(rng: np.random.Generator, count: int, dtype: type) -> np.ndarray:
    words = -(-count * np.dtype(dtype).itemsize // 8)
    return rng.integers(1 << 64, size=words, dtype=np.uint64).view(dtype)[:count]
