"""The one description of the fixed-point arithmetic, which both the model and the core read."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.formats import Format, signed_bits
from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import Codebook
from plh.errors import require_whole

MIN_INPUT_BITS = 3
MAX_INPUT_BITS = 16
MANTISSA_BITS = 8
SQUARE_BITS = 11
LOG_INDEX_BITS = 8
LOG_FRACTION_BITS = 9
LOWEST_OCTAVE = -2
"""The larger mantissa is at least 1/2, so a nonzero power is at least 2^-2."""


@dataclass(frozen=True, init=False)
class Arithmetic:
    """Every format and table, derived from the codebook, α and the input width.

    Metrics are base-2 logarithms of |S|² / L^α, with S in input LSBs. That makes the product
    with 1/L^α an addition, and keeps the precision the same at every input level.
    """

    code: Codebook
    alpha: float
    input_bits: int

    def __init__(
        self, code: CodeSource = "paper", alpha: float | None = None, input_bits: int = 8
    ) -> None:
        require_whole("the input width", input_bits, MIN_INPUT_BITS, MAX_INPUT_BITS)
        object.__setattr__(self, "code", load_code(code))
        object.__setattr__(self, "alpha", self.code.resolve_alpha(alpha))
        object.__setattr__(self, "input_bits", int(input_bits))

    @property
    def full_scale(self) -> int:
        """The LSBs in an input of 1.0."""
        return 1 << (self.input_bits - 1)

    def sum_bits(self, symbols: int) -> int:
        """The width of a sum of so many samples, even if all are the most negative, negated."""
        return signed_bits(symbols * self.full_scale)

    @property
    def sample(self) -> Format:
        return Format(True, self.input_bits, 0, "nearest", "I or Q, saturated")

    @property
    def term(self) -> Format:
        return Format(True, self.sum_bits(1), meaning="a sample after the swap and sign flip")

    @property
    def sum(self) -> Format:
        return Format(
            True, self.sum_bits(self.code.max_length), meaning="each part of a word's sum"
        )

    @property
    def magnitude(self) -> Format:
        return Format(False, self.sum.bits - 1, meaning="the absolute value of each part")

    @property
    def exponent(self) -> Format:
        bits = self.magnitude.bits.bit_length()
        return Format(False, bits, meaning="the bit length of the larger magnitude")

    @property
    def mantissa(self) -> Format:
        return Format(False, MANTISSA_BITS, MANTISSA_BITS, "floor", "magnitude / 2^exponent")

    @property
    def square(self) -> Format:
        return Format(
            False, SQUARE_BITS, SQUARE_BITS, "nearest", "table: (mantissa + half an LSB)²"
        )

    @property
    def power(self) -> Format:
        return Format(False, SQUARE_BITS + 1, SQUARE_BITS, meaning="the sum of both squares")

    @property
    def octave(self) -> Format:
        return Format(True, 2, meaning="floor(log2 power): -2, -1 or 0")

    @property
    def log_index(self) -> Format:
        return Format(False, LOG_INDEX_BITS, LOG_INDEX_BITS, "floor", "power / 2^octave - 1")

    @property
    def log(self) -> Format:
        meaning = "table: log2(1 + log_index + half an LSB)"
        return Format(False, LOG_FRACTION_BITS, LOG_FRACTION_BITS, "nearest", meaning)

    @property
    def weight(self) -> Format:
        bits = signed_bits(self._weight_reach) + LOG_FRACTION_BITS
        return Format(True, bits, LOG_FRACTION_BITS, "nearest", "ROM: log2(1 / L^α)")

    @property
    def metric(self) -> Format:
        # A power is under 2, and the least value stays free to stand for a zero sum.
        reach = max(2 * self.magnitude.bits, self._weight_reach)
        meaning = "2 exponent + octave + log + weight; the least value if the sum is zero"
        return Format(
            True, signed_bits(reach) + LOG_FRACTION_BITS, LOG_FRACTION_BITS, "exact", meaning
        )

    @property
    def formats(self) -> dict[str, Format]:
        """Every intermediate, in the order of the pipeline."""
        names = ("sample", "term", "sum", "magnitude", "exponent", "mantissa", "square", "power")
        names_after = ("octave", "log_index", "log", "weight", "metric")
        return {name: getattr(self, name) for name in (*names, *names_after)}

    @cached_property
    def square_table(self) -> NDArray[np.int64]:
        return self.square.raw(_cell_middles(self.mantissa) ** 2)

    @cached_property
    def log_table(self) -> NDArray[np.int64]:
        return self.log.raw(np.log2(1 + _cell_middles(self.log_index)))

    @cached_property
    def weight_table(self) -> NDArray[np.int64]:
        """One entry per word."""
        return self.weight.raw(-self.alpha * np.log2(self.code.lengths))

    @property
    def metric_error_db(self) -> float:
        """The most by which a metric can differ from the float metric of the same samples."""
        least_power = 2.0**LOWEST_OCTAVE
        mantissas = math.sqrt(2) * _half_lsb(self.mantissa) / math.sqrt(least_power)
        squares = 2 * _half_lsb(self.square) / least_power
        ratio = (1 - mantissas) ** 2 * (1 - squares) * (1 - _half_lsb(self.log_index))
        octaves = -math.log2(ratio) + _half_lsb(self.log) + _half_lsb(self.weight)
        return 10 * math.log10(2) * octaves

    @property
    def margin_bound_db(self) -> float:
        """A float margin above this guarantees the same decision in fixed point."""
        return 2 * self.metric_error_db

    @property
    def _weight_reach(self) -> int:
        return math.ceil(self.alpha * math.log2(self.code.max_length))


def _half_lsb(number: Format) -> float:
    return 2.0 ** -(number.fraction + 1)


def _cell_middles(index: Format) -> NDArray[np.float64]:
    """The middle of the span that each floored index stands for."""
    return np.arange(1 << index.bits) * 2.0**-index.fraction + _half_lsb(index)
