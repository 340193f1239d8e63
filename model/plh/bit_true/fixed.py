"""The bit-true model: the core's steps on plain integers, in the order of the datasheet.

Logarithms are base 2, by default in units of 1/512. `Arithmetic` gives each format and table.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.fast import FastModel
from plh.bit_true.precision import PrecisionSource
from plh.bit_true.quantised import (
    QuantisedDecoder,
    Samples,
    as_samples,
    linear_metrics,
    quantise,
)
from plh.bit_true.results import RESULT, Results
from plh.codes.codebook import NORMALISED, Codebook

Integers = NDArray[np.int64]


def decode_in_steps(arithmetic: Arithmetic, samples: Samples) -> Results:
    """The core's results for integer windows of shape (n, Lmax, 2)."""
    code = arithmetic.code
    sum_re, sum_im = map(arithmetic.sum.wrap, word_sums(code, samples))
    if arithmetic.metric_name == NORMALISED:
        metrics = normalised_metrics(arithmetic, sum_re, sum_im, word_energies(code, samples))
    else:
        metrics = strategy1_metrics(arithmetic, sum_re, sum_im)
    return select(code, sum_re, sum_im, metrics)


def word_sums(code: Codebook, samples: Samples) -> tuple[Integers, Integers]:
    """Each word's sum, a row per window. The factors are 0 and ±1: a swap and a sign flip."""
    i, q = samples[..., 0].astype(np.int64), samples[..., 1].astype(np.int64)
    cos, sin = code.turns.real.T.astype(np.int64), code.turns.imag.T.astype(np.int64)
    return i @ cos + q @ sin, q @ cos - i @ sin


def magnitude(arithmetic: Arithmetic, part: Integers) -> Integers:
    """The most negative value, which only an overflow gives, wraps to zero."""
    return arithmetic.magnitude.wrap(np.abs(part))


def log_power(arithmetic: Arithmetic, sum_re: ArrayLike, sum_im: ArrayLike) -> Integers:
    """log2 |S|² for sums of any width. A zero sum has none, so the caller must set it aside."""
    magnitudes = np.abs(np.array([sum_re, sum_im], np.int64))
    exponent = bit_length(magnitudes.max(axis=0))
    mantissas = magnitudes << arithmetic.mantissa.bits >> exponent
    power = arithmetic.square_table[mantissas].sum(axis=0)
    scale = 2 * exponent - arithmetic.power.fraction
    return (scale << arithmetic.log.fraction) + log_energy(arithmetic, power)


def log_energy(arithmetic: Arithmetic, energy: ArrayLike) -> Integers:
    """log2 of a positive integer: the place of its leading one, and a table for the bits below."""
    value = np.maximum(np.asarray(energy, np.int64), 1)
    octave = bit_length(value) - 1
    log_index = (value << arithmetic.log_index.bits >> octave) & arithmetic.log_index.highest
    return (octave << arithmetic.log.fraction) + arithmetic.log_table[log_index]


def strategy1_metrics(arithmetic: Arithmetic, sum_re: Integers, sum_im: Integers) -> Integers:
    """log2(|S|² / L^α)."""
    parts = magnitude(arithmetic, sum_re), magnitude(arithmetic, sum_im)
    return _weighted(arithmetic, log_power(arithmetic, *parts), parts)


def word_energies(code: Codebook, samples: Samples) -> Integers:
    """E = Σ(I² + Q²) over each word's own symbols: one running sum, read where a word ends."""
    running = (samples.astype(np.int64) ** 2).sum(axis=-1).cumsum(axis=-1)
    return running[:, code.lengths - 1]


def normalised_metrics(
    arithmetic: Arithmetic, sum_re: Integers, sum_im: Integers, energies: Integers
) -> Integers:
    """log2(-L^(2 - α) ln(1 - fit)), where fit = |S|² / (L E)."""
    log_full_power = log_energy(arithmetic, energies) + arithmetic.log_length_table
    parts = magnitude(arithmetic, sum_re), magnitude(arithmetic, sum_im)
    misfit = log_full_power - log_power(arithmetic, *parts)  # -log2 fit
    correction = arithmetic.correction_table[arithmetic.correction_index(misfit)]
    return _weighted(arithmetic, correction - misfit, parts)


def _weighted(arithmetic: Arithmetic, logs: Integers, parts: tuple[Integers, Integers]) -> Integers:
    metrics = logs + (arithmetic.weight_table << arithmetic.weight_shift)
    return np.where(np.any(parts, axis=0), metrics, arithmetic.metric.lowest)


def select(code: Codebook, sum_re: Integers, sum_im: Integers, metrics: Integers) -> Results:
    """The two largest metrics of each window. On equal metrics the earlier word wins."""
    windows = np.arange(len(metrics))
    winner, runner_up = np.argsort(-metrics, axis=1, kind="stable")[:, :2].T
    results = np.empty(len(metrics), RESULT)
    results["id"], results["length"] = code.ids[winner], code.lengths[winner]
    results["sum_re"], results["sum_im"] = sum_re[windows, winner], sum_im[windows, winner]
    results["best"], results["second"] = metrics[windows, winner], metrics[windows, runner_up]
    return results


def bit_length(values: Integers) -> Integers:
    """`int.bit_length` for each value under 2^53."""
    return np.frexp(values)[1].astype(np.int64)


class FixedDecoder(QuantisedDecoder):
    """Gives the same integers as the generated Verilog, in every result field.

    They are those of `decode_in_steps`, which `plh.bit_true.fast` computes many times faster.
    """

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        metric: str | None = None,
        precision: PrecisionSource | None = None,
    ) -> None:
        super().__init__(Arithmetic.of(code, alpha, input_bits, metric, precision))
        self._fast = FastModel(self.arithmetic)

    def identify(self, windows: ArrayLike) -> Integers:
        """`decode(windows).id`, faster, and with no check of the level."""
        return self._fast.ids(quantise(self.arithmetic, windows))

    def sums(self, samples: Samples) -> NDArray[np.floating]:
        """Whole numbers of shape (2, words, windows), real part first."""
        return self._fast.sums(as_samples(self.arithmetic, samples))

    def metrics(
        self, sums: Any = None, samples: Samples | None = None, *, windows: Any = None
    ) -> NDArray[Any]:
        """Given windows, every word's metric, as `FloatDecoder.metrics` gives them.

        Given what `sums` returns, the raw metrics, of shape (words, windows). The normalised
        metric then needs the samples too.
        """
        if isinstance(sums, np.ndarray) and sums.ndim == 3 and sums.dtype.kind == "f":
            return self._fast.metrics(sums, samples)
        samples = self._quantised(sums if windows is None else windows)
        return linear_metrics(self.arithmetic, self._fast.metrics(self.sums(samples), samples).T)

    def _results(self, samples: Samples) -> Results:
        return self._fast.results(samples)
