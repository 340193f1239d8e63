"""The one description of the fixed-point arithmetic, which both the model and the core read."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.formats import Format, signed_bits
from plh.codes.builtin import CodeSource, load_code
from plh.codes.codebook import NORMALISED, Codebook
from plh.errors import PlhError, require_whole

MIN_INPUT_BITS = 3
MAX_INPUT_BITS = 16
MANTISSA_BITS = 8
SQUARE_BITS = 11
LOG_INDEX_BITS = 8
LOG_FRACTION_BITS = 9
LOWEST_OCTAVE = -2
"""The larger mantissa is at least 1/2, so a nonzero power is at least 2^-2."""
CORRECTION_HALF = 256
"""The entries in each half of the correction table."""
FINE_SHIFT, COARSE_SHIFT = 1, 4
"""The misfit's bits that each half ignores. The correction is steep only for a misfit under 1."""


@dataclass(frozen=True, init=False)
class Arithmetic:
    """Every format and table, derived from the codebook, α, the input width and the metric.

    Metrics are base-2 logarithms, with S in input LSBs. That makes each product an addition, and
    keeps the precision the same at every input level.

    Strategy 1 is log2 |S|² + weight. The normalised metric is weight - misfit + correction, where
    misfit = -log2 fit, and the correction takes log2 fit to log2(-ln(1 - fit)).
    """

    code: Codebook
    alpha: float
    input_bits: int
    metric_name: str

    def __init__(
        self,
        code: CodeSource = "paper",
        alpha: float | None = None,
        input_bits: int = 8,
        metric: str | None = None,
    ) -> None:
        require_whole("the input width", input_bits, MIN_INPUT_BITS, MAX_INPUT_BITS)
        object.__setattr__(self, "code", load_code(code))
        object.__setattr__(self, "alpha", self.code.resolve_alpha(alpha))
        object.__setattr__(self, "input_bits", int(input_bits))
        object.__setattr__(self, "metric_name", self.code.resolve_metric(metric))

    @classmethod
    def of(
        cls,
        code: "ArithmeticSource",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
    ) -> "Arithmetic":
        """What a constructor was given: an `Arithmetic` whole, or the parts to build one from."""
        parts: dict[str, Any] = {"alpha": alpha, "input_bits": input_bits, "metric": metric}
        given = {name: value for name, value in parts.items() if value is not None}
        if not isinstance(code, Arithmetic):
            return cls(code, **given)
        if given:
            raise PlhError(
                f"an Arithmetic has its own {' and '.join(given)}; give one or the other"
            )
        return code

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
    def energy(self) -> Format:
        bits = (2 * self.code.max_length * self.full_scale**2).bit_length()
        return Format(False, bits, meaning="the running sum of I² + Q², read where a word ends")

    @property
    def log_energy(self) -> Format:
        bits = (self.energy.bits - 1).bit_length() + LOG_FRACTION_BITS
        meaning = "log2 energy, by its own octave, log_index and log"
        return Format(False, bits, LOG_FRACTION_BITS, "exact", meaning)

    @property
    def log_length(self) -> Format:
        bits = self.code.max_length.bit_length().bit_length() + LOG_FRACTION_BITS
        return Format(False, bits, LOG_FRACTION_BITS, "nearest", "ROM: log2 L")

    @property
    def misfit(self) -> Format:
        # Rounding can take the misfit of a perfect word a little under zero.
        bits = signed_bits(self._misfit_reach) + LOG_FRACTION_BITS
        meaning = "-log2 fit: log_energy + log_length - (2 exponent + octave + log)"
        return Format(True, bits, LOG_FRACTION_BITS, "exact", meaning)

    @property
    def correction(self) -> Format:
        meaning = "table by misfit, in steps of 1/256 to 1 and 1/32 to 8: log2(-ln(1 - fit) / fit)"
        return Format(False, 2 + LOG_FRACTION_BITS, LOG_FRACTION_BITS, "nearest", meaning)

    @property
    def weight(self) -> Format:
        bits = signed_bits(self._weight_reach) + LOG_FRACTION_BITS
        meaning = "ROM: log2 L^(2 - α)" if self._is_normalised else "ROM: log2(1 / L^α)"
        return Format(True, bits, LOG_FRACTION_BITS, "nearest", meaning)

    @property
    def metric(self) -> Format:
        # The least value stays free to stand for a zero sum.
        if self._is_normalised:
            reach = max(self._misfit_reach, self._weight_reach + 3)  # a correction is under 3
            terms = "weight - misfit + correction"
        else:
            reach = max(2 * self.magnitude.bits, self._weight_reach)  # a power is under 2
            terms = "2 exponent + octave + log + weight"
        meaning = f"{terms}; the least value if the sum is zero"
        return Format(
            True, signed_bits(reach) + LOG_FRACTION_BITS, LOG_FRACTION_BITS, "exact", meaning
        )

    @property
    def formats(self) -> dict[str, Format]:
        """Every intermediate, in the order of the pipeline."""
        names = ["sample", "term", "sum", "magnitude", "exponent", "mantissa", "square", "power"]
        names += ["octave", "log_index", "log"]
        if self._is_normalised:
            names += ["energy", "log_energy", "log_length", "misfit", "correction"]
        return {name: getattr(self, name) for name in (*names, "weight", "metric")}

    @cached_property
    def square_table(self) -> NDArray[np.int64]:
        return self.square.raw(_cell_middles(self.mantissa) ** 2)

    @cached_property
    def log_table(self) -> NDArray[np.int64]:
        return self.log.raw(np.log2(1 + _cell_middles(self.log_index)))

    @cached_property
    def weight_table(self) -> NDArray[np.int64]:
        """One entry per word."""
        return self.weight.raw(self.length_exponent * np.log2(self.code.lengths))

    @cached_property
    def log_length_table(self) -> NDArray[np.int64]:
        """One entry per word."""
        return self.log_length.raw(np.log2(self.code.lengths))

    @cached_property
    def correction_table(self) -> NDArray[np.int64]:
        """A half with fine steps for misfits under 1, then a half with coarse steps from 0 to 8."""
        middles = np.arange(CORRECTION_HALF) + 0.5
        misfits = np.concatenate([middles * 2**FINE_SHIFT, middles * 2**COARSE_SHIFT])
        fits = np.exp2(-misfits / 2**LOG_FRACTION_BITS)
        return self.correction.raw(np.log2(-np.log1p(-fits) / fits))

    def correction_index(self, misfit: NDArray[np.int64]) -> NDArray[np.int64]:
        """Where a raw misfit reads the correction table. Both ends saturate."""
        fine = np.maximum(misfit, 0) >> FINE_SHIFT
        coarse = np.minimum(misfit >> COARSE_SHIFT, CORRECTION_HALF - 1)
        return np.where(fine < CORRECTION_HALF, fine, CORRECTION_HALF + coarse)

    @property
    def length_exponent(self) -> float:
        """The power of L by which a word's metric is weighted."""
        return 2 - self.alpha if self._is_normalised else -self.alpha

    @property
    def metric_error_db(self) -> float:
        """The most by which a metric can differ from the float metric of the same samples.

        For the normalised metric that holds up to a fit of 1/2: see `plh.bit_true.error_bounds`.
        """
        if self._is_normalised:
            fits = np.exp2(-np.arange(1, 10, 2.0**-LOG_FRACTION_BITS))
            ratios = np.array(self.unweighted_bounds(fits)) / -np.log1p(-fits)
            return float(np.abs(10 * np.log10(ratios)).max())
        return 10 * math.log10(2) * (self._log_power_error + _half_lsb(self.weight))

    @property
    def margin_bound_db(self) -> float:
        """A float margin above this guarantees the same decision in fixed point."""
        return 2 * self.metric_error_db

    def unweighted_bounds(self, fits: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The least and the most that the normalised metric can make of -ln(1 - fit)."""
        one = 1 << LOG_FRACTION_BITS
        error = self._log_power_error + self._log_error + _half_lsb(self.log_length)
        misfits = -np.log2(np.maximum(fits, 1e-30))

        def value(misfit: NDArray[np.float64], slack: float) -> NDArray[np.float64]:
            index = self.correction_index(np.rint(misfit * one).astype(np.int64))
            return np.exp2(self.correction_table[index] / one - misfit + slack)

        slack = _half_lsb(self.weight)
        low, high = value(misfits + error, -slack), value(misfits - error, slack)
        return np.where(np.greater(fits, 0), low, 0.0), high

    @property
    def _is_normalised(self) -> bool:
        return self.metric_name == NORMALISED

    @property
    def _log_error(self) -> float:
        """The most by which the log table misses, in octaves."""
        return -math.log2(1 - _half_lsb(self.log_index)) + _half_lsb(self.log)

    @property
    def _log_power_error(self) -> float:
        least_power = 2.0**LOWEST_OCTAVE
        mantissas = math.sqrt(2) * _half_lsb(self.mantissa) / math.sqrt(least_power)
        squares = 2 * _half_lsb(self.square) / least_power
        return -math.log2((1 - mantissas) ** 2 * (1 - squares)) + self._log_error

    @property
    def _weight_reach(self) -> int:
        return math.ceil(abs(self.length_exponent) * math.log2(self.code.max_length))

    @property
    def _misfit_reach(self) -> int:
        """|S|² is at least 1, and L E at most the square of the largest sum."""
        return (2 * (self.code.max_length * self.full_scale) ** 2).bit_length()


ArithmeticSource = Arithmetic | CodeSource


def _half_lsb(number: Format) -> float:
    return 2.0 ** -(number.fraction + 1)


def _cell_middles(index: Format) -> NDArray[np.float64]:
    """The middle of the span that each floored index stands for."""
    return np.arange(1 << index.bits) * 2.0**-index.fraction + _half_lsb(index)
