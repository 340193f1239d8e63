"""What every decoder of integer samples shares: the input quantiser and the way back."""

import warnings
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.results import Results
from plh.codes.codebook import NORMALISED, Codebook
from plh.codes.phases import EIGHTH_TURN
from plh.decoders.decisions import Decisions, as_windows
from plh.errors import PlhError, PlhWarning, require_type
from plh.levels import check_level, level_is_deliberate

Samples = NDArray[np.int16]
"""Integer windows of shape (n, Lmax, 2), I then Q."""


def quantise(arithmetic: Arithmetic, windows: ArrayLike) -> Samples:
    """Windows with a full scale of 1.0, rounded and saturated to the input format."""
    require_type("the arithmetic", arithmetic, Arithmetic, "a plh.Arithmetic")
    return to_samples(arithmetic, as_windows(windows, arithmetic.code))


def to_samples(arithmetic: Arithmetic, rows: NDArray[np.complexfloating]) -> NDArray[np.int16]:
    """As `quantise`, for a contiguous array of any shape."""
    scaled = rows.view(rows.real.dtype) * arithmetic.full_scale
    np.rint(scaled, out=scaled)
    np.clip(scaled, arithmetic.sample.lowest, arithmetic.sample.highest, out=scaled)
    return scaled.astype(np.int16).reshape(*rows.shape, 2)


def check_sample_range(arithmetic: Arithmetic, array: NDArray[np.integer]) -> None:
    sample = arithmetic.sample
    if array.size and (array.min() < sample.lowest or array.max() > sample.highest):
        raise PlhError(
            f"the samples run from {array.min()} to {array.max()}; keep them within "
            f"{sample.lowest} to {sample.highest}, or raise the input width"
        )


def as_samples(arithmetic: Arithmetic, samples: ArrayLike) -> Samples:
    """An argument that must be the core's integers, checked."""
    array, length = np.asarray(samples), arithmetic.code.max_length
    if array.dtype.kind not in "iu" or array.shape[1:] != (length, 2):
        raise PlhError(
            f"the samples are {array.dtype} of shape {array.shape}; "
            f"give integers of shape (n, {length}, 2), as plh.quantise makes of windows"
        )
    check_sample_range(arithmetic, array)
    return array.astype(np.int16)


def dequantise(arithmetic: Arithmetic, samples: Samples) -> NDArray[np.complex128]:
    return np.asarray(samples[..., 0] + 1j * samples[..., 1], complex) / arithmetic.full_scale


def overflows(arithmetic: Arithmetic, samples: Samples) -> NDArray[np.bool_]:
    """Whether each word's sum is too large for its format, a row per window."""
    if arithmetic.precision.sum is None:
        return np.zeros((len(samples), len(arithmetic.code)), bool)
    sums = (samples[..., 0] + 1j * samples[..., 1]) @ arithmetic.code.turns.conj().T
    return np.maximum(np.abs(sums.real), np.abs(sums.imag)) > arithmetic.sum.highest


def _check_sums(arithmetic: Arithmetic, samples: Samples, stacklevel: int) -> None:
    if arithmetic.precision.sum is None or level_is_deliberate():
        return
    if overflows(arithmetic, samples).any():
        message = (
            f"some windows overflow the {arithmetic.sum.bits}-bit sums, which wrap, so their "
            f"results may be wrong; keep the level at {arithmetic.level_dbfs:g} dBFS or under, "
            "or widen the sums"
        )
        warnings.warn(message, PlhWarning, stacklevel=stacklevel)


def linear_metrics(arithmetic: Arithmetic, raw: NDArray[np.integer]) -> NDArray[np.float64]:
    """The core's logarithmic metrics in the units of the float decoder."""
    metric = arithmetic.metric
    scale = 1 if arithmetic.metric_name == NORMALISED else arithmetic.full_scale**2
    return np.where(raw == metric.lowest, 0.0, np.exp2(raw / (1 << metric.fraction)) / scale)


def to_decisions(arithmetic: Arithmetic, results: Results) -> Decisions:
    """Integer results in the units of the float decoder."""
    unit = EIGHTH_TURN.conjugate() / arithmetic.full_scale
    return Decisions(
        id=results["id"],
        length=results["length"],
        sum=(results["sum_re"] + 1j * results["sum_im"]) * unit,
        best=linear_metrics(arithmetic, results["best"]),
        second=linear_metrics(arithmetic, results["second"]),
    )


class QuantisedDecoder(ABC):
    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic

    @property
    def arithmetic(self) -> Arithmetic:
        """Read only, since the decoder's tables were built from it."""
        return self._arithmetic

    @property
    def code(self) -> Codebook:
        return self.arithmetic.code

    @property
    def alpha(self) -> float:
        return self.arithmetic.alpha

    @property
    def metric_name(self) -> str:
        return self.arithmetic.metric_name

    def decode(self, windows: ArrayLike) -> Decisions:
        """Decode complex windows. Full scale is 1.0 and more saturates: see `plh.set_level`."""
        return to_decisions(self.arithmetic, self._results(self._quantised(windows)))

    def decode_samples(self, samples: ArrayLike) -> Results:
        """The core's exact results for integer windows of shape (n, Lmax, 2)."""
        checked = as_samples(self.arithmetic, samples)
        _check_sums(self.arithmetic, checked, stacklevel=3)
        return self._results(checked)

    def _quantised(self, windows: ArrayLike) -> Samples:
        rows = as_windows(windows, self.code)
        check_level(rows, self.arithmetic.input_bits, self.arithmetic.level_dbfs, stacklevel=4)
        samples = to_samples(self.arithmetic, rows)
        _check_sums(self.arithmetic, samples, stacklevel=4)
        return samples

    @abstractmethod
    def _results(self, samples: Samples) -> Results: ...
