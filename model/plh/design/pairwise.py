"""The chance that Strategy 1 prefers one rival to the word sent.

It depends on the words only through their lengths and their correlation. With Gaussian payload it
is a Marcum Q expression (Proakis, Digital Communications, appendix B). Real payload is bounded, so
it enters as the Gaussian whose tail has the same Chernoff exponent at the decision boundary.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc, i0e, logsumexp

from plh.codes.phases import QUARTER_TURNS

Floats = NDArray[np.float64]

_TILTS = 2.0 ** (np.arange(-24, 48) / 4)
_DIRECTIONS = np.exp(1j * np.pi / 16 * np.arange(8))


class PairwiseErrors:
    """For one mode: its payload's constellation at unit power, and its Es/N0."""

    def __init__(self, points: NDArray[np.complex128], esn0_db: float) -> None:
        self._n0 = 10 ** (-esn0_db / 10)
        alphabet = np.outer(QUARTER_TURNS, points).ravel()
        along = (_DIRECTIONS[:, None] * alphabet).real
        moments = logsumexp(_TILTS[:, None, None] * along, axis=2) - np.log(len(alphabet))
        self._log_moments = moments.max(axis=1)

    def chance(
        self, alpha: float | Floats, length: int, rival_length: ArrayLike, correlation: ArrayLike
    ) -> Floats:
        """`correlation` is |Σ w conj(v)| over the symbols that both words have."""
        rival = np.asarray(rival_length, float)
        overlap = np.minimum(correlation, np.minimum(rival, length))
        ratio = (rival / length) ** (alpha / 2)
        # The rival wins if |S_v| > ratio |S_w|.
        lead = ratio * length - overlap
        noise = (rival + ratio**2 * length - 2 * ratio * overlap) * self._n0
        payload = self._payload_power(np.maximum(rival - length, 0), lead, noise)
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = _outweighs(
                means=(overlap, ratio * length),
                powers=(rival * self._n0 + payload, ratio**2 * length * self._n0),
                covariance=ratio * overlap * self._n0,
            )
        return np.where(lead > 1e-9, np.minimum(chance, 1.0), 1.0)

    def _payload_power(self, symbols: Floats, lead: Floats, noise: Floats) -> Floats:
        """The power of the Gaussian that stands for the sum of so many payload symbols."""
        gains = lead[..., None] * _TILTS - noise[..., None] * (_TILTS**2 / 4)
        exponent = (gains - symbols[..., None] * self._log_moments).max(axis=-1)
        return np.clip(lead**2 / np.maximum(exponent, 1e-9) - noise, 0, 2 * symbols)


def _outweighs(
    means: tuple[Floats, Floats], powers: tuple[Floats, Floats], covariance: Floats
) -> Floats:
    """P(|X| > |Y|) for jointly circular Gaussians with real means, of which Y's is the larger."""
    (x, y), (x_power, y_power) = means, powers
    determinant = x_power * y_power - covariance**2
    skew = (y_power - x_power) / (2 * determinant)
    root = np.sqrt(skew**2 + 1 / determinant)
    lower, upper = root - skew, root + skew
    spread = x**2 * y_power + y**2 * x_power - 2 * x * y * covariance
    lead = y**2 - x**2
    scale = 2 * lower * upper / (2 * root) ** 2
    a = np.sqrt(np.maximum(scale * lower * (spread * upper - lead), 0))
    b = np.sqrt(scale * upper * (spread * lower + lead))
    # Corazza and Ferrari's bound stands for Q1(a, b). It is within a few percent in the tail.
    peak = lower / (2 * root) * np.exp(-((b - a) ** 2) / 2)
    return i0e(a * b) * (peak + a * np.sqrt(np.pi / 2) * erfc((b - a) / np.sqrt(2)))
