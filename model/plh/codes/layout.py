"""The one description of a frame: its header, data, pilots and scrambling.

The generator, the bit-true models and the cores all read it. A *place* counts a payload's symbols
from 0, pilots included.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from plh.codes.codebook import Codebook, Word
from plh.codes.constellations import constellation_points
from plh.codes.payload import (
    PERIOD,
    PILOT_PERIOD,
    PILOT_SPACING,
    PILOT_SYMBOLS,
    extra_pilot_blocks,
    scrambler_period,
)
from plh.codes.standard import payload_points, standard_value
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS

Places = NDArray[np.int64]
Kind = Literal["data", "dummy", "vlsnr"]


@dataclass(frozen=True)
class Layout:
    """The frame that one word opens."""

    word: Word
    header: str
    """The phases of the preamble, and then of the word. They are never scrambled."""
    payload_symbols: int | None
    """All that follows the header, pilots included. None if the codebook does not say."""
    has_pilots: bool = False
    kind: Kind = "data"
    """A dummy frame's payload is the pilots' symbol throughout. A VL-SNR one has its own header."""

    @property
    def frame_symbols(self) -> int | None:
        return None if self.payload_symbols is None else len(self.header) + self.payload_symbols

    @property
    def pilot_symbols(self) -> int:
        regular = (self.payload_symbols or 0) // PILOT_PERIOD * PILOT_SYMBOLS * self.has_pilots
        return regular + sum(length for _, length in self.extra_pilot_blocks)

    @property
    def data_symbols(self) -> int | None:
        """The symbols that a mapper supplies and a demapper takes."""
        if self.payload_symbols is None:
            return None
        if self.kind == "dummy":
            return 0
        return self.payload_symbols - self.pilot_symbols - self.unscrambled_symbols

    @property
    def unscrambled_symbols(self) -> int:
        """Those at the payload's start: a VL-SNR frame's second header."""
        return VLSNR_HEADER_SYMBOLS if self.kind == "vlsnr" else 0

    @property
    def extra_pilot_blocks(self) -> tuple[tuple[int, int], ...]:
        """The first place and the length of each block that stands between two regular ones."""
        return extra_pilot_blocks(self.word.id) if self.kind == "vlsnr" else ()

    def is_pilot(self, places: Places) -> NDArray[np.bool_]:
        found = (places % PILOT_PERIOD >= PILOT_SPACING) & self.has_pilots
        for first, length in self.extra_pilot_blocks:
            found |= (first <= places) & (places < first + length)
        return found

    def is_data(self, places: Places) -> NDArray[np.bool_]:
        in_data = (places >= self.unscrambled_symbols) & (self.kind != "dummy")
        return in_data & ~self.is_pilot(places)

    def turns(self, places: Places, root: int, is_bpsk: bool = False) -> NDArray[np.int64]:
        """The quarter turns by which the transmitter scrambles each place.

        `is_bpsk` is for the π/2-BPSK data of a VL-SNR frame, which takes (-1)^R and not j^R.
        """
        turns = scrambler_period(root)[places % PERIOD].astype(np.int64)
        if is_bpsk:
            turns = np.where(self.is_pilot(places), turns, 2 * turns % 4)
        return np.where(places < self.unscrambled_symbols, 0, turns)

    @cached_property
    def points(self) -> NDArray[np.complex128] | None:
        """The data's constellation at unit mean power, if the code or the standard names one."""
        word = self.word
        if word.constellation is not None:
            return word.points
        points = payload_points(word.id) if standard_value(word.id, word.phases) else None
        return constellation_points(points) if points else None

    @property
    def bits_per_symbol(self) -> int | None:
        count = 0 if self.points is None else len(self.points)
        return count.bit_length() - 1 if count.bit_count() == 1 else None

    @property
    def code_rate(self) -> tuple[int, int] | None:
        """The numerator and denominator in the ModCod's name, such as that of 8PSK 3/5."""
        for name in (self.word.name, self.word.constellation):
            found = re.search(r"(?<![\d/.])(\d{1,4})/(\d{1,4})(?![\d/.])", str(name))
            if found and 0 < int(found[1]) <= int(found[2]):
                return int(found[1]), int(found[2])
        return None


def layouts(code: Codebook) -> tuple[Layout, ...]:
    """One for each word, in the codebook's order."""
    return tuple(layout_of(code, word) for word in code.words)


def layout_of(code: Codebook, word: Word) -> Layout:
    header, count = code.preamble + word.phases, word.payload_symbols
    if count is None:
        return Layout(word, header, None)
    value = standard_value(word.id, word.phases)
    # A codebook may give one of the standard's words another length. It is then like any other.
    if value and value.frame_symbols == word.length + count:
        kinds: dict[str, Kind] = {"dummy": "dummy", "vlsnr": "vlsnr"}
        return Layout(word, header, count, bool(value.pilots), kinds.get(value.kind, "data"))
    blocks = max(count - 1, 0) // PILOT_SPACING * code.pilots  # none ends a frame
    return Layout(word, header, count + blocks * PILOT_SYMBOLS, blocks > 0)
