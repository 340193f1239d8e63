"""The symbols that follow a header. The data is random, and all the rest is the standard's."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plh.codes.codebook import Codebook, Word
from plh.codes.constellations import constellation_points
from plh.codes.payload import PERIOD, pilot_blocks, scrambling_turns
from plh.codes.phases import EIGHTH_TURN, QUARTER_TURNS, symbols
from plh.codes.standard import payload_points, standard_value
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS, VlsnrHeader
from plh_sim.recordings.files.samples import Block


class Payload:
    """The payload of one kind of frame, at unit mean power."""

    def __init__(self, word: Word, length: int) -> None:
        self.length = length
        value = standard_value(word.id, word.phases)
        # A codebook may give one of the standard's words another length. Pilots then have no place.
        is_standard = value is not None and value.frame_symbols == word.length + length
        self.kind = value.kind if value and is_standard else "data"
        """As `PlsValue.kind`."""
        blocks = pilot_blocks(word.id) if is_standard else ()
        self._pilots = np.array(
            [n for first, size in blocks for n in range(first, first + size)], np.intp
        )
        if not length or self.kind == "dummy":
            points = np.array([EIGHTH_TURN])
        elif value and word.constellation is None:
            points = constellation_points(payload_points(word.id) or "QPSK")
        else:
            points = word.points
        self._points = points.astype(np.complex64)

    def symbols(
        self, rng: np.random.Generator, scrambler: Block, vlsnr: VlsnrHeader | None
    ) -> Iterator[Block]:
        """`scrambler` is j^R over one whole period."""
        for first in range(0, self.length, PERIOD):
            count = min(PERIOD, self.length - first)
            turns = scrambler[:count]
            if vlsnr and vlsnr.name.startswith("BPSK"):
                block = self._half_pi_bpsk(rng, spread="-S" in vlsnr.name) * turns**2
            else:
                block = self._points[rng.integers(len(self._points), size=count)] * turns
            block[self._pilots] = EIGHTH_TURN * turns[self._pilots]
            if vlsnr:
                block[:VLSNR_HEADER_SYMBOLS] = symbols(vlsnr.phases)
            yield block

    def _half_pi_bpsk(self, rng: np.random.Generator, spread: bool) -> Block:
        """Random bits in the places that pilots leave. Spreading sends each bit twice."""
        places = np.delete(np.arange(self.length), self._pilots)
        bits = rng.integers(2, size=len(places))
        block = np.zeros(self.length, np.complex64)
        sent = bits[np.arange(len(bits)) // 2] if spread else bits
        block[places] = EIGHTH_TURN * QUARTER_TURNS[2 * sent + places % 2]
        return block


def with_constellations(code: Codebook) -> Codebook:
    """For tests in which any payload serves: QPSK for each word that names no constellation."""
    if all(word.constellation is not None for word in code.words):
        return code
    words = (replace(word, constellation=word.constellation or "QPSK") for word in code.words)
    with warnings.catch_warnings(action="ignore"):  # they were given when the code was read
        return replace(code, words=tuple(words))


def scrambler_period(root: int) -> Block:
    return QUARTER_TURNS.astype(np.complex64)[scrambling_turns(PERIOD, root)]
