"""The tracker's arithmetic: 24-bit words, one multiplier, and tables in place of division.

The tracker and all that it calls are written in a small subset of Python. The model runs that
code as it stands, and `plh_hdl.carrier.compiler` turns it into the core's program.
"""

import math
from collections.abc import Callable

WORD_BITS = 24
FACTOR_BITS = 18
FRACTION_BITS = 12
ONE = 1 << FRACTION_BITS
"""The factor by which `scale` changes nothing."""
TURN = 1 << WORD_BITS
"""A phase fills a word, so it wraps by itself. A frequency is a phase for each symbol."""
OCTAVE = 64
"""A *level* is a logarithm, and rises by this much when its value doubles."""

_SINE_BITS = 9
WHOLE = ONE << _SINE_BITS >> WORD_BITS - 8
_EXP_OCTAVES = FACTOR_BITS - 1


def wrap(value: int) -> int:
    """What is left of a value in a word."""
    return (value + 0x800000 & 0xFFFFFF) - 0x800000


def times(left: int, right: int) -> int:
    """The product of two signed 18-bit factors, wrapped."""
    return wrap(_product(left, right))


def scale(left: int, right: int) -> int:
    """The product of two signed 18-bit factors, divided by `ONE`."""
    return _product(left, right) >> FRACTION_BITS


def _product(left: int, right: int) -> int:
    return ((left + 0x20000 & 0x3FFFF) - 0x20000) * ((right + 0x20000 & 0x3FFFF) - 0x20000)


def tabulate(function: Callable[[int], float], entries: int) -> tuple[int, ...]:
    return tuple(round(function(index)) for index in range(entries))


def level_of(value: float) -> int:
    """The level of a constant."""
    return round(OCTAVE * math.log2(value))


_LOGS = tabulate(lambda n: level_of(max(n, 1)), 513)
_POWERS = tabulate(lambda n: 2 ** (n / OCTAVE), _EXP_OCTAVES * OCTAVE)
# These two are indexed by how far the level of a point's shorter side is under the longer's.
_ARCTANGENTS = tabulate(lambda n: math.atan(2 ** (-n / OCTAVE)) / math.tau * (TURN >> 8), 512)
_HYPOTENUSES = tabulate(lambda n: level_of(math.hypot(1, 2 ** (-n / OCTAVE))), 200)
_SINES = tabulate(lambda n: ONE * math.sin(math.tau * (n + 0.5) / (1 << _SINE_BITS)), 640)
SHARES = tabulate(lambda n: ONE / max(n, 1), 33)
"""The weight of the nth value in a running mean."""


def log(value: int) -> int:
    """The level of a value that is not negative."""
    level = 0
    while value >= 4 * (len(_LOGS) - 1):
        value = value + 8 >> 4
        level += 4 * OCTAVE
    if value >= len(_LOGS):
        value = value + 2 >> 2
        level += 2 * OCTAVE
    return _LOGS[value] + level


def exp(level: int) -> int:
    """The value of a level, kept between 1 and the largest factor."""
    return _POWERS[max(min(level, len(_POWERS) - 1), 0)]


class Polar:
    """A point's angle and level. Results stay in attributes, since a call gives only one word."""

    def __init__(self) -> None:
        self.angle = 0
        self.level = 0

    def measure(self, re: int, im: int) -> None:
        wide = log(abs(re))
        tall = log(abs(im))
        apart = min(abs(wide - tall), len(_ARCTANGENTS) - 1)
        angle = times(_ARCTANGENTS[apart], 256)
        if tall > wide:
            angle = TURN // 4 - angle
            wide = tall
        self.level = _HYPOTENUSES[min(apart, len(_HYPOTENUSES) - 1)] + wide
        if re < 0:
            angle = wrap(TURN // 2 - angle)
        if im < 0:
            angle = wrap(-angle)
        self.angle = angle


class Turned:
    """A point's parts along a direction and across it."""

    def __init__(self) -> None:
        self.along = 0
        self.across = 0

    def measure(self, re: int, im: int, angle: int, multiple: int) -> None:
        """The direction is the angle times `multiple`, which is given times `WHOLE`."""
        step = scale(angle >> 8, multiple) & (1 << _SINE_BITS) - 1
        sine = _SINES[step]
        cosine = _SINES[step + (1 << _SINE_BITS - 2)]
        self.along = scale(re, cosine) + scale(im, sine)
        self.across = scale(im, cosine) - scale(re, sine)
