"""The one description of the fixed-point arithmetic, which both the model and the core read."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.formats import Format, signed_bits
from plh.bit_true.precision import Precision, PrecisionSource
from plh.bit_true.widths import COARSE_BITS, LOWEST_OCTAVE, Widths
from plh.codes.builtin import CodeSource, load_code
from plh.errors import PlhError, PlhWarning, require_whole
from plh.levels import default_level

MIN_INPUT_BITS = 3
MAX_INPUT_BITS = 16
_HEADROOM_DEVIATIONS = 5
"""Of the noise on a sum. At `level_dbfs` under one window in a million then overflows."""


@dataclass(frozen=True, init=False)
class Arithmetic(Widths):
    """Every format and table, derived from the codebook, α, the metric and the chosen widths.

    Metrics are base-2 logarithms, with S in input LSBs. That makes each product an addition, and
    keeps the precision the same at every input level.

    Strategy 1 is log2 |S|² + weight. The normalised metric is weight - misfit + correction, where
    misfit = -log2 fit, and the correction takes log2 fit to log2(-ln(1 - fit)).
    """

    def __init__(
        self,
        code: CodeSource = "paper",
        alpha: float | None = None,
        input_bits: int = 8,
        metric: str | None = None,
        precision: PrecisionSource | None = None,
    ) -> None:
        require_whole("the input width", input_bits, MIN_INPUT_BITS, MAX_INPUT_BITS)
        book, bits = load_code(code), int(input_bits)
        widths = _with_checked_sum(Precision.parse(precision), book.max_length, bits)
        super().__init__(book, book.resolve_alpha(alpha), bits, book.resolve_metric(metric), widths)

    @classmethod
    def of(
        cls,
        code: "ArithmeticSource",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
        precision: PrecisionSource | None = None,
    ) -> "Arithmetic":
        """What a constructor was given: an `Arithmetic` whole, or the parts to build one from."""
        parts: dict[str, Any] = {"alpha": alpha, "input_bits": input_bits, "metric": metric}
        parts["precision"] = precision
        given = {name: value for name, value in parts.items() if value is not None}
        if not isinstance(code, Arithmetic):
            return cls(code, **given)
        if given:
            raise PlhError(
                f"an Arithmetic has its own {' and '.join(given)}; give one or the other"
            )
        return code

    def changed(self, **changes: Any) -> "Arithmetic":
        """The same, but for these arguments."""
        own: dict[str, Any] = {"code": self.code, "alpha": self.alpha, "metric": self.metric_name}
        own |= {"input_bits": self.input_bits, "precision": self.precision}
        return Arithmetic(**own | changes)

    def width(self, stage: str) -> int:
        """The bits of "input", or of a stage as `--precision` names it."""
        own = {"input": self.input_bits, "sum": self.sum.bits, "weight": self.weight.fraction}
        return own[stage] if stage in own else getattr(self.precision, stage.replace("-", "_"))

    def with_width(self, stage: str, bits: int) -> "Arithmetic":
        """The same but for one stage. Narrowed sums follow the input, and the weight the log."""
        widths = self.precision
        changes: dict[str, Any] = {stage.replace("-", "_"): bits}
        if stage == "input":
            narrowed = widths.sum and widths.sum + bits - self.input_bits
            least = sum_widths(self.code.max_length, bits)[0]
            changes = {"sum": narrowed and max(narrowed, least)}
            return self.changed(input_bits=bits, precision=replace(widths, **changes))
        if stage == "log-fraction":
            changes["weight"] = widths.weight and min(widths.weight, bits)
        return self.changed(precision=replace(widths, **changes))

    @property
    def highest_level_dbfs(self) -> float | None:
        """No window at or under this level overflows a sum. None if no input at all does."""
        if self.precision.sum is None:
            return None
        rms = _highest_rms(self.precision.sum, self.code.max_length)
        return math.floor(200 * math.log10(rms / self.full_scale)) / 10

    @property
    def level_dbfs(self) -> float:
        """The level to run at: the default for the input width, unless the sums need a lower."""
        usual, highest = default_level(self.input_bits), self.highest_level_dbfs
        if highest is None:
            return usual
        # Over every Es/N0, the most by which noise of so many deviations lifts a word's sum.
        headroom = 10 * math.log10(1 + _HEADROOM_DEVIATIONS**2 / (2 * self.code.max_length))
        return min(usual, math.floor(10 * (highest - headroom)) / 10)

    @cached_property
    def square_table(self) -> NDArray[np.int64]:
        return _entries(self.square, _cell_middles(self.mantissa) ** 2)

    @cached_property
    def log_table(self) -> NDArray[np.int64]:
        return _entries(self.log, np.log2(1 + _cell_middles(self.log_index)))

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
        fine = (np.arange(1 << self.correction_bits) + 0.5) / 2**self.correction_bits
        fits = np.exp2(-np.concatenate([fine, fine * 2**COARSE_BITS]))
        return self.correction.raw(np.log2(-np.log1p(-fits) / fits))

    def correction_index(self, misfit: NDArray[np.int64]) -> NDArray[np.int64]:
        """Where a raw misfit reads the correction table. Both ends saturate."""
        half = 1 << self.correction_bits
        fine = np.maximum(misfit, 0) >> (self.misfit.fraction - self.correction_bits)
        return np.where(fine < half, fine, half + np.minimum(fine >> COARSE_BITS, half - 1))

    @property
    def metric_error_db(self) -> float:
        """The most by which a metric can differ from the float metric of the same samples.

        For the normalised metric that holds up to a fit of 1/2: see `plh.bit_true.error_bounds`.
        """
        if self._is_normalised:
            fits = np.exp2(-np.arange(1, 10, 2.0 ** -max(9, self.log.fraction)))
            ratios = np.array(self.unweighted_bounds(fits)) / -np.log1p(-fits)
            return float(np.abs(10 * np.log10(ratios)).max())
        return 10 * math.log10(2) * (self.log_power_error + _half_lsb(self.weight))

    @property
    def margin_bound_db(self) -> float:
        """A float margin above this guarantees the same decision in fixed point."""
        return 2 * self.metric_error_db

    def unweighted_bounds(self, fits: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The least and the most that the normalised metric can make of -ln(1 - fit)."""
        one = 1 << self.log.fraction
        error = self.log_power_error + self._log_error + _half_lsb(self.log_length)
        misfits = -np.log2(np.maximum(fits, 1e-30))

        def value(misfit: NDArray[np.float64], slack: float) -> NDArray[np.float64]:
            index = self.correction_index(np.rint(misfit * one).astype(np.int64))
            return np.exp2(self.correction_table[index] / one - misfit + slack)

        slack = _half_lsb(self.weight)
        low, high = value(misfits + error, -slack), value(misfits - error, slack)
        return np.where(np.greater(fits, 0), low, 0.0), high

    @property
    def log_power_error(self) -> float:
        """The most by which log2 |S|² misses."""
        least_power = 2.0**LOWEST_OCTAVE
        mantissas = math.sqrt(2) * _half_lsb(self.mantissa) / math.sqrt(least_power)
        # A square that saturates misses by up to an LSB, but its power is four times the least.
        squares = 2 * _half_lsb(self.square) / least_power
        return -math.log2((1 - mantissas) ** 2 * (1 - squares)) + self._log_error

    @property
    def _log_error(self) -> float:
        """The most by which the log table misses, in octaves."""
        top = math.log2(2 - _half_lsb(self.log_index)) - (1 - 2 * _half_lsb(self.log))
        return -math.log2(1 - _half_lsb(self.log_index)) + max(_half_lsb(self.log), top)


ArithmeticSource = Arithmetic | CodeSource


def sum_widths(symbols: int, input_bits: int) -> range:
    """From the narrowest sums that can work to those that no input overflows."""
    widest, least = signed_bits(symbols << (input_bits - 1)), input_bits + 1
    while least < widest and _highest_rms(least, symbols) < 1:
        least += 1
    return range(least, widest + 1)


def _with_checked_sum(precision: Precision, symbols: int, input_bits: int) -> Precision:
    """Only sums that can overflow keep a width of their own."""
    bits, widths = precision.sum, sum_widths(symbols, input_bits)
    if bits is None or widths[0] <= bits < widths[-1]:
        return precision
    if bits < widths[0]:
        raise PlhError(
            f"the precision has sum={bits}, but a sum must be wider than the {input_bits}-bit "
            f"input and hold {symbols} symbols at an RMS of one LSB; give "
            f"{widths[0]} to {widths[-1]}"
        )
    if bits > widths[-1]:
        message = f"sum={bits} has no effect, since no input overflows {widths[-1]} bits"
        warnings.warn(message, PlhWarning, stacklevel=3)
    return replace(precision, sum=None)


def _highest_rms(sum_bits: int, symbols: int) -> float:
    """In LSBs. Each symbol adds at most √2 RMS on average to one part, and rounding adds half."""
    return (((1 << sum_bits - 1) - 1) / symbols - 0.5) / math.sqrt(2)


def _entries(number: Format, values: NDArray[np.float64]) -> NDArray[np.int64]:
    """A table's top entries saturate if its index is finer than they are."""
    return np.asarray(number.fxp(values, saturate=True).val, np.int64)


def _half_lsb(number: Format) -> float:
    return 2.0 ** -(number.fraction + 1)


def _cell_middles(index: Format) -> NDArray[np.float64]:
    """The middle of the span that each floored index stands for."""
    return np.arange(1 << index.bits) * 2.0**-index.fraction + _half_lsb(index)
