"""The one shape of every decoder: a batch of windows in, a batch of decisions out."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plh.codes.codebook import Codebook
from plh.errors import PlhError


@dataclass(frozen=True)
class Decisions:
    """One entry per window, in the windows' own units."""

    id: NDArray[np.int64]
    length: NDArray[np.int64]
    sum: NDArray[np.complex128]
    """S = Σ r conj(c) over the winning word."""
    best: NDArray[np.float64]
    """The winner's metric: |S|² / L^α in Strategy 1."""
    second: NDArray[np.float64]
    """The runner-up's metric."""

    def __len__(self) -> int:
        return len(self.id)

    @property
    def amplitude(self) -> NDArray[np.float64]:
        return np.abs(self.sum) / self.length

    @property
    def phase(self) -> NDArray[np.float64]:
        """The carrier phase in radians."""
        return np.angle(self.sum)

    @property
    def margin_db(self) -> NDArray[np.float64]:
        """How far the winner stands above the runner-up; 0 for a tie."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.best > self.second, 10 * np.log10(self.best / self.second), 0.0)


@dataclass(frozen=True)
class _OwnAmplitude(Decisions):
    estimate: NDArray[np.float64]

    @property
    def amplitude(self) -> NDArray[np.float64]:
        return self.estimate


def with_amplitude(decisions: Decisions, amplitude: NDArray[np.float64]) -> Decisions:
    """The same decisions, from a decoder whose amplitude estimate is not |S| / L."""
    return _OwnAmplitude(**vars(decisions), estimate=amplitude)


class Decoder(Protocol):
    @property
    def code(self) -> Codebook: ...

    def decode(self, windows: ArrayLike) -> Decisions:
        """Decode one window of Lmax complex symbols, or an array of them, one to a row."""
        ...


def as_windows(windows: ArrayLike, code: Codebook) -> NDArray[np.complexfloating]:
    """The argument of `decode`, checked, as contiguous rows."""
    try:
        array = np.asarray(windows)
    except ValueError:
        raise PlhError(
            f"the windows differ in length; give {code.max_length} complex symbols in each"
        ) from None
    if array.dtype.kind not in "iufc":
        raise PlhError(f"the windows hold {array.dtype}; give complex numbers")
    if array.ndim not in (1, 2) or array.shape[-1] != code.max_length:
        raise PlhError(
            f"the windows have shape {array.shape}; "
            f"give ({code.max_length},) or (n, {code.max_length}) complex symbols"
        )
    dtype = np.complex64 if array.dtype == np.complex64 else np.complex128
    rows: np.ndarray = np.ascontiguousarray(np.atleast_2d(array), dtype)
    if not np.isfinite(rows.view(rows.real.dtype)).all():
        window, symbol = np.argwhere(~np.isfinite(rows))[0]
        raise PlhError(f"symbol {symbol} of window {window} is NaN or infinite; remove or zero it")
    return rows


def decide(code: Codebook, sums: NDArray[np.complex128], metrics: NDArray[np.float64]) -> Decisions:
    """The largest of each row of metrics; the earlier word wins a tie."""
    rows = np.arange(len(metrics))
    winners = metrics.argmax(axis=1)
    others = metrics.copy()
    others[rows, winners] = -np.inf
    return Decisions(
        id=code.ids[winners],
        length=code.lengths[winners],
        sum=sums[rows, winners],
        best=metrics[rows, winners],
        second=others.max(axis=1),
    )
