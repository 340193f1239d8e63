"""The stage's sizes and tables, which both the model and the core read."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plh.codes.codebook import Codebook
from plh.codes.layout import Layout, layouts
from plh.codes.payload import PILOT_SYMBOLS
from plh.codes.phases import EIGHTH_TURN
from plh.errors import PlhError, brief

FINE_BITS = 2
"""The payload reaches the stage with so many bits below the input's last."""
SUMMED_BITS = 10
"""Its top bits, which the blocks sum."""
AMPLITUDE = 0.25
"""Of the output, for a sent amplitude of 1, where full scale is 1."""
LONGEST_HEADER = 180
"""Four times its sum must fit the multiplier."""
ENERGY_SHIFT = 7
"""The low bits of a header's energy that the tracker does without."""

HALF_PILOT = PILOT_SYMBOLS // 2
SHORT_BLOCK, LONG_BLOCK = 160, 256
"""The symbols in a block of data: for 8PSK, whose eighth power turns fastest, and for the rest."""

HARMONIC_INDEX_BITS = 6
HARMONIC_STEP_BITS = SUMMED_BITS - 1 - HARMONIC_INDEX_BITS
PHASOR_INDEX_BITS = 10
PHASOR_FRACTION_BITS = 10
SCALED_FRACTION_BITS = 4
"""The bits below the output's last that a symbol keeps between its gain and its turn."""


class Traits(NamedTuple):
    """How a word's payload can be followed."""

    has_pilots: bool
    order: int
    """The power that takes the data off the symbols: 4 or 8, 1 for a dummy frame, or else 0."""

    @property
    def block(self) -> int:
        return SHORT_BLOCK if self.order == 8 else LONG_BLOCK


def traits_of(layout: Layout) -> Traits:
    if layout.kind != "data":
        return Traits(False, int(layout.kind == "dummy"))
    for order in (4, 8):
        if layout.points is not None and np.allclose(
            (layout.points / EIGHTH_TURN) ** order, 1, atol=0.02
        ):
            return Traits(layout.has_pilots, order)
    return Traits(layout.has_pilots, 0)


@dataclass(frozen=True)
class Design:
    """What the tracker must know of the receiver in front of it."""

    precoded: bool
    preamble: int
    head: int
    frequency_bits: int


def check_options(code: Codebook, carrier_recovery: bool, precoded: bool) -> None:
    for name, value in (("carrier_recovery", carrier_recovery), ("precoded", precoded)):
        if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
            raise PlhError(f"`{name}` is {brief(value)}; give True or False")
    if precoded and not carrier_recovery:
        raise PlhError("--precoded says how to recover the carrier; add --carrier-recovery")
    if precoded and not any(layout.has_pilots for layout in layouts(code)):
        raise PlhError(
            f"--precoded needs pilots, and code {brief(code.name)} has none; add --pilots"
        )
    if carrier_recovery and (longest := len(code.preamble) + code.max_length) > LONGEST_HEADER:
        raise PlhError(
            f"code {brief(code.name)} has a header of {longest} symbols, and carrier recovery "
            f"takes {LONGEST_HEADER} at most; shorten its words, or leave out --carrier-recovery"
        )


@cache
def harmonics() -> NDArray[np.int64]:
    """|x| · exp(j · order · angle x) as (re, im), by order 4 or 8, |Q| and |I|, in steps."""
    sides = np.arange(1 << HARMONIC_INDEX_BITS) + 0.5
    points = sides + 1j * sides[:, None]
    limit = 1 << HARMONIC_INDEX_BITS
    powers = np.array([abs(points) * (points / abs(points)) ** order for order in (4, 8)])
    parts = np.stack([powers.real, powers.imag], axis=-1)
    # The nudge keeps the diagonal's exact zeros from rounding by the platform's last bit.
    return np.floor(parts + 1e-9).astype(np.int64).clip(-limit, limit - 1)


@cache
def phasors() -> NDArray[np.int64]:
    """Rows of (cos, sin) that turn a pilot back to 45°, by the top bits of its angle."""
    angles = math.tau * (
        (np.arange(1 << PHASOR_INDEX_BITS) + 0.5) / (1 << PHASOR_INDEX_BITS) - 1 / 8
    )
    parts = np.stack([np.cos(angles), -np.sin(angles)], axis=-1)
    return np.rint(parts * (1 << PHASOR_FRACTION_BITS)).astype(np.int64)
