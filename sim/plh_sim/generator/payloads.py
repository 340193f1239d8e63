"""The symbols that follow a header: the user's data or random data, in the frame's layout."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plh.codes.codebook import Codebook
from plh.codes.constellations import constellation_points
from plh.codes.layout import Layout, Places
from plh.codes.payload import PERIOD
from plh.codes.phases import EIGHTH_TURN, QUARTER_TURNS, symbols
from plh.codes.standard import standard_value
from plh.codes.vlsnr import DUMMY_INDEX, VlsnrHeader
from plh_sim.recordings.files.samples import Block

_TURNS = QUARTER_TURNS.astype(np.complex64)


class Payload:
    """The payload of one kind of frame, at unit mean power. `vlsnr` is its second header."""

    def __init__(self, layout: Layout, root: int, vlsnr: VlsnrHeader | None = None) -> None:
        self.layout = layout
        self.vlsnr = vlsnr
        self.length = layout.payload_symbols or 0
        is_dummy = vlsnr is not None and vlsnr.index == DUMMY_INDEX
        self.data_symbols = 0 if is_dummy else layout.data_symbols or 0
        self._root = root
        self._is_bpsk = vlsnr is not None and vlsnr.is_bpsk

    def points(self) -> Block:
        """What random data is drawn from. A word of the standard that names nothing gets QPSK."""
        word, points = self.layout.word, self.layout.points
        if not self.layout.data_symbols:
            points = np.array([EIGHTH_TURN])
        elif points is None:
            is_standard = standard_value(word.id, word.phases)
            points = constellation_points("QPSK") if is_standard else word.points
        return points.astype(np.complex64)

    def symbols(
        self, rng: np.random.Generator, data: Block | None = None
    ) -> Iterator[tuple[Block, Block]]:
        """Each block as it is sent, and the data in it as it was before scrambling."""
        for first in range(0, self.length, PERIOD):
            places = np.arange(first, min(first + PERIOD, self.length))
            is_data = self.layout.is_data(places) & (self.data_symbols > 0)
            block = np.full(len(places), EIGHTH_TURN, np.complex64)
            if data is None:
                carried = self._random(rng, places)[is_data]
            else:
                carried, data = np.split(data, [np.count_nonzero(is_data)])
            block[is_data] = carried
            if self.vlsnr:
                block[: self.layout.unscrambled_symbols] = symbols(self.vlsnr.phases)
            yield block * _TURNS[self.layout.turns(places, self._root, self._is_bpsk)], carried

    def _random(self, rng: np.random.Generator, places: Places) -> Block:
        """A symbol for every place, of which the caller keeps the data's."""
        if not (self.vlsnr and self._is_bpsk):
            points = self.points()
            return points[rng.integers(len(points), size=len(places))]
        free = places[~self.layout.is_pilot(places)]
        bits = rng.integers(2, size=len(free))
        if "-S" in self.vlsnr.name:  # spreading sends each bit twice
            bits = bits[np.arange(len(bits)) // 2]
        block = np.zeros(len(places), np.complex64)
        block[free] = EIGHTH_TURN * QUARTER_TURNS[2 * bits + free % 2]
        return block


def with_constellations(code: Codebook) -> Codebook:
    """For tests in which any payload serves: QPSK for each word that names no constellation."""
    if all(word.constellation is not None for word in code.words):
        return code
    words = (replace(word, constellation=word.constellation or "QPSK") for word in code.words)
    with warnings.catch_warnings(action="ignore"):  # they were given when the code was read
        return replace(code, words=tuple(words))
