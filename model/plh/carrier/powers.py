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
_PULL = 0.5
"""The share of a block's phase error that the loop takes out."""
_WEAK, _ALARM = 90, 5 * _UNIT // 2
"""Each block adds to the doubt what its sum falls short of `_WEAK`, until there is an alarm."""
_LEAST_PAIRS, _MOST_PAIRS = 8, 48

_ALIGNED = 0.8
"""The mean of a scaled sum between two pilot blocks, at the right frequency."""
_MOST_FROM_A_PIECE = 4 * NAT


def _weight(index: int) -> float:
    ratio = ratio_of(index % GRADES)
    variance = (1 + 1 / ratio) / (2 * PILOT_SPACING * coherence(4 << index // GRADES, ratio) ** 2)
    return ONE * NAT / _UNIT / (variance + 0.06)  # phase noise adds the rest


_WEIGHTS = tabulate(_weight, 2 * GRADES)
_EXPECTED = tabulate(lambda n: ONE * _ALIGNED * max(np.sinc((n + 0.5) / 16), 0), 17)
"""By sixteenths of the turn that the power makes within a block, which shortens its sum."""


class Powers:
    def __init__(self, polar: Polar, turned: Turned) -> None:
        self._polar = polar
        self._turned = turned
        self._multiple = 0
        self._gain = 0
        self._pull = 0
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
        self._multiple = times(order, 64)
        self._re = self._im = self._blocks = self._doubt = 0
        level += level_of(LONG_BLOCK)
        if order == 1:
            self.can_follow = 1
            self._pull = round(_PULL * TURN / math.tau / _UNIT)
            self.half_slip = TURN // 4
        else:
            if order == 4:
                self.can_follow = 1 if grade >= grade_of(LEAST_ESN0_DB[4]) else 0
                self._pull = round(_PULL * TURN / math.tau / _UNIT / 4)
                self.half_slip = TURN // 8
            else:
                self.can_follow = 1 if grade >= grade_of(LEAST_ESN0_DB[8]) else 0
                self._pull = round(_PULL * TURN / math.tau / _UNIT / 8)
                self.half_slip = TURN // 16
                grade += GRADES
                level += level_of(SHORT_BLOCK / LONG_BLOCK)
            level += COHERENCES[grade]
            self._weight = _WEIGHTS[grade]
        self._gain = exp(level_of(_UNIT * ONE) - level)

    # Without pilots, first the frequency is found, and from the next frame on a loop follows.

    def search(self, block: Event) -> None:
        """Sums each block times the conjugate of the one before."""
        re = scale(block.re, self._gain)
        im = scale(block.im, self._gain)
        if self._blocks <= _MOST_PAIRS:
            if self._blocks:
                self._re += times(re, self._last_re) + times(im, self._last_im) >> 8
                self._im += times(im, self._last_re) - times(re, self._last_im) >> 8
            self._blocks += 1
        self._last_re = re
        self._last_im = im

    def found(self) -> int:
        """A frequency out of range would leave the sums short, so it is not mistaken for one in."""
        self._polar.measure(self._re, self._im)
        self.frequency = self._polar.angle >> 8
        if self._multiple != 64:
            self.frequency >>= 2  # a block's symbols times the order is 1024 for both 4 and 8
        pairs = self._blocks - 1
        if pairs >= _LEAST_PAIRS and exp(self._polar.level) >= times(pairs, _UNIT * 2 // 5):
            return 1
        return 0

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
        share = round(ONE * 4 * LONG_BLOCK / PILOT_SPACING)
        if self._multiple != 4 * 64:
            share = round(ONE * 4 * SHORT_BLOCK / PILOT_SPACING)
        aligned = scale(scale(self._turned.along, self._gain), share)
        expected = _EXPECTED[min(abs(slope) >> 10, len(_EXPECTED) - 1)]
        evidence = scale(scale(aligned - scale(expected, _UNIT // 2), expected), self._weight)
        return max(min(evidence, _MOST_FROM_A_PIECE), -_MOST_FROM_A_PIECE)
