"""The core's results as integers, and their place in `m_axis_tdata`."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.codebook import NORMALISED

RESULT = np.dtype(
    [(name, np.int64) for name in ("id", "length", "sum_re", "sum_im", "best", "second")]
)
"""One result. The sum is Σ r · j^-d, which is S · exp(jπ/4), in input LSBs."""

Results = NDArray[np.void]


@dataclass(frozen=True)
class Field:
    name: str
    offset: int
    bits: int
    signed: bool
    meaning: str

    def extract(self, word: int) -> int:
        value = word >> self.offset & ((1 << self.bits) - 1)
        return value - (value >> (self.bits - 1) << self.bits) if self.signed else value


def whole_bytes(bits: int) -> int:
    """The width rounded up to a multiple of 8."""
    return -(-bits // 8) * 8


def result_fields(arithmetic: Arithmetic) -> tuple[Field, ...]:
    """The fields of `m_axis_tdata` from bit 0 up, each extended to whole bytes."""
    part = whole_bytes(arithmetic.sum.bits)
    metric = whole_bytes(arithmetic.metric.bits)
    scale = 1 << arithmetic.metric.fraction
    formula = "|sum|^2 / L^alpha"
    if arithmetic.metric_name == NORMALISED:
        formula = "-L^(2 - alpha) * ln(1 - fit)"
    fields = []
    offset = 0
    for name, bits, signed, meaning in (
        ("id", 16, False, "the winning word's id"),
        ("length", 16, False, "its length L in symbols"),
        ("sum_re", part, True, "the real part of its sum, in input LSBs"),
        ("sum_im", part, True, "the imaginary part of its sum"),
        ("best", metric, True, f"its metric, {scale} * log2({formula})"),
        ("second", metric, True, "the runner-up's metric"),
    ):
        fields.append(Field(name, offset, bits, signed, meaning))
        offset += bits
    return tuple(fields)


def result_bits(arithmetic: Arithmetic) -> int:
    return sum(field.bits for field in result_fields(arithmetic))


def unpack_results(arithmetic: Arithmetic, data: NDArray[np.uint8]) -> Results:
    """Results from rows of `m_axis_tdata` bytes, the lowest byte first."""
    results = np.zeros(len(data), RESULT)
    for field in result_fields(arithmetic):
        count = field.bits // 8
        octets = data[:, field.offset // 8 :][:, :count].astype(np.int64)
        value = octets @ (1 << 8 * np.arange(count))
        if field.signed:
            value -= value >> (field.bits - 1) << field.bits
        results[field.name] = value
    return results


def unpack_words(arithmetic: Arithmetic, words: Iterable[int]) -> Results:
    """Results from whole values of `m_axis_tdata`."""
    size = result_bits(arithmetic) // 8
    data = b"".join(word.to_bytes(size, "little") for word in words)
    return unpack_results(arithmetic, np.frombuffer(data, np.uint8).reshape(-1, size))


def pack_results(arithmetic: Arithmetic, results: Results) -> list[int]:
    """The value of `m_axis_tdata` for each result."""
    fields = result_fields(arithmetic)
    return [
        sum(int(result[field.name]) % (1 << field.bits) << field.offset for field in fields)
        for result in results
    ]


def pack_samples(arithmetic: Arithmetic, samples: NDArray[np.integer]) -> NDArray[np.uint32]:
    """The value of `s_axis_tdata` for each (I, Q) pair on the last axis."""
    half = whole_bytes(arithmetic.input_bits)
    parts = samples.astype(np.uint32) & np.uint32((1 << half) - 1)
    return parts[..., 0] | parts[..., 1] << np.uint32(half)


def unpack_samples(arithmetic: Arithmetic, tdata: ArrayLike) -> NDArray[np.int16]:
    """A row of (I, Q) for each value of `tdata`."""
    half = whole_bytes(arithmetic.input_bits)
    words = np.asarray(tdata).astype(f"<u{half // 4}")
    return words.view(f"<i{half // 8}").astype(np.int16).reshape(-1, 2)
