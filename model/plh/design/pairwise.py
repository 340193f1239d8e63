"""The chance that the decoder prefers one rival to the word sent.

It depends on the words only through their lengths and their correlation. For Strategy 1 with
Gaussian payload it is a Marcum Q expression (Proakis, Digital Communications, appendix B). Real
payload is bounded, so it enters as the Gaussian whose tail has the same Chernoff exponent at the
decision boundary.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc, i0e, logsumexp, ndtr

from plh.codes.codebook import NORMALISED
from plh.codes.phases import QUARTER_TURNS
from plh.design.likeliest_error import TAIL_SUM, TOWARD_RIVAL, ErrorEvents, Rivals, TiltedPayload
from plh.design.modes import Mode, System

Floats = NDArray[np.float64]

_TILTS = 2.0 ** (np.arange(-24, 48) / 4)
_DIRECTIONS = np.exp(1j * np.pi / 16 * np.arange(8))
_BATCH = 256


class PairwiseErrors:
    """Strategy 1 for one mode: its payload's constellation at unit power, and its Es/N0."""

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

    def by_correlation(self, alpha: float, length: int, rival_length: int) -> Floats:
        """The chance for each correlation from 0 up that two π/2-BPSK words can have."""
        return self.chance(alpha, length, rival_length, np.arange(min(length, rival_length) + 1))

    def _payload_power(self, symbols: Floats, lead: Floats, noise: Floats) -> Floats:
        """The power of the Gaussian that stands for the sum of so many payload symbols."""
        gains = lead[..., None] * _TILTS - noise[..., None] * (_TILTS**2 / 4)
        exponent = (gains - symbols[..., None] * self._log_moments).max(axis=-1)
        return np.clip(lead**2 / np.maximum(exponent, 1e-9) - noise, 0, 2 * symbols)


class NormalisedErrors(PairwiseErrors):
    """The same for the normalised metric, from `plh.design.likeliest_error`."""

    def __init__(self, points: NDArray[np.complex128], esn0_db: float) -> None:
        super().__init__(points, esn0_db)
        self._payload = TiltedPayload(points, self._n0)
        self._batch = lru_cache(maxsize=256)(self._solve_batch)

    def by_correlation(self, alpha: float, length: int, rival_length: int) -> Floats:
        # One call costs about as much for many rivals as for one, so neighbours come along.
        count = max(1, _BATCH // length)
        batch, place = divmod(rival_length - 1, count)
        chances = self._batch(alpha, length, batch * count + 1, count)
        return chances[place, : min(length, rival_length) + 1].copy()

    def _solve_batch(self, alpha: float, length: int, first: int, count: int) -> Floats:
        rivals, correlations = np.mgrid[first : first + count, : length + 1]
        shortfall = np.minimum(rivals, length) - correlations
        possible = (shortfall >= 0) & (shortfall % 2 == 0)
        chances = np.ones(rivals.shape)
        chances[possible] = self.chance(alpha, length, rivals[possible], correlations[possible])
        return chances

    def chance(
        self, alpha: float | Floats, length: int, rival_length: ArrayLike, correlation: ArrayLike
    ) -> Floats:
        arrays = np.broadcast_arrays(alpha, np.asarray(rival_length, float), correlation)
        alphas, rival, overlap = (np.ravel(array) for array in arrays)
        shared = np.minimum(rival, length)
        overlap = np.minimum(overlap, shared)
        rivals = Rivals(rival, overlap + 0j, overlap, shared + 0j, length - shared + 0j)
        events = ErrorEvents(self._payload, self._n0, alphas, length, rivals)
        z, distance = events.likeliest()

        # The rival's sum may win at any phase. As in a Rice tail, that matters most where little
        # of the sum comes from the word sent, which fixes the phase.
        free_power = events.apart**2 / shared * self._n0 + events.payload_tail * (1 + self._n0)
        tied = overlap * np.abs(1 + events.shifts(z)[0]) / np.sqrt(free_power / 2 + 1e-9)
        free = np.hypot(z[TOWARD_RIVAL], z[TAIL_SUM] * (rival > length))
        phases = np.maximum(np.sqrt(2 * np.pi) * (tied + free) * i0e(tied * (tied + free)), 1)
        chance = np.minimum(ndtr(-distance) * phases, 1)
        # Words of one length share their energy, so both metrics rank them alike.
        exact = super().chance(0.0, length, length, overlap)
        return np.where(rival == length, exact, chance).reshape(arrays[0].shape)


def pairwise_errors(system: System, mode: Mode) -> PairwiseErrors:
    kind = NormalisedErrors if system.metric == NORMALISED else PairwiseErrors
    return kind(mode.word("0").points, system.esn0_db(mode))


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
