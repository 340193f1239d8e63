"""Frames at one sample per symbol: the preamble, the word, then its scrambled payload."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import Codebook, Word
from plh.codes.layout import Layout, layout_of
from plh.codes.payload import check_root
from plh.codes.phases import symbols
from plh.codes.standard import HEADER_SYMBOLS, SHORTEST_FRAME, standard_value
from plh.codes.vlsnr import vlsnr_headers
from plh.errors import PlhError, PlhWarning, require_whole
from plh_sim.generator.payloads import Payload
from plh_sim.generator.seeds import generators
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

    `data` is your own mapped symbols at unit mean power, without pilots: an array for each frame,
    or one array that runs through them all. Without it the data is random.
    """

    def __init__(
        self,
        code: CodeSource,
        ids: Sequence[int],
        payload_symbols: int | None = None,
        root: int = 1,
        vlsnr: Sequence[int] = (),
        data: ArrayLike | Sequence[ArrayLike] | None = None,
    ) -> None:
        require_whole("the number of frames", len(ids), 1, MAX_FRAMES)
        if payload_symbols is not None:
            require_whole("--payload-symbols", payload_symbols, 0, 2**31 - 1)
        self.root = check_root(root, allow_zero=True)
        self.code = load_code(code)
        used = {
            n: _layout(self.code, self.code.word(n), payload_symbols) for n in dict.fromkeys(ids)
        }
        self.words = [used[word_id].word for word_id in ids]
        turns = _vlsnr_turns(vlsnr, [n for n, layout in used.items() if layout.kind == "vlsnr"])
        self.vlsnr = [next(turns[n]) if n in turns else None for n in ids]
        """The index of each frame's VL-SNR header, or None."""

        @cache
        def payload(word_id: int, index: int | None) -> Payload:
            made = Payload(
                used[word_id], self.root, None if index is None else vlsnr_headers()[index]
            )
            if data is None:
                made.points()  # a word that names no constellation is refused now
            return made

        self._payloads = list(map(payload, ids, self.vlsnr))
        self.data_lengths = [payload.data_symbols for payload in self._payloads]
        """The data symbols that each frame carries."""
        self._data = None if data is None else _frames_of(data, self.data_lengths)
        lengths = [len(payload.layout.header) + payload.length for payload in self._payloads]
        self.boundaries: NDArray[np.int64] = np.cumsum([0, *lengths])
        """The first symbol of each frame, then the number of symbols in all."""

    def symbols(self, rng: np.random.Generator) -> Iterator[Block]:
        """At unit mean power."""
        for header, blocks in self._frames(rng):
            yield symbols(header).astype(np.complex64)
            yield from (sent for sent, _ in blocks)

    def data(self, seed: int = 1) -> Iterator[Block]:
        """Each frame's data symbols before scrambling, as a `Link` with this seed sends them."""
        for _, blocks in self._frames(generators(seed).data):
            yield np.concatenate([np.empty(0, np.complex64), *(data for _, data in blocks)])

    def _frames(
        self, rng: np.random.Generator
    ) -> Iterator[tuple[str, Iterator[tuple[Block, Block]]]]:
        for place, payload in enumerate(self._payloads):
            yield (
                payload.layout.header,
                payload.symbols(rng, self._data[place] if self._data else None),
            )


def _layout(code: Codebook, word: Word, otherwise: int | None) -> Layout:
    if word.payload_symbols is not None:
        return layout_of(code, word)
    if otherwise is None and not standard_value(word.id, word.phases):
        raise PlhError(
            f'word {word.id} has no "payload_symbols"; '
            "add it to the code, or give --payload-symbols"
        )
    count = SHORTEST_FRAME - HEADER_SYMBOLS if otherwise is None else otherwise
    return replace(layout_of(code, replace(word, payload_symbols=count)), word=word)


def _frames_of(data: ArrayLike | Sequence[ArrayLike], lengths: list[int]) -> list[Block]:
    """The user's data, cut into frames and checked."""
    if isinstance(data, Iterator):
        data = list(data)
    by_frame = isinstance(data, Sequence | np.ndarray) and len(data) and np.ndim(data[0]) > 0
    parts = [np.asarray(part) for part in (data if by_frame else [data])]  # type: ignore[union-attr]
    if any(part.ndim != 1 or (part.size and part.dtype.kind != "c") for part in parts):
        raise PlhError("the data is not rows of complex numbers; give mapped symbols, not bits")
    if by_frame and len(parts) != len(lengths):
        raise PlhError(f"the data has {len(parts)} frames and the ids {len(lengths)}; match them")
    for place, (part, wanted) in enumerate(zip(parts, lengths, strict=False)):
        if by_frame and len(part) != wanted:
            raise PlhError(
                f"frame {place} carries {wanted} data symbols, and {len(part)} are given"
            )
    stream = np.concatenate(parts).astype(np.complex64)
    if len(stream) != sum(lengths):
        raise PlhError(
            f"the frames carry {sum(lengths):,} data symbols, and {len(stream):,} are given; "
            "leave out pilots, and pad or cut the data to whole frames"
        )
    if not np.isfinite(stream).all():
        raise PlhError("the data holds NaN or infinite symbols; remove or zero them")
    if stream.size and not 0.5 <= (power := np.mean(np.abs(stream) ** 2, dtype=float)) <= 2:
        warnings.warn(
            f"the data's mean power is {power:.3g}, and that of headers and pilots is 1; scale it",
            PlhWarning,
            stacklevel=3,
        )
    return np.split(stream, np.cumsum(lengths)[:-1])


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
