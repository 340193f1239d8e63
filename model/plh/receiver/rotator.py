"""Turning samples by an angle with shifts and adds: a CORDIC.

Each stage turns the same way, by atan 2^-k. To turn the other way, the point is mirrored in the
real axis before the stage. Mirroring is a ones' complement, which costs the core no logic.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from plh.carrier.design import FINE_BITS

Integers = NDArray[np.int64]

ANGLE_BITS = 8
"""An angle is in 1/256 turn."""
QUADRANT = 1 << ANGLE_BITS - 2


@dataclass(frozen=True)
class Rotator:
    stages: int
    guard_bits: int
    trims: tuple[int, ...]
    """Each takes 2^-k off the result, to cancel the stages' gain."""
    fine_bits: int = 0
    """So many of the guard bits stay in the result."""

    @property
    def gain(self) -> float:
        growth = math.prod(math.hypot(1, 2.0**-k) for k in range(1, self.stages + 1))
        return growth * math.prod(1 - 2.0**-k for k in self.trims)

    @cached_property
    def mirrors(self) -> Integers:
        """By the angle within its quadrant: whether to mirror before each stage, and after all."""
        left = (np.arange(QUADRANT) / QUADRANT - 0.5) * np.pi / 2
        mirrored = [np.zeros(QUADRANT, bool)]
        for k in range(1, self.stages + 1):
            mirrored.append(left < 0)
            left = left - np.where(left < 0, -1, 1) * math.atan(2.0**-k)
        return (np.array(mirrored) ^ np.roll(mirrored, -1, axis=0)).astype(np.int64)

    def rotate(
        self, samples: NDArray[np.int16], angles: Integers, inverted: bool, bits: int
    ) -> NDArray[np.signedinteger]:
        """Rows of (I, Q) turned back by each angle less 1/8 turn, then conjugated if `inverted`."""
        i, q = samples.T.astype(np.int64) << self.guard_bits
        quadrants, mirrors = angles // QUADRANT % 4, -self.mirrors[:, angles % QUADRANT]
        x, y = np.choose(quadrants, (i, q, ~i, ~q)), np.choose(quadrants, (q, ~i, ~q, i))
        for k in range(1, self.stages + 1):
            y = y ^ mirrors[k - 1]
            x, y = x + _rounded(y, k), y - _rounded(x, k)
        turned = np.stack([x, y ^ mirrors[-1] ^ -int(inverted)], axis=-1)
        for k in self.trims:
            turned = turned - _rounded(turned, k)
        limit = 1 << bits + self.fine_bits - 1
        narrowed = _rounded(turned, self.guard_bits - self.fine_bits).clip(-limit, limit - 1)
        return narrowed.astype(np.int32 if self.fine_bits else np.int16)


HEADER_ROTATOR = Rotator(stages=4, guard_bits=1, trims=(3,))
PAYLOAD_ROTATOR = Rotator(stages=7, guard_bits=2, trims=(3, 6))
# Carrier recovery takes its phases and its noise from the headers, and rounds the payload itself.
FINE_HEADER_ROTATOR = Rotator(stages=6, guard_bits=2, trims=(3, 6))
FINE_PAYLOAD_ROTATOR = Rotator(stages=7, guard_bits=3, trims=(3, 6), fine_bits=FINE_BITS)


def first_phase(frequency_bits: int) -> int:
    """Where an oscillator starts so as not to turn at all: 1/8 turn, and half a step to round."""
    return QUADRANT + 1 << frequency_bits - ANGLE_BITS - 1


def oscillator(frequency_bits: int, frequency: int, symbols: Integers) -> Integers:
    """The angle at each of these symbols, counted from a frame's first."""
    phases = (first_phase(frequency_bits) + frequency * symbols) % (1 << frequency_bits)
    return phases >> frequency_bits - ANGLE_BITS


def _rounded(values: Integers, places: int) -> Integers:
    return (values >> places - 1) + 1 >> 1
