"""A *mark* is a run of known symbols: a pilot block, or a header.

Its sum gives a phase and an amplitude, and its two parts together a coarse frequency.
Part of the tracker's program: see `words`.
"""

import math

from plh.carrier.ambiguity import ALIAS
from plh.carrier.design import AMPLITUDE, SUMMED_BITS
from plh.carrier.events import GAIN_BITS, GAIN_FRACTION_BITS
from plh.carrier.quality import LEVEL_LIMITS, NAT, Quality, grade_of
from plh.carrier.words import (
    OCTAVE,
    ONE,
    SHARES,
    TURN,
    WHOLE,
    Polar,
    Turned,
    exp,
    level_of,
    scale,
    times,
)

_SPACING = ALIAS / TURN
_MOST_WEIGHT = 6 * NAT
"""So that no one mark can overturn all the evidence, however strong the link."""


class Mark:
    """The last one that was measured."""

    def __init__(self, polar: Polar, turned: Turned) -> None:
        self._polar = polar
        self._turned = turned
        self.angle = 0
        self.level = 0
        """Of a symbol's amplitude, in the units of the blocks' sums."""
        self.offset = 0
        """The coarse frequency, in 1/4096 of an alias's distance."""
        self.weight = 0
        """The evidence that it gives on average against a neighbouring alias."""

    def measure(self, re: int, im: int, count_level: int) -> None:
        self._polar.measure(re, im)
        self.angle = self._polar.angle
        self.level = self._polar.level - count_level

    def split(self, re: int, im: int, parts_level: int, count_level: int, snr_level: int) -> None:
        """Takes the first part's sum. `parts_level` is that of the product of the parts' lengths.

        At a frequency f the first part lags the whole, across it, by π f n1 n2 amplitudes.
        """
        self._turned.measure(re, im, self.angle, WHOLE)
        factor = exp(level_of(ONE * ONE / math.pi / _SPACING / 64) - self.level - parts_level)
        lead = max(min(scale(times(self._turned.across, 4), factor), 4095), -4095)
        self.offset = times(lead, -16)
        weight = exp(
            parts_level + count_level + snr_level + level_of(NAT * (math.pi * _SPACING) ** 2)
        )
        self.weight = min(weight, _MOST_WEIGHT)


class Amplitude:
    """The mean level of the marks."""

    def __init__(self, quality: Quality) -> None:
        self._quality = quality
        self._mean = 0  # times 16, for precision
        self.level = 0
        self.marks = 0
        """Set it to 0 to start afresh."""

    def fits(self, level: int) -> bool:
        return self.marks == 0 or abs(level - self.level) <= LEVEL_LIMITS[self._quality.grade]

    def add(self, level: int) -> None:
        self.marks = min(self.marks + 1, 32 if self._quality.grade < grade_of(5) else 8)
        self._mean += scale(times(level, 16) - self._mean, SHARES[self.marks])
        self.level = self._mean + 12 >> 4


def gain_for(level: int) -> int:
    """What brings this amplitude to the output's."""
    wanted = level_of(AMPLITUDE * (1 << SUMMED_BITS - 1)) + GAIN_FRACTION_BITS * OCTAVE
    return exp(min(wanted - level, GAIN_BITS * OCTAVE - 1))
