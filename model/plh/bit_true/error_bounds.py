"""When the fixed-point arithmetic is bound to make the float decoder's decision."""

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.quantised import Samples, as_samples, dequantise, overflows
from plh.codes.codebook import NORMALISED
from plh.decoders.golden import FloatDecoder

Floats = NDArray[np.float64]


def metric_bounds(arithmetic: Arithmetic, samples: Samples) -> tuple[Floats, Floats]:
    """The least and the most that each word's metric can come to in fixed point.

    They have a row per window, in the units of the float decoder.
    """
    golden = FloatDecoder(arithmetic.code, arithmetic.alpha, arithmetic.metric_name)
    samples = as_samples(arithmetic, samples)
    windows = dequantise(arithmetic, samples)
    if arithmetic.metric_name == NORMALISED:
        low, high = arithmetic.unweighted_bounds(golden.fits(windows))
        weights = arithmetic.code.lengths ** (2 - arithmetic.alpha)
        low, high = low * weights, high * weights
    else:
        metrics, ratio = golden.metrics(windows), 10 ** (arithmetic.metric_error_db / 10)
        low, high = metrics / ratio, metrics * ratio
    return np.where(overflows(arithmetic, samples), 0, low), high  # wrapping only shrinks a sum


def is_clear_win(arithmetic: Arithmetic, samples: Samples) -> NDArray[np.bool_]:
    """For each window, whether the float winner leads by more than rounding can make up."""
    low, high = metric_bounds(arithmetic, samples)
    return np.count_nonzero(high >= low.max(axis=1, keepdims=True), axis=1) == 1
