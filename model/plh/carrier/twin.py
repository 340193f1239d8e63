"""The stage's method in floating point, to show what fixed point and estimation lose.

It shares no arithmetic with the bit-true model. It is told the frames, the frequency and the
Es/N0, and so has no doubts to mark.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from plh.carrier.design import traits_of
from plh.carrier.powers import PULL
from plh.carrier.quality import GRADES, coherence, ratio_of
from plh.codes.layout import Layout
from plh.codes.payload import PILOT_SYMBOLS
from plh.codes.phases import EIGHTH_TURN, QUARTER_TURNS, symbols

Symbols = NDArray[np.complexfloating]
Knot = tuple[float, complex]
"""The middle of a mark, counted from the payload's first symbol, and the mark's mean."""


def recover(
    received: Symbols,
    frames: Sequence[Layout],
    head: int,
    esn0_db: float,
    precoded: bool = False,
    root: int = 1,
) -> Iterator[Symbols]:
    """Each frame's payload but the last's, descrambled and corrected.

    `received` is whole frames at an amplitude of 1, with the offset and any inversion undone.
    `head` is how many of the next header's symbols end a frame's last line.
    """
    start = 0
    before: list[Knot] = []
    for layout, following in pairwise(frames):
        places = np.arange(layout.payload_symbols or 0)
        first = start + len(layout.header)
        start = first + len(places)
        payload = received[first:start] * QUARTER_TURNS[-layout.turns(places, root)]
        header = _knot(received[:first][-len(layout.header) :], layout.header, -len(layout.header))
        in_pilots = places[layout.is_pilot(places) & traits_of(layout).has_pilots]
        pilots = [
            (block.mean(), payload[block].mean() / EIGHTH_TURN)
            for block in in_pilots.reshape(-1, PILOT_SYMBOLS)
        ]
        if not pilots:
            yield payload * np.exp(-1j * _loop(payload, layout, np.angle(header[1]), esn0_db))
        elif precoded:
            knots = [(at - len(layout.header), mean) for at, mean in before[-1:]] + pilots
            moved = _line(knots, places) - _line(knots, np.array([header[0]]))
            yield payload * np.exp(-1j * moved) / header[1]
        else:
            closing = _knot(received[start:][:head], following.header[:head], len(places))
            yield payload * np.exp(-1j * _line([header, *pilots, closing], places))
        before = [(at - len(places), mean) for at, mean in pilots]


def _knot(received: Symbols, phases: str, first: int) -> Knot:
    return first + (len(phases) - 1) / 2, complex(np.mean(received * symbols(phases).conj()))


def _line(knots: list[Knot], places: NDArray) -> NDArray[np.float64]:
    middles, means = zip(*knots, strict=True)
    return np.interp(places, middles, np.unwrap(np.angle(means)))


def _loop(payload: Symbols, layout: Layout, phase: float, esn0_db: float) -> NDArray[np.float64]:
    """A constellation that no power holds still keeps the header's phase."""
    traits = traits_of(layout)
    phases = np.full(len(payload), phase)
    if order := traits.order:
        powers = np.abs(payload) * np.exp(1j * order * np.angle(payload / EIGHTH_TURN))
        usual = traits.block * coherence(order, min(10 ** (esn0_db / 10), ratio_of(GRADES)))
        starts = range(0, len(payload), traits.block)
        for start, total in zip(starts, np.add.reduceat(powers, starts), strict=True):
            phase += PULL * (total * np.exp(-1j * order * phase)).imag / usual / order
            phases[start:][: traits.block] = phase
    return phases
