"""The format of every intermediate value, as it follows from the user's choices."""

import math
from dataclasses import dataclass

from plh.bit_true.formats import Format, Rounding, signed_bits
from plh.bit_true.precision import Precision
from plh.codes.codebook import NORMALISED, Codebook

LOWEST_OCTAVE = -2
"""The larger mantissa is at least 1/2, so a nonzero power is at least 2^-2."""
COARSE_BITS = 3
"""The correction is steep for a misfit under 1, and past 2^3 it is nothing."""


@dataclass(frozen=True)
class Widths:
    """The formats of an `Arithmetic`, which adds the tables that fill them."""

    code: Codebook
    alpha: float
    input_bits: int
    metric_name: str
    precision: Precision

    @property
    def full_scale(self) -> int:
        """The LSBs in an input of 1.0."""
        return 1 << (self.input_bits - 1)

    def sum_bits(self, symbols: int) -> int:
        """The width of a sum of so many samples, even if all are the most negative, negated.

        Narrowed sums wrap, so that no partial sum needs more bits than the whole.
        """
        exact = signed_bits(symbols * self.full_scale)
        return min(exact, self.precision.sum or exact)

    @property
    def sample(self) -> Format:
        return Format(True, self.input_bits, 0, "nearest", "I or Q, saturated")

    @property
    def term(self) -> Format:
        return Format(True, self.sum_bits(1), meaning="a sample after the swap and sign flip")

    @property
    def sum(self) -> Format:
        meaning = "each part of a word's sum" + (", wrapped" if self.precision.sum else "")
        return Format(True, self.sum_bits(self.code.max_length), meaning=meaning)

    @property
    def magnitude(self) -> Format:
        return Format(False, self.sum.bits - 1, meaning="the absolute value of each part")

    @property
    def exponent(self) -> Format:
        bits = self.magnitude.bits.bit_length()
        return Format(False, bits, meaning="the bit length of the larger magnitude")

    @property
    def mantissa(self) -> Format:
        bits = self.precision.mantissa
        return Format(False, bits, bits, "floor", "magnitude / 2^exponent")

    @property
    def square(self) -> Format:
        bits = self.precision.square
        return Format(False, bits, bits, "nearest", "table: (mantissa + half an LSB)²")

    @property
    def power(self) -> Format:
        bits = self.precision.square
        return Format(False, bits + 1, bits, meaning="the sum of both squares")

    @property
    def octave(self) -> Format:
        return Format(True, 2, meaning="floor(log2 power): -2, -1 or 0")

    @property
    def log_index(self) -> Format:
        bits = self.precision.log_index
        return Format(False, bits, bits, "floor", "power / 2^octave - 1")

    @property
    def log(self) -> Format:
        return self._logarithm(False, 0, "nearest", "table: log2(1 + log_index + half an LSB)")

    @property
    def energy(self) -> Format:
        bits = (2 * self.code.max_length * self.full_scale**2).bit_length()
        return Format(False, bits, meaning="the running sum of I² + Q², read where a word ends")

    @property
    def log_energy(self) -> Format:
        meaning = "log2 energy, by its own octave, log_index and log"
        return self._logarithm(False, (self.energy.bits - 1).bit_length(), "exact", meaning)

    @property
    def log_length(self) -> Format:
        whole = self.code.max_length.bit_length().bit_length()
        return self._logarithm(False, whole, "nearest", "ROM: log2 L")

    @property
    def misfit(self) -> Format:
        # Rounding can take the misfit of a perfect word a little under zero.
        meaning = "-log2 fit: log_energy + log_length - (2 exponent + octave + log)"
        return self._logarithm(True, signed_bits(self._misfit_reach), "exact", meaning)

    @property
    def correction(self) -> Format:
        fine = 1 << self.correction_bits
        steps = f"in steps of 1/{fine} to 1 and 1/{fine >> COARSE_BITS} to {1 << COARSE_BITS}"
        meaning = f"table by misfit, {steps}: log2(-ln(1 - fit) / fit)"
        return self._logarithm(False, 2, "nearest", meaning)

    @property
    def weight(self) -> Format:
        fraction = self.precision.weight_fraction
        meaning = "ROM: log2 L^(2 - α)" if self._is_normalised else "ROM: log2(1 / L^α)"
        return Format(
            True, signed_bits(self._weight_reach) + fraction, fraction, "nearest", meaning
        )

    @property
    def metric(self) -> Format:
        # The least value stays free to stand for a zero sum.
        if self._is_normalised:
            reach = max(
                self._misfit_reach, self._weight_reach + 3
            )  # correction - misfit is under 4
            terms = "weight - misfit + correction"
        else:
            reach = max(2 * self.magnitude.bits, self._weight_reach)  # a power is under 2
            terms = "2 exponent + octave + log + weight"
        meaning = f"{terms}; the least value if the sum is zero"
        return self._logarithm(True, signed_bits(reach), "exact", meaning)

    @property
    def formats(self) -> dict[str, Format]:
        """Every intermediate, in the order of the pipeline."""
        names = ["sample", "term", "sum", "magnitude", "exponent", "mantissa", "square", "power"]
        names += ["octave", "log_index", "log"]
        if self._is_normalised:
            names += ["energy", "log_energy", "log_length", "misfit", "correction"]
        return {name: getattr(self, name) for name in (*names, "weight", "metric")}

    @property
    def length_exponent(self) -> float:
        """The power of L by which a word's metric is weighted."""
        return 2 - self.alpha if self._is_normalised else -self.alpha

    @property
    def weight_shift(self) -> int:
        """The places by which a weight moves up to meet the logarithm."""
        return self.precision.log_fraction - self.precision.weight_fraction

    @property
    def correction_bits(self) -> int:
        """Each half of the correction table resolves a misfit as finely as the logarithms do."""
        return min(self.precision.log_index, self.precision.log_fraction)

    def _logarithm(self, signed: bool, whole: int, rounding: Rounding, meaning: str) -> Format:
        fraction = self.precision.log_fraction
        return Format(signed, whole + fraction, fraction, rounding, meaning)

    @property
    def _is_normalised(self) -> bool:
        return self.metric_name == NORMALISED

    @property
    def _weight_reach(self) -> int:
        return math.ceil(abs(self.length_exponent) * math.log2(self.code.max_length))

    @property
    def _misfit_reach(self) -> int:
        """|S|² is at least 1, and L E at most the square of the largest sum."""
        return (2 * (self.code.max_length * self.full_scale) ** 2).bit_length()
