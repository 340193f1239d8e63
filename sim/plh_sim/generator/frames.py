"""Frames at one sample per symbol: the preamble, the word, then scrambled random payload."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import Word
from plh.codes.constellations import constellation_points
from plh.codes.phases import QUARTER_TURNS, symbols
from plh.codes.standard import HEADER_SYMBOLS, SHORTEST_FRAME, payload_points, standard_value
from plh.errors import PlhError, require_whole
from plh_sim.recordings.files.samples import BLOCK_SAMPLES, Block

MAX_FRAMES = 100_000


def schedule(ids: Sequence[int], frames: int | None, shuffle_seed: int | None = None) -> list[int]:
    """The ids repeated up to this many frames; in random order if there is a seed."""
    count = len(ids) if frames is None else frames
    require_whole("the number of frames", count, 1, MAX_FRAMES)
    if shuffle_seed is None:
        return np.resize(ids, count).tolist()
    rng = np.random.default_rng(shuffle_seed)
    return rng.permutation(np.resize(rng.permutation(ids), count)).tolist()


class Transmission:
    """A frame for each id. `payload_symbols` serves the words that announce no length."""

    def __init__(
        self, code: CodeSource, ids: Sequence[int], payload_symbols: int | None = None
    ) -> None:
        require_whole("the number of frames", len(ids), 1, MAX_FRAMES)
        if payload_symbols is not None:
            require_whole("--payload-symbols", payload_symbols, 0, 2**31 - 1)
        self.code = load_code(code)
        used = {word_id: self.code.word(word_id) for word_id in dict.fromkeys(ids)}
        self.words = [used[word_id] for word_id in ids]
        self._payloads = {n: _payload_symbols(word, payload_symbols) for n, word in used.items()}
        self._alphabets = {n: _alphabet(word) for n, word in used.items() if self._payloads[n]}
        preamble = len(self.code.preamble)
        lengths = [preamble + word.length + self._payloads[word.id] for word in self.words]
        self.boundaries: NDArray[np.int64] = np.cumsum([0, *lengths])
        """The first symbol of each frame, then the number of symbols in all."""

    def symbols(self, rng: np.random.Generator) -> Iterator[Block]:
        """At unit mean power."""
        for word in self.words:
            yield symbols(self.code.preamble + word.phases).astype(np.complex64)
            for left in range(self._payloads[word.id], 0, -BLOCK_SAMPLES):
                alphabet = self._alphabets[word.id]
                yield alphabet[rng.integers(len(alphabet), size=min(left, BLOCK_SAMPLES))]


def _payload_symbols(word: Word, otherwise: int | None) -> int:
    for count in (word.payload_symbols, otherwise):
        if count is not None:
            return count
    if standard_value(word.id, word.phases):
        return SHORTEST_FRAME - HEADER_SYMBOLS
    raise PlhError(
        f'word {word.id} has no "payload_symbols"; add it to the code, or give --payload-symbols'
    )


def _alphabet(word: Word) -> Block:
    """Each point under the scrambler's four turns."""
    if word.constellation is None and standard_value(word.id, word.phases):
        points = constellation_points(payload_points(word.id) or "QPSK")
    else:
        points = word.points
    return np.outer(QUARTER_TURNS, points).ravel().astype(np.complex64)
