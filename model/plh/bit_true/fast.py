"""This file is here for speed alone. Read `plh.bit_true.fixed` for what the model computes.

It gives the same integers, by sums in floating point, merged tables and packed keys.
"""

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.quantised import Samples
from plh.bit_true.results import RESULT, Results
from plh.bit_true.widths import COARSE_BITS, LOWEST_OCTAVE
from plh.codes.codebook import MAX_WORDS, NORMALISED
from plh.errors import PlhError

_CACHED_SUMS = 1 << 16
"""Sums per block: few enough that the block's arrays stay in the processor's cache."""
_INDEX_BITS = (MAX_WORDS - 1).bit_length()
_KEY_ROUNDING = 2.0 ** (_INDEX_BITS - 22)
"""Twice the relative change that a word's place can make to the single float that carries it."""
_ZERO_SUM = -(1 << 21)
"""Far enough under every metric to stay there, whatever is added."""


class FastModel:
    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic, self.code = arithmetic, arithmetic.code
        self._is_normalised = arithmetic.metric_name == NORMALISED
        # Floats hold these integers exactly, and BLAS adds them far faster than NumPy adds ints.
        largest_sum = self.code.max_length * arithmetic.full_scale
        exact_in_single = largest_sum.bit_length() <= np.finfo(np.float32).nmant + 1
        signs = _sign_matrix(self.code.turns).astype("f4" if exact_in_single else "f8")
        # Past the median length most words have ended, so only the others are summed there.
        self._split = 2 * int(np.median(self.code.lengths))
        self._long_rows = np.flatnonzero(signs[:, self._split :].any(axis=1))
        self._head, self._tail = signs[:, : self._split], signs[self._long_rows, self._split :]
        self._mantissa_bits = self.arithmetic.mantissa.bits
        self._metric = self.arithmetic.metric
        squares = self.arithmetic.square_table
        self._log_of_pair = _log_of_every_power(arithmetic)[squares[:, None] + squares].ravel()
        self._weights = (arithmetic.weight_table << arithmetic.weight_shift).astype(np.int32)[
            :, None
        ]
        self._priority = MAX_WORDS - 1 - np.arange(len(self.code), dtype=np.int32)[:, None]
        self._block = max(64, _CACHED_SUMS // len(self.code))
        self._gains = (self.code.lengths**-arithmetic.alpha).astype(np.float32)[:, None]
        self._near = 10 ** (-self.arithmetic.margin_bound_db / 10) * (1 - _KEY_ROUNDING)
        if self._is_normalised:
            lengths, first, self._length_rows = np.unique(self.code.lengths, True, True)
            self._within = 1.0 * (np.arange(2 * self.code.max_length) < 2 * lengths[:, None])
            self._log_lengths = arithmetic.log_length_table[first, None].astype(np.int32)
            misfits = np.arange(1 << (arithmetic.misfit.fraction + COARSE_BITS))
            corrections = arithmetic.correction_table[arithmetic.correction_index(misfits)]
            self._corrections = corrections.astype(np.int32)

    def ids(self, samples: Samples) -> NDArray[np.int64]:
        """For Strategy 1 the tables are read only where they could decide."""
        if self._is_normalised:
            return self.results(samples)["id"]
        winners, is_close = np.empty(len(samples), np.intp), np.empty(len(samples), bool)
        for start in range(0, len(samples), self._block):
            block = slice(start, start + self._block)
            winners[block], is_close[block] = self._float_winners(samples[block])
        ids = self.code.ids[winners]
        ids[is_close] = self.results(samples[is_close])["id"]
        return ids

    def sums(self, samples: Samples) -> NDArray[np.floating]:
        """Sign-flip accumulation: whole numbers of shape (2, words, windows), real part first."""
        flat = samples.reshape(len(samples), 2 * self.code.max_length).astype(self._head.dtype).T
        sums = self._head @ flat[: self._split]
        sums[self._long_rows] += self._tail @ flat[self._split :]
        if self._may_overflow(sums):
            sums[:] = self.arithmetic.sum.wrap(sums.astype(np.int64))
        return sums.reshape(2, len(self.code), len(samples))

    def metrics(self, sums: NDArray[np.floating], samples: Samples | None) -> NDArray[np.int32]:
        """The raw metric of each sum, of shape (words, windows)."""
        magnitudes = np.abs(self._without_lowest(sums))
        exponents, scales = _normalisers(np.maximum(*magnitudes), self._mantissa_bits)
        magnitudes *= scales
        pairs, imaginary = magnitudes.astype(np.int32)
        pairs <<= self._mantissa_bits
        pairs |= imaginary
        # One look-up by both mantissas stands for the two squares, their sum and its logarithm.
        metrics = self._log_of_pair.take(pairs, mode="clip")
        exponents <<= self._metric.fraction + 1
        metrics += exponents
        if self._is_normalised:
            if samples is None:
                raise PlhError("the normalised metric needs each word's energy; give the samples")
            metrics -= self._log_full_powers(samples)
            metrics += self._corrections.take(-metrics, mode="clip")
        metrics += self._weights
        return np.maximum(metrics, self._metric.lowest, out=metrics)

    def results(self, samples: Samples) -> Results:
        results = np.empty(len(samples), RESULT)
        for start in range(0, len(samples), self._block):
            block = slice(start, start + self._block)
            self._fill(results[block], samples[block])
        return results

    def _may_overflow(self, sums: NDArray[np.floating]) -> bool:
        if self.arithmetic.precision.sum is None:
            return False
        return max(sums.max(initial=0), -sums.min(initial=0)) > self.arithmetic.sum.highest

    def _without_lowest(self, sums: NDArray[np.floating]) -> NDArray[np.floating]:
        """The magnitude of the most negative value wraps to zero."""
        return sums * (sums != self.arithmetic.sum.lowest) if self._may_overflow(sums) else sums

    def _log_full_powers(self, samples: Samples) -> NDArray[np.int32]:
        """log2(L E), worked out once for each length."""
        energies = (
            self._within @ np.square(samples.reshape(-1, 2 * self.code.max_length), dtype=float).T
        )
        logs = _logs(self.arithmetic, np.maximum(energies, 1)) + self._log_lengths
        return logs[self._length_rows]

    def _float_winners(self, samples: Samples) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """Each float winner, and whether a rival is within the arithmetic's margin bound of it."""
        squares = self._without_lowest(self.sums(samples)).astype(np.float32, copy=False)
        squares *= squares
        metrics = squares[0]
        metrics += squares[1]
        metrics *= self._gains
        # Positive floats sort as their bits do, so the lowest bits can carry the word's place.
        keys = metrics.view(np.int32)
        keys &= -MAX_WORDS
        keys |= self._priority
        best = keys.max(axis=0)
        near = (best.view(np.float32) * self._near).view(np.int32) & -MAX_WORDS
        return ~best & (MAX_WORDS - 1), (keys >= near).sum(axis=0, dtype=np.uint16) > 1

    def _fill(self, results: Results, samples: Samples) -> None:
        sums = self.sums(samples)
        # The priority below the metric makes one maximum find the winner and break ties.
        keys = self.metrics(sums, samples)
        keys <<= _INDEX_BITS
        keys |= self._priority
        best = keys.max(axis=0)
        winners = ~best & (MAX_WORDS - 1)
        windows = np.arange(len(samples))
        keys[winners, windows] = np.iinfo(np.int32).min
        results["id"] = self.code.ids[winners]
        results["length"] = self.code.lengths[winners]
        results["sum_re"], results["sum_im"] = sums[:, winners, windows]
        results["best"] = best >> _INDEX_BITS
        results["second"] = keys.max(axis=0) >> _INDEX_BITS


def _sign_matrix(turns: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Rows of -1, 0 and +1 that take interleaved I and Q to the real, then the imaginary sums."""
    return np.concatenate([turns, 1j * turns]).view(np.float64)


def _normalisers(
    larger: NDArray[np.floating], mantissa_bits: int
) -> tuple[NDArray[np.integer], NDArray[np.floating]]:
    """Each bit length e and the scale 2^(mantissa_bits - e), read from the float's exponent."""
    info = np.finfo(larger.dtype)
    bias = info.maxexp - 1
    exponents = (np.maximum(larger, 1).view(f"i{larger.itemsize}") >> info.nmant) - (bias - 1)
    return exponents, ((bias + mantissa_bits - exponents) << info.nmant).view(larger.dtype)


def _logs(arithmetic: Arithmetic, values: NDArray[np.float64]) -> NDArray[np.int32]:
    """The table's log2 of positive whole numbers, read from the floats' own bits."""
    info, index = np.finfo(np.float64), arithmetic.log_index
    top = values.view(np.int64) >> (info.nmant - index.bits)
    octaves = (top >> index.bits) - (info.maxexp - 1)
    logs = (octaves << arithmetic.log.fraction) + arithmetic.log_table[top & index.highest]
    return logs.astype(np.int32)


def _log_of_every_power(arithmetic: Arithmetic) -> NDArray[np.int32]:
    """octave + log for each raw power."""
    least = 1 << (arithmetic.power.fraction + LOWEST_OCTAVE)  # only a zero sum gives less
    logs = _logs(arithmetic, np.arange(least, arithmetic.power.highest + 1.0))
    logs -= arithmetic.power.fraction << arithmetic.log.fraction
    return np.concatenate([np.full(least, _ZERO_SUM), logs]).astype(np.int32)
