"""The link's Es/N0, from its headers, and every limit that depends on it.

Part of the tracker's program: see `words`.
"""

import math

from plh.carrier.design import ENERGY_SHIFT, FINE_BITS, Design
from plh.carrier.events import Event
from plh.carrier.words import (
    OCTAVE,
    ONE,
    SHARES,
    TURN,
    exp,
    level_of,
    log,
    scale,
    tabulate,
    times,
)

GRADES = 64
"""A *grade* is an Es/N0 in eighths of an octave, 0.38 dB, counted from -6 dB."""
TOP_ESN0_DB = 25
TRUSTED_ESN0 = 32
"""In quarters of a decibel. Where both it and the receiver's own reach this, ours is reported.
Lower down, the receiver's allows for the headers that only luck let through."""
NAT = 256
"""The unit of evidence, which is a natural logarithm of odds."""

_EIGHTHS_OF_A_DB = round(ONE * 80 * math.log10(2) / OCTAVE)
_NOISE_FRACTION_BITS = 4
_ROUNDING_NOISE = 6
"""What rounding at the input and in the header's rotator adds, in 1/16 LSB². Measured."""
_WANDER = 0.015
"""The Typical mask's variance from one pilot block to the next at 25 Mbaud, in rad²."""


def grade_of(esn0_db: float) -> int:
    return math.floor(8 * (esn0_db / 10 * math.log2(10) + 2))


def ratio_of(grade: int) -> float:
    return 2 ** ((grade + 0.5) / 8 - 2)


def coherence(order: int, ratio: float) -> float:
    """The mean of |x| cos(order · angle x), where x is 1 plus noise of power 1 / ratio."""
    term = series = 1.0
    for n in range(400):  # Kummer's function, in the form whose terms are all positive
        term *= (order / 2 + 1.5 + n) / (order + 1 + n) * ratio / (n + 1)
        series += term
    moment = math.gamma(order / 2 + 1.5) / math.gamma(order + 1)
    return moment * ratio ** ((order - 1) / 2) * math.exp(-ratio) * series


def _phase_variance(grade: int) -> float:
    """Of the step between two marks, such as a pilot block and a 26-symbol head, in rad²."""
    return (1 / 72 + 1 / 52) / ratio_of(grade) + _WANDER


TOLERANCES = tabulate(lambda g: min(5 * _phase_variance(g) ** 0.5 / math.tau, 0.3) * TURN, GRADES)
"""How far a mark's phase may be from its forecast: five standard deviations."""
SHARPNESSES = tabulate(lambda g: NAT * math.tau**2 / 2 / _phase_variance(g) / 16, GRADES)
"""The evidence against a forecast that is wrong by a quarter turn."""
LEVEL_LIMITS = tabulate(
    lambda g: -level_of(max(0.36, 0.93 - 5 / math.sqrt(52 * ratio_of(g)))), GRADES
)
"""How far a mark's level may be from the mean."""
COHERENCES = tabulate(
    lambda n: level_of(coherence(4 << n // GRADES, ratio_of(n % GRADES))), 2 * GRADES
)
"""As levels: for the fourth power by grade, and then for the eighth."""


class Quality:
    def __init__(self, design: Design) -> None:
        self._design = design
        self._headers = 0
        self._noise = 0  # the mean power, in 1/16 LSB², times 16 more for the mean's precision
        self._signal = 0  # the mean of the headers' levels, times 16
        self._noise_level = 0
        self.esn0 = 0
        """In quarters of a decibel."""
        self.grade = 0
        self.snr_level = 0
        """The level of the Es/N0 as a ratio of powers, within the grades' range."""

    def add(self, header: Event, symbols: int, level: int) -> None:
        """`level` is that of the header's amplitude, in the units of the blocks' sums."""
        noise = self._header_noise(header, symbols)
        # A header of 31 symbols gives its noise to 0.8 dB, so 3.5 dB away is another link.
        mean = self._noise >> 4
        if noise - 16 > mean + mean + (mean >> 2) or mean - 16 > noise + noise + (noise >> 2):
            self._headers = 0
        self._headers = min(self._headers + 1, 32 if self._design.precoded else 20)
        share = SHARES[self._headers]
        self._noise += scale(noise - mean, times(share, 16))
        self._signal += scale(times(level, 16) - self._signal, share)
        self._noise_level = log(max(self._noise - 16 * _ROUNDING_NOISE, 16))
        snr = self._ratio(self._signal + 14 >> 3)
        self.esn0 = min(scale(snr, _EIGHTHS_OF_A_DB) + 1 >> 1, 4 * TOP_ESN0_DB)
        self._set_grade(snr)

    def follow_pilots(self, level: int) -> None:
        """On a precoded link the limits are those for the pilots' level, and not the headers'."""
        self._set_grade(self._ratio(level + level))

    def _ratio(self, power_level: int) -> int:
        return power_level - self._noise_level + (8 - 2 * FINE_BITS) * OCTAVE

    def _set_grade(self, snr: int) -> None:
        above_least = max(min(snr + 2 * OCTAVE, 8 * GRADES - 1), 0)
        self.grade = above_least >> 3
        self.snr_level = above_least - 2 * OCTAVE

    def _header_noise(self, header: Event, symbols: int) -> int:
        """(N · energy - |sum|²) / (N · (N - 1)). The difference is taken in units of 256 LSB²."""
        re = times(header.total_re, 4)
        im = times(header.total_im, 4)
        # The energy was rounded down, by half a step on average.
        whole = scale(header.energy + header.energy + 1, times(symbols, 4 << ENERGY_SHIFT))
        unexplained = whole + whole - scale(re, re) - scale(im, im)
        level = log(max(unexplained, 0)) - log(times(symbols, symbols - 1))
        return exp(level + (8 + _NOISE_FRACTION_BITS) * OCTAVE)
