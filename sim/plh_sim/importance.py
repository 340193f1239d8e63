"""Importance sampling for Strategy 1: draw windows at the decision boundary, then weigh them.

With g = L^(-α/2), the rival v beats the sent word w only if, for some phase φ and every ψ,

    Z = g_v Re(exp(-jφ) S_v) - g_w Re(exp(-jψ) S_w) > 0.

Each rival and φ gives one component of a mixture, which tilts the density of noise and payload
by exp(λZ). λ and ψ minimise the Chernoff bound E exp(λZ), and that bound sets how often the
component is drawn. The weights are exact for any decoder; only their spread depends on how near
its boundary lies to Strategy 1's.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from plh.phases import QUARTER_TURNS
from plh_sim.channel import Block, Channel

_PLAIN_SHARE = 0.05
"""Untilted trials, which cap every weight at 20."""
_SOFT_SHARE = 0.1
"""Trials tilted part of the way, for decoders that fail short of the float boundary."""
_SOFT_LEVELS = 4
_NEGLECTED = 1e-4
_PHASES = 32
_QUADRANT = _PHASES // 4
_GRID = np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES)
_OWN_PHASES = np.exp(1j * np.radians([0, 6, -6, 14, -14, 25, -25, 40, -40]))
_TILTS = 2.0 ** (np.arange(-64, 200) / 8)
"""The levels of λ g_v. A grid lets components share their payload distributions."""
_TERMS_AT_ONCE = 1 << 17

_COMPONENT = np.dtype(
    [("rival", "i8"), ("phase", "i8"), ("level", "i8"), ("own", "c16"), ("log_bound", "f8")]
)


class TiltedSampler:
    def __init__(self, channel: Channel, alpha: float) -> None:
        self._channel = channel
        code = channel.code
        self._sent = code.index(channel.modcod)
        self._length = channel.word.length
        self._gains = code.lengths ** (-alpha / 2)

        # What each word matches before the drift is applied. Over the payload its angles are
        # rounded to the grid, so that few tilted distributions serve every symbol.
        self._templates = code.symbols * channel.drift.conj()
        tails = self._templates[:, self._length :]
        self._in_tail = tails != 0
        self._tail_angles = np.rint(np.angle(tails) / (2 * np.pi) * _PHASES).astype(int)
        tails[:] = self._in_tail * _GRID[self._tail_angles % _PHASES]

        self._projections = (channel.alphabet * _GRID[:_QUADRANT, None].conj()).real
        self._log_moments = np.array(
            [logsumexp(tilt * self._projections, axis=1) for tilt in _TILTS]
        ) - np.log(len(channel.alphabet))

        rivals = [index for index in range(len(code)) if index != self._sent]
        full, soft = np.concatenate([self._against(rival) for rival in rivals], axis=1)
        self.union_bound = float(np.exp(logsumexp(full["log_bound"])))
        """The sum of the Chernoff bounds, which Strategy 1's CER stays under."""
        self._components, self._shares = _mixture(full, soft)
        self._levels, self._level_rows = np.unique(self._components["level"], return_inverse=True)
        self._payload_cdf = self._stacked_cdf()
        # λZ is the real part of each word's sum times the conjugate of its coefficient.
        tilts = _TILTS[self._components["level"]]
        self._on_rival = tilts * _GRID[self._components["phase"]]
        gain_ratios = self._gains[self._sent] / self._gains[self._components["rival"]]
        self._on_sent = -tilts * gain_ratios * self._components["own"]

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Block, Block]:
        """Transmitted windows and their noise, most of them tilted."""
        sent, noise = self._channel.transmit(rng, count), self._channel.noise(rng, count)
        picks = np.searchsorted(np.cumsum(self._shares), rng.random(count))
        rows = np.flatnonzero(picks < len(self._shares))
        picks = picks[rows]
        rivals = self._components["rival"][picks]
        shift = self._on_rival[picks, None] * self._templates[rivals]
        shift += self._on_sent[picks, None] * self._templates[self._sent]
        noise[rows] += shift * (self._channel.n0 / 2)

        trial, place = np.nonzero(self._in_tail[rivals])
        angles = self._tail_angles[rivals[trial], place] + self._components["phase"][picks[trial]]
        quadrants, angles = np.divmod(angles % _PHASES, _QUADRANT)
        tables = self._level_rows[picks[trial]] * _QUADRANT + angles
        alphabet = self._channel.alphabet
        points = np.searchsorted(self._payload_cdf, tables + rng.random(len(tables)), "right")
        sent[rows[trial], self._length + place] = (
            alphabet[points % len(alphabet)] * QUARTER_TURNS[quadrants]
        )
        return sent, noise

    def weights(self, noisy: Block) -> NDArray[np.float64]:
        """The channel's density over the mixture's, for windows that `receive` has not turned."""
        offsets = np.log(self._shares) - self._components["log_bound"]
        matched = self._templates.conj().T
        log_ratios = np.empty(len(noisy))
        step = max(1, _TERMS_AT_ONCE // len(offsets))
        for start in range(0, len(noisy), step):
            sums = noisy[start : start + step] @ matched
            terms = sums[:, self._components["rival"]] * self._on_rival.conj()
            terms += sums[:, self._sent, None] * self._on_sent.conj()
            exponents = terms.real + offsets
            peaks = exponents.max(axis=1, keepdims=True)
            ratios = np.exp((exponents - peaks).astype(np.float32)).sum(axis=1)
            log_ratios[start : start + step] = peaks[:, 0] + np.log(ratios)
        return np.exp(-np.logaddexp(log_ratios, np.log(_PLAIN_SHARE)))

    def _against(self, rival: int) -> NDArray[np.void]:
        """The full and the soft component for each phase of one rival."""
        code = self._channel.code
        word = code.symbols[self._sent]
        own_mean = np.vdot(self._templates[self._sent], word)
        own = _OWN_PHASES * np.exp(1j * np.angle(own_mean))
        ratio = self._gains[self._sent] / self._gains[rival]

        # The mean and the noise variance of Z / g_v, by φ and ψ.
        phases = _GRID[:, None]
        mean = (np.vdot(self._templates[rival], word) / phases - ratio * own_mean / own).real
        overlap = (np.vdot(word, code.symbols[rival]) * phases / own).real
        energy = code.lengths[rival] + ratio**2 * self._length - 2 * ratio * overlap
        variance = energy * self._channel.n0 / 2

        angles = self._tail_angles[rival, self._in_tail[rival]] % _QUADRANT
        counts = np.bincount(angles, minlength=_QUADRANT)
        payload = np.array([np.roll(counts, phase) for phase in range(_PHASES)])
        log_bounds = mean[..., None] * _TILTS + variance[..., None] * (_TILTS**2 / 2)
        log_bounds += (payload @ self._log_moments.T)[:, None]

        least = log_bounds.reshape(_PHASES, -1).argmin(axis=1)
        own_choice, level = np.divmod(least, len(_TILTS))
        found = np.empty((2, _PHASES), _COMPONENT)
        found["rival"], found["phase"], found["own"] = rival, np.arange(_PHASES), own[own_choice]
        found["level"] = level, np.maximum(level - _SOFT_LEVELS, 0)
        found["log_bound"] = log_bounds[found["phase"], own_choice, found["level"]]
        return found

    def _stacked_cdf(self) -> NDArray[np.float64]:
        """Each tilted payload distribution's CDF plus its row number, so one search draws all."""
        exponents = _TILTS[self._levels, None, None] * self._projections
        cdf = np.cumsum(np.exp(exponents - exponents.max(axis=2, keepdims=True)), axis=2)
        cdf = (cdf / cdf[..., -1:]).reshape(-1, cdf.shape[-1])
        return (cdf + np.arange(len(cdf))[:, None]).ravel()


def _mixture(
    full: NDArray[np.void], soft: NDArray[np.void]
) -> tuple[NDArray[np.void], NDArray[np.float64]]:
    """The components that matter, and the share of the trials that each gets."""
    mass = np.exp(full["log_bound"] - logsumexp(full["log_bound"]))
    order = np.argsort(mass)
    kept = order[np.cumsum(mass[order]) > _NEGLECTED]
    mass = mass[kept] / mass[kept].sum()
    shares = np.concatenate([mass * (1 - _PLAIN_SHARE - _SOFT_SHARE), mass * _SOFT_SHARE])
    return np.concatenate([full[kept], soft[kept]]), shares
