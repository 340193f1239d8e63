"""Telling an inverted spectrum from a carrier that is half a cycle a symbol off tune.

At one sample per symbol, π/2-BPSK looks the same under both. The wrong reading turns an S2X value
p into p XOR 2, which fits just as well. Frame lengths and pilots can tell the readings apart.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from plh.codes.layout import Layout
from plh.codes.payload import PILOT_PERIOD, PILOT_SYMBOLS
from plh.codes.phases import QUARTER_TURNS
from plh_sim.recordings.front_end.headers import Carrier, Detection, Headers, derotate, wrapped
from plh_sim.recordings.front_end.significance import likelihood
from plh_sim.recordings.front_end.stream import SymbolStream

_DECISIVE = 14.0
"""The log-likelihood ratio that settles the question."""
_MOST_FRAMES = 16
_BLOCKS_A_FRAME = 4
_SAME_FREQUENCY = 0.05


class MirrorTest:
    def __init__(
        self,
        stream: SymbolStream,
        headers: Headers,
        next_header: Callable[[Detection], Detection | None],
    ) -> None:
        self._stream, self._headers, self._next_header = stream, headers, next_header

    def choose(self, header: Detection, earlier: Carrier | None) -> Carrier:
        """The header's carrier or its mirror image. `earlier` is that of the frame before."""
        found, mirrored = header.carrier, header.carrier.mirror_image()
        expected = earlier.frequency if earlier else 0.0
        nearer = min(found, mirrored, key=lambda each: abs(wrapped(each.frequency - expected)))
        if (
            earlier
            and earlier.inverted == nearer.inverted
            and abs(wrapped(nearer.frequency - expected)) < _SAME_FREQUENCY
        ):
            if not earlier.ambiguous and nearer is found:
                return found
            is_ambiguous = earlier.ambiguous
        else:
            # A normal spectrum near 0 Hz is believed: its mirror image takes two faults at once.
            is_ambiguous = nearer.inverted or abs(wrapped(nearer.frequency)) > 0.25
        ratio = self._log_likelihood_ratio(header)
        if abs(ratio) > _DECISIVE:
            return replace(found if ratio > 0 else mirrored, ambiguous=False)
        return replace(nearer, ambiguous=is_ambiguous)

    def _log_likelihood_ratio(self, header: Detection) -> float:
        """For the header's reading against its mirror image, from this frame and the next few."""
        window = self._stream.read(header.start, self._headers.span)
        # Both are fitted afresh, since a strong header's fit turns on a tiny error of frequency.
        header, image = (
            self._headers.detect(header.start, window, carrier)
            for carrier in (header.carrier, header.carrier.mirror_image())
        )
        ratio = 0.0
        for _ in range(_MOST_FRAMES):
            ratio += self._score(header) - self._score(image)
            if abs(ratio) > _DECISIVE:
                break
            after, after_image = self._next_header(header), self._next_header(image)
            if not after or not after_image or after.start != after_image.start:
                found = [each.significance if each else 0.0 for each in (after, after_image)]
                return ratio if all(found) else ratio + found[0] - found[1]
            header, image = after, after_image
        return ratio

    def _score(self, header: Detection) -> float:
        """How well the header fits, and its pilots if they are scrambled from the usual root."""
        score = float(likelihood(header.fit, header.end - header.start))
        for first, descrambler in _pilots(self._headers.layouts[header.index]):
            block = self._stream.read(header.end + first, len(descrambler))
            block = derotate(block, header.carrier.inverted, header.carrier.frequency)
            energy = np.vdot(block, block).real
            # Less 1, which is what a block of other symbols gives on average.
            score += float(abs(block @ descrambler) ** 2 / energy) - 1 if energy else 0.0
        return score


@lru_cache(maxsize=256)
def _pilots(layout: Layout) -> list[tuple[int, NDArray[np.complex128]]]:
    """The first few pilot blocks' places, each with conj(j^R). A dummy frame is all pilots."""
    places = np.arange(min(layout.payload_symbols or 0, _BLOCKS_A_FRAME * PILOT_PERIOD))
    if layout.kind == "dummy":
        blocks = list(places[: _BLOCKS_A_FRAME * PILOT_SYMBOLS].reshape(-1, PILOT_SYMBOLS))
    else:
        places = places[layout.is_pilot(places)]
        blocks = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return [(int(b[0]), QUARTER_TURNS[layout.turns(b, 1)].conj()) for b in blocks if len(b)]
