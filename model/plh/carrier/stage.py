"""The stage as a whole: the receiver's headers and fine payload in, the corrected payload out."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from plh.carrier.blocks import Blocks
from plh.carrier.design import (
    FINE_BITS,
    PHASOR_FRACTION_BITS,
    PHASOR_INDEX_BITS,
    SCALED_FRACTION_BITS,
    Design,
    phasors,
    traits_of,
)
from plh.carrier.events import GAIN_FRACTION_BITS, Corrections, Event, Piece
from plh.carrier.tracker import Tracker
from plh.carrier.words import TURN, WORD_BITS
from plh.codes.layout import Layout

Integers = NDArray[np.int64]

FINE_SYMBOL = np.dtype(
    [("i", np.int32), ("q", np.int32), ("turns", np.uint8)]
    + [(flag, np.bool_) for flag in ("first", "pilot", "last")]
)
"""Descrambled, and with `FINE_BITS` more. `turns` is the scrambling that must be put back."""
CORRECTED_SYMBOL = np.dtype(
    [("i", np.int16), ("q", np.int16), ("id", np.uint16)]
    + [(flag, np.bool_) for flag in ("first", "pilot", "last", "unsure")]
)


class Stage:
    def __init__(self, design: Design, input_bits: int) -> None:
        self._input_bits = input_bits
        self._corrections = Corrections()
        self._tracker = Tracker(design, self._corrections)
        self._blocks: Blocks | None = None
        self._waiting = [np.empty(0, FINE_SYMBOL)]
        self._piece_lengths: deque[int] = deque()

    @property
    def esn0(self) -> int:
        """From the headers so far, in quarters of a decibel."""
        return self._corrections.esn0

    def take_header(self, header: Event, layout: Layout) -> None:
        """Any check that the receiver makes. `layout` counts only if it was reported."""
        if header.reported or self._blocks:
            traits = traits_of(layout)
            header.has_pilots, header.order = int(traits.has_pilots), traits.order
            self._tracker.take(header)
            self._blocks = Blocks(layout, traits, self._input_bits) if header.reported else None
            self._piece_lengths += self._blocks.piece_lengths if self._blocks else ()

    def take_payload(self, symbols: NDArray[np.void]) -> None:
        if self._blocks and len(symbols):
            self._waiting.append(symbols)
            samples = np.stack([symbols["i"], symbols["q"]], axis=-1).astype(np.int64)
            for block in self._blocks.take(samples):
                self._tracker.take(block)

    def read(self) -> NDArray[np.void]:
        """The symbols of every piece that has had its verdict since the last call."""
        pieces = self._corrections.released
        if not pieces:
            return np.empty(0, CORRECTED_SYMBOL)
        lengths = np.array([self._piece_lengths.popleft() for _ in pieces])
        ready, rest = np.split(np.concatenate(self._waiting), [lengths.sum()])
        self._waiting = [rest]
        of_symbol = Piece(*np.repeat(np.array(pieces, np.int64).T, lengths, axis=1))
        pieces.clear()
        steps = np.arange(len(ready)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        phases = of_symbol.phase + of_symbol.slope * steps - TURN // 4 * ready["turns"].astype(int)

        corrected = np.empty(len(ready), CORRECTED_SYMBOL)
        corrected["i"], corrected["q"] = self._correct(ready, phases, np.asarray(of_symbol.gain))
        corrected["id"], corrected["unsure"] = of_symbol.id, of_symbol.unsure
        for flag in ("first", "pilot", "last"):
            corrected[flag] = ready[flag]
        return corrected

    def _correct(self, symbols: NDArray[np.void], phases: Integers, gains: Integers) -> Integers:
        dropped = FINE_BITS + GAIN_FRACTION_BITS - SCALED_FRACTION_BITS
        i, q = symbols["i"] * gains >> dropped, symbols["q"] * gains >> dropped
        cos, sin = phasors().T[:, phases % TURN >> WORD_BITS - PHASOR_INDEX_BITS]
        turned = np.stack([i * cos - q * sin, i * sin + q * cos])
        rounded = (turned >> SCALED_FRACTION_BITS + PHASOR_FRACTION_BITS - 1) + 1 >> 1
        limit = 1 << self._input_bits - 1
        return rounded.clip(-limit, limit - 1)
