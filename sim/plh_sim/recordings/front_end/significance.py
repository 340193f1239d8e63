"""The detection statistics, which say how surely a run of symbols is a header at any level.

A `fit` is ρ² = |Σ r conj(c)|² / (L Σ |r|²), from 0 to 1. Its significance is minus the logarithm of
its false-alarm probability: chance gives a significance of s about once in exp(s) tries.
`products` are the terms r conj(c), which leave only the carrier where the header is right.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LOCK_THRESHOLD = 27.0
"""What a chain of headers needs in all to lock. False alarms come once in about 10^10 symbols."""

_BEST_FIT = 0.999
_WHOLE_FIT = 0.9
"""No fit counts for more in the test for a cut, or one bad symbol would fail a strong header."""
_SHORTEST_PART = 16
_LINE_SIGMAS = 6.5


def likelihood(fit: ArrayLike, length: ArrayLike) -> NDArray[np.floating]:
    """The log-likelihood ratio against Gaussian noise, which compares words of any length."""
    return (1 - np.asarray(length, np.float32)) * np.log1p(-np.minimum(fit, _BEST_FIT))


def significance(fit: ArrayLike, length: ArrayLike) -> NDArray[np.floating]:
    """Chernoff's bound for random QPSK, which imitates a header more often than noise does."""
    rho = np.sqrt(np.minimum(fit, 1 - 1e-6))
    return np.asarray(length) * ((1 + rho) * np.log1p(rho) + (1 - rho) * np.log1p(-rho))


def least_fits(nats: float, lengths: NDArray[np.integer]) -> NDArray[np.float64]:
    """For each length, a fit a little under the one that has this significance."""
    fits = np.linspace(0, 1, 1001)
    return fits[np.searchsorted(significance(fits, 1), nats / lengths) - 1]


def one_dimensional_share(symbols: NDArray[np.complexfloating]) -> float:
    """The share of the power that is BPSK or a tone, whose squares make a spectral line.

    Such a signal imitates a header so much more easily that significance is divided by 1 + this.
    """
    squares = symbols[symbols != 0].astype(np.complex128) ** 2
    if not len(squares):
        return 0.0
    line = np.abs(np.fft.fft(symbols.astype(np.complex128) ** 2, 4 * len(symbols))).max()
    share = float(line / np.abs(squares).sum())
    return share if share * np.sqrt(len(squares)) > _LINE_SIGMAS else 0.0


def cut_significance(products: NDArray[np.complexfloating]) -> float:
    """The significance that r conj(c) is a header at only one end, as where samples were lost.

    A change of gain spoils the fit of the symbols but not that of their phases, so both must agree.
    """
    phases = products / np.maximum(np.abs(products), 1e-30)
    runs = np.array([[products, phases], [products[::-1], phases[::-1]]])
    counts = np.arange(1, len(products) + 1)
    energies = np.maximum(np.cumsum(np.abs(runs) ** 2, axis=-1), 1e-30)
    fits = np.abs(np.cumsum(runs, axis=-1)) ** 2 / (counts * energies)
    scores = likelihood(np.minimum(fits, _WHOLE_FIT), counts)
    gains = scores[..., _SHORTEST_PART - 1 :].max(axis=-1) - scores[..., -1]
    return float(gains.min(axis=1).max())


def share_their_errors(
    first: NDArray[np.complexfloating], second: NDArray[np.complexfloating]
) -> bool:
    """Whether two runs of r conj(c) stray from the header alike, as a repeated payload does."""
    if len(first) != len(second):
        return False
    first, second = first - first.mean(), second - second.mean()
    energy = np.vdot(first, first).real * np.vdot(second, second).real
    return bool(len(first) * abs(np.vdot(first, second)) ** 2 >= 6 * energy)
