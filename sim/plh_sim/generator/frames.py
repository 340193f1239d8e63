"""Frames at one sample per symbol: the preamble, the word, then its scrambled payload."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import Word
from plh.codes.payload import PERIOD
from plh.codes.phases import symbols
from plh.codes.standard import HEADER_SYMBOLS, SHORTEST_FRAME, standard_value
from plh.codes.vlsnr import vlsnr_headers
from plh.errors import PlhError, require_whole
from plh_sim.generator.payloads import Payload, scrambler_period
from plh_sim.recordings.files.samples import Block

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
    """A frame for each id.

    `payload_symbols` serves the words that announce no length, and `root` starts the scrambler.
    `vlsnr` lists VL-SNR header indices: the frames of PLS 129 take those of their set in turn, and
    so do the frames of 131. A set with no index in the list gets its first.
    """

    def __init__(
        self,
        code: CodeSource,
        ids: Sequence[int],
        payload_symbols: int | None = None,
        root: int = 1,
        vlsnr: Sequence[int] = (),
    ) -> None:
        require_whole("the number of frames", len(ids), 1, MAX_FRAMES)
        if payload_symbols is not None:
            require_whole("--payload-symbols", payload_symbols, 0, 2**31 - 1)
        require_whole("the scrambling root", root, 0, PERIOD)
        self.code = load_code(code)
        self.root = int(root)
        used = {word_id: self.code.word(word_id) for word_id in dict.fromkeys(ids)}
        self.words = [used[word_id] for word_id in ids]
        self._payloads = {
            n: Payload(word, _payload_symbols(word, payload_symbols)) for n, word in used.items()
        }
        carriers = [n for n, payload in self._payloads.items() if payload.kind == "vlsnr"]
        turns = _vlsnr_turns(vlsnr, carriers)
        self.vlsnr = [next(turns[n]) if n in turns else None for n in ids]
        """The index of each frame's VL-SNR header, or None."""
        preamble = len(self.code.preamble)
        lengths = [preamble + word.length + self._payloads[word.id].length for word in self.words]
        self.boundaries: NDArray[np.int64] = np.cumsum([0, *lengths])
        """The first symbol of each frame, then the number of symbols in all."""

    def symbols(self, rng: np.random.Generator) -> Iterator[Block]:
        """At unit mean power."""
        scrambler = scrambler_period(self.root)
        for word, index in zip(self.words, self.vlsnr, strict=True):
            yield symbols(self.code.preamble + word.phases).astype(np.complex64)
            header = None if index is None else vlsnr_headers()[index]
            yield from self._payloads[word.id].symbols(rng, scrambler, header)


def _payload_symbols(word: Word, otherwise: int | None) -> int:
    for count in (word.payload_symbols, otherwise):
        if count is not None:
            return count
    if standard_value(word.id, word.phases):
        return SHORTEST_FRAME - HEADER_SYMBOLS
    raise PlhError(
        f'word {word.id} has no "payload_symbols"; add it to the code, or give --payload-symbols'
    )


def _vlsnr_turns(indices: Sequence[int], pls_sent: Sequence[int]) -> dict[int, Iterator[int]]:
    """For each VL-SNR value that is sent, the indices of its frames without end."""
    headers = vlsnr_headers()
    for index in indices:
        require_whole("a VL-SNR index", index, 0, len(headers) - 1)
        if (pls := headers[index].pls) not in pls_sent:
            raise PlhError(
                f"VL-SNR index {index} belongs in a frame of PLS {pls}, and none is sent; "
                f"give --code dvbs2x with {pls} in --modcod"
            )
    turns: dict[int, Iterator[int]] = {}
    for pls in pls_sent:
        of_set = [header.index for header in headers if header.pls == pls]
        turns[pls] = cycle([int(n) for n in indices if n in of_set] or of_set[:1])
    return turns
