"""What the data itself tells, once a fourth or eighth power has taken the modulation off.

A dummy frame's payload is known, so it is followed in the same way with a power of 1.
Part of the tracker's program: see `words`.
"""

import math

import numpy as np

from plh.carrier.design import LONG_BLOCK, SHORT_BLOCK
from plh.carrier.events import Event
from plh.carrier.quality import COHERENCES, GRADES, NAT, coherence, grade_of, ratio_of
from plh.carrier.words import (
    ONE,
    TURN,
    WHOLE,
    Polar,
    Turned,
    exp,
    level_of,
    scale,
    tabulate,
    times,
    wrap,
)
from plh.codes.payload import PILOT_SPACING

LEAST_ESN0_DB = {4: 1.0, 8: 8.5}
"""Below these the loop slips too often to vouch for."""

_UNIT = 256
"""A block's sum is scaled to this length, which it has on average."""
PULL = 0.5
"""The share of a block's phase error that the loop takes out."""
_WEAK, _ALARM = 90, 5 * _UNIT // 2
"""Each block adds to the doubt what its sum falls short of `_WEAK`, until there is an alarm."""
_LEAST_PAIRS, _MOST_PAIRS = 8, 48
_SURE_TURN, _LEAST_PRODUCT = round(0.3 * TURN), round(0.45 * _UNIT)
"""A power that turns by 0.3 in a block gives products of 0.74. A turn of -0.7 gives 0.14."""
_FURTHEST_TURN = round(0.7 * TURN)

_ALIGNED = 0.8
"""The mean of a scaled sum between two pilot blocks, at the right frequency."""
_MOST_FROM_A_PIECE = 4 * NAT


def _weight(index: int) -> float:
    ratio = ratio_of(index % GRADES)
    variance = (1 + 1 / ratio) / (2 * PILOT_SPACING * coherence(4 << index // GRADES, ratio) ** 2)
    return ONE * NAT / _UNIT / (variance + 0.06)  # phase noise adds the rest


_WEIGHTS = tabulate(_weight, 2 * GRADES)
_EXPECTED = tabulate(lambda n: ONE * _ALIGNED * max(np.sinc((n + 0.5) / 13), 0), 14)
"""By the frequency, in steps of 2^-14. The power turns within a block, which shortens its sum."""


class Powers:
    def __init__(self, polar: Polar, turned: Turned) -> None:
        self._polar = polar
        self._turned = turned
        self._multiple = 0
        self._gain = 0
        self._pull = 0
        self._turn_share = 0
        self._piece_share = 0
        self._weight = 0
        self._last_re = 0
        self._last_im = 0
        self._re = 0
        self._im = 0
        self._blocks = 0
        self._doubt = 0
        self.can_follow = 0
        self.half_slip = 0
        """Half the least turn that leaves the powers as they are."""
        self.frequency = 0
        """What `found` found."""

    def begin(self, order: int, grade: int, level: int) -> None:
        """A frame starts, with this amplitude."""
        self._re = self._im = self._blocks = self._doubt = 0
        if order == 1:
            self._prepare(1, LONG_BLOCK, grade, level)
        elif order == 4:
            self._prepare(4, LONG_BLOCK, grade, level)
        else:
            self._prepare(8, SHORT_BLOCK, grade, level)

    def _prepare(self, order: int, block: int, grade: int, level: int) -> None:
        self._multiple = order * WHOLE
        self._pull = round(PULL * TURN / math.tau / _UNIT / order)
        self._turn_share = round(ONE * 256 / order / block)
        self._piece_share = round(ONE * 4 * block / PILOT_SPACING)
        self.half_slip = TURN // max(2 * order, 4)
        self.can_follow = 1
        if order > 1:
            self.can_follow = 1 if grade >= grade_of(LEAST_ESN0_DB[order]) else 0
            self._weight = _WEIGHTS[grade + order // 8 * GRADES]
            level += COHERENCES[grade + order // 8 * GRADES]
        self._gain = exp(level_of(_UNIT * ONE / block) - level)

    # Without pilots, first the frequency is found, and from the next frame on a loop follows.

    def search(self, block: Event) -> None:
        """Sums each block times the conjugate of the one before."""
        re = scale(block.re, self._gain)
        im = scale(block.im, self._gain)
        if self._blocks <= _MOST_PAIRS:
            if self._blocks:
                self._re += wrap(times(re, self._last_re) + times(im, self._last_im)) >> 8
                self._im += wrap(times(im, self._last_re) - times(re, self._last_im)) >> 8
            self._blocks += 1
        self._last_re = re
        self._last_im = im

    def found(self) -> bool:
        """A whole turn more or less in each block looks the same, but leaves the sums short."""
        self._polar.measure(self._re, self._im)
        self.frequency = scale(self._polar.angle >> 8, self._turn_share)
        pairs = self._blocks - 1
        return (
            pairs >= _LEAST_PAIRS
            and abs(self._polar.angle) < _SURE_TURN
            and exp(self._polar.level) >= times(pairs, _LEAST_PRODUCT)
        )

    def reaches(self, slope: int) -> bool:
        """A loop that holds further out is locked a whole turn a block from the carrier."""
        return abs(slope) < scale(_FURTHEST_TURN >> 8, self._turn_share)

    def follow(self, block: Event, phase: int) -> int:
        """Gives what to add to the phase that was forecast for the block's middle."""
        self._turned.measure(block.re, block.im, phase, self._multiple)
        self._doubt = max(_WEAK - scale(self._turned.along, self._gain) + self._doubt, 0)
        return times(scale(self._turned.across, self._gain), self._pull)

    def is_lost(self) -> bool:
        return self._doubt >= _ALARM

    # With pilots, the powers only check that the line between them has the right slope.

    def gather(self, block: Event, phase: int) -> None:
        self._turned.measure(block.re, block.im, phase, self._multiple)
        self._re += self._turned.along
        self._im += self._turned.across

    def evidence(self, error: int, slope: int) -> int:
        """For what was gathered, given the forecast's error at the pilot block that ends it."""
        self._turned.measure(self._re >> 2, self._im >> 2, wrap(error) >> 1, self._multiple)
        self._re = self._im = 0
        aligned = scale(scale(self._turned.along, self._gain), self._piece_share)
        expected = _EXPECTED[min(abs(slope) >> 10, len(_EXPECTED) - 1)]
        evidence = scale(scale(aligned - scale(expected, _UNIT // 2), expected), self._weight)
        return max(min(evidence, _MOST_FROM_A_PIECE), -_MOST_FROM_A_PIECE)
