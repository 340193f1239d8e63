"""Bit-true models of the stream cores: which windows are whole, the encoder and the deframer."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.quantised import QuantisedDecoder, Samples
from plh.codes.layout import layout_of
from plh.codes.phases import digits

Beat = tuple[int, ...]
"""One transfer on a stream: tdata, then tuser and tlast where the port has them."""

_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)], np.int16)


@dataclass(frozen=True)
class Payload:
    """What the deframer hands on for one frame."""

    result: np.void
    """The decoder's result for the header."""
    samples: NDArray[np.int16]
    complete: bool
    """It reached the length that the codebook gives, so its last symbol carries `tlast`."""


def whole_windows(marks: ArrayLike, length: int) -> NDArray[np.int64]:
    """Where the windows start that neither the next mark nor the stream's end cuts short."""
    starts = np.flatnonzero(marks)
    return starts[np.diff(starts, append=np.size(marks)) >= length]


def cut_windows(samples: NDArray[np.int16], marks: ArrayLike, length: int) -> Samples:
    return samples[whole_windows(marks, length)[:, None] + np.arange(length)]


def symbol_amplitude(arithmetic: Arithmetic) -> int:
    """The encoder's |I| and |Q| in LSBs: the decoder's default input level."""
    return round(arithmetic.full_scale * 10 ** (arithmetic.level_dbfs / 20))


def encode(arithmetic: Arithmetic, ids: Iterable[int]) -> list[NDArray[np.int16]]:
    """Each word as rows of (I, Q). An id that is not in the codebook gives nothing."""
    phases = {word.id: word.phases for word in arithmetic.code.words}
    corners = _CORNERS * np.int16(symbol_amplitude(arithmetic))
    return [corners[digits(phases[word_id])] for word_id in ids if word_id in phases]


def deframe(
    decoder: QuantisedDecoder, samples: NDArray[np.int16], marks: ArrayLike
) -> list[Payload]:
    """The payload after each whole window: up to its length in the codebook, or the next mark."""
    code = decoder.code
    limits = np.append(np.flatnonzero(marks), len(samples))
    results = decoder.decode_samples(cut_windows(samples, marks, code.max_length))
    payloads = []
    for start, result in zip(whole_windows(marks, code.max_length), results, strict=True):
        wanted = layout_of(code, code.word(result["id"])).payload_symbols
        next_mark = limits[np.searchsorted(limits, start, "right")]
        payload = samples[start + result["length"] : next_mark][:wanted]
        payloads.append(Payload(result, payload, len(payload) == wanted))
    return payloads
