"""Importance sampling: draw windows at the decision boundary, then weigh them.

With g = L^(-α/2), the rival v beats the sent word w only if, for some phase φ and every ψ,

    Z = g_v Re(exp(-jφ) S_v) - g_w Re(exp(-jψ) S_w) + b (T_v - T_w) > 0,

where b is the weight of the energy T after a word: 0 in Strategy 1, while g is 1 in Strategy 2.
Each rival and φ gives one component of a mixture, which tilts the density of noise and payload
by exp(λZ). λ and ψ minimise the Chernoff bound E exp(λZ), and that bound sets how often the
component is drawn. The weights are exact for any decoder; only their spread depends on how near
its boundary lies to this one.

A coarse quantiser adds noise of its own, which cannot be tilted. On a strong signal that noise lets
rivals win which the channel alone never would. So for such a decoder a second set of components is
chosen as if the channel were that much noisier.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from plh.codes.phases import QUARTER_TURNS
from plh_sim.channel import Block, Channel
from plh_sim.rates.boundary import Boundary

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

_COMPONENT = np.dtype(
    [
        ("rival", "i8"),
        ("phase", "i8"),
        ("level", "i8"),
        ("own", "c16"),
        ("log_bound", "f8"),
        ("log_chance", "f8"),
    ]
)
"""`log_bound` normalises the tilted density. `log_chance` counts the quantiser's noise too."""


class TiltedSampler:
    def __init__(self, channel: Channel, boundary: Boundary) -> None:
        self._channel = channel
        code = channel.code
        self._sent = code.index(channel.modcod)
        self._length = channel.word.length
        self._gains = code.lengths ** (-boundary.alpha / 2)
        self._energy_weight = boundary.energy_weight
        # T_v - T_w counts a symbol with +1 where only w has one, and -1 where only v has.
        self._extra = np.abs(code.turns[self._sent]).astype("f4") - np.abs(code.turns).astype("f4")

        # What each word matches before the drift is applied. Over the payload its angles are
        # rounded to the grid, so that few tilted distributions serve every symbol.
        self._templates = code.symbols * channel.drift.conj()
        tails = self._templates[:, self._length :]
        self._in_tail = tails != 0
        self._tail_angles = np.rint(np.angle(tails) / (2 * np.pi) * _PHASES).astype(int)
        tails[:] = self._in_tail * _GRID[self._tail_angles % _PHASES]

        energy_tilts = -self._energy_weight * _TILTS
        scales = self._noise_scale(energy_tilts)
        self._linear, self._quadratic = scales * _TILTS, scales * energy_tilts
        self._projections = (channel.alphabet * _GRID[:_QUADRANT, None].conj()).real
        self._log_moments = logsumexp(self._payload_exponents(np.arange(len(_TILTS))), axis=2)
        self._log_moments += (self._noise_term(scales) - np.log(len(channel.alphabet)))[:, None]

        rivals = [
            index
            for index, length in enumerate(code.lengths)
            if index != self._sent and boundary.length in (None, length)
        ]
        nothing = np.empty((2, 0), _COMPONENT)
        mixtures = []
        for quantiser_noise in dict.fromkeys((0.0, boundary.quantiser_noise)):
            found = [self._against(rival, quantiser_noise) for rival in rivals]
            full, soft = np.concatenate([nothing, *found], axis=1)
            mixtures.append(_mixture(full, soft))
        self.union_bound = float(np.exp(full["log_chance"]).sum())
        """The sum of the Chernoff bounds, which the CER at this boundary stays under."""
        self._components, shares = map(np.concatenate, zip(*mixtures, strict=True))
        self._shares = shares / len(mixtures)
        self._levels, self._level_rows = np.unique(self._components["level"], return_inverse=True)
        self._payload_cdf = self._stacked_cdf()
        # λZ is the real part of each word's sum times the conjugate of its coefficient.
        tilts = _TILTS[self._components["level"]]
        self._on_rival = tilts * _GRID[self._components["phase"]]
        gain_ratios = self._gains[self._sent] / self._gains[self._components["rival"]]
        self._on_sent = -tilts * gain_ratios * self._components["own"]
        self._on_energy = tilts * self._energy_weight
        self._by_rival = self._log_ratio_coefficients()

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Block, Block]:
        """Transmitted windows and their noise, most of them tilted."""
        sent, noise = self._channel.transmit(rng, count), self._channel.noise(rng, count)
        picks = np.searchsorted(np.cumsum(self._shares), rng.random(count))
        rows = np.flatnonzero(picks < len(self._shares))
        picks = picks[rows]
        rivals = self._components["rival"][picks]
        shift = self._on_rival[picks, None] * self._templates[rivals]
        shift += self._on_sent[picks, None] * self._templates[self._sent]
        shift *= self._channel.n0 / 2

        trial, place = np.nonzero(self._in_tail[rivals])
        angles = self._tail_angles[rivals[trial], place] + self._components["phase"][picks[trial]]
        quadrants, angles = np.divmod(angles % _PHASES, _QUADRANT)
        tables = self._level_rows[picks[trial]] * _QUADRANT + angles
        alphabet = self._channel.alphabet
        points = np.searchsorted(self._payload_cdf, tables + rng.random(len(tables)), "right")
        sent[rows[trial], self._length + place] = (
            alphabet[points % len(alphabet)] * QUARTER_TURNS[quadrants]
        )
        if self._energy_weight:
            scales = self._noise_scale(self._on_energy[picks, None] * self._extra[rivals])
            shift = scales * shift + (scales - 1) * sent[rows]
            noise[rows] *= np.sqrt(scales)
        noise[rows] += shift
        return sent, noise

    def weights(self, noisy: Block) -> NDArray[np.float64]:
        """The channel's density over the mixture's, for windows that `receive` has not turned."""
        if not len(self._shares):
            return np.ones(len(noisy))
        sums = self._templates.conj() @ noisy.T
        energies = self._extra @ np.abs(noisy.T) ** 2
        statistics = np.ones((6, len(noisy)), np.float32)
        statistics[:2] = sums[self._sent].real, sums[self._sent].imag
        log_ratios = np.full((len(self._by_rival) + 1, len(noisy)), np.log(_PLAIN_SHARE))
        for log_ratio, (rival, coefficients) in zip(log_ratios[1:], self._by_rival, strict=True):
            statistics[2:5] = sums[rival].real, sums[rival].imag, energies[rival]
            exponents = coefficients @ statistics
            peaks = exponents.max(axis=0)
            exponents -= peaks
            log_ratio[:] = peaks + np.log(np.exp(exponents, out=exponents).sum(axis=0))
        return np.exp(-logsumexp(log_ratios, axis=0))

    def _log_ratio_coefficients(self) -> list[tuple[int, NDArray[np.float32]]]:
        """By rival, a row per component, whose log density is linear in six statistics."""
        own, other = self._on_sent, self._on_rival
        offsets = np.log(self._shares) - self._components["log_bound"]
        columns = own.real, own.imag, other.real, other.imag, self._on_energy, offsets
        rows = np.array(columns, np.float32).T
        order = np.argsort(self._components["rival"], kind="stable")
        rivals, starts = np.unique(self._components["rival"][order], return_index=True)
        return list(zip(rivals.tolist(), np.split(rows[order], starts[1:]), strict=False))

    def _against(self, rival: int, quantiser_noise: float) -> NDArray[np.void]:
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
        payload = counts[(np.arange(_QUADRANT) - np.arange(_PHASES)[:, None]) % _QUADRANT]
        log_bounds = mean[..., None] * _TILTS + variance[..., None] * (_TILTS**2 / 2)
        log_bounds += (payload @ self._log_moments.T)[:, None]
        if self._energy_weight and code.lengths[rival] < self._length:
            log_bounds += self._surplus_term(code.lengths[rival], own)

        log_chances = log_bounds
        if quantiser_noise:
            log_chances = log_bounds + energy[..., None] * (quantiser_noise * _TILTS**2 / 4)
        least = log_chances.reshape(_PHASES, -1).argmin(axis=1)
        own_choice, level = np.divmod(least, len(_TILTS))
        found = np.empty((2, _PHASES), _COMPONENT)
        found["rival"], found["phase"], found["own"] = rival, np.arange(_PHASES), own[own_choice]
        found["level"] = level, np.maximum(level - _SOFT_LEVELS, 0)
        found["log_bound"] = log_bounds[found["phase"], own_choice, found["level"]]
        found["log_chance"] = log_chances[found["phase"], own_choice, found["level"]]
        return found

    def _noise_scale(self, energy_tilts: np.ndarray) -> NDArray[np.float64]:
        """What a tilt by exp(q |r|²) does to the noise power. Past q N0 = 1 no density exists."""
        return 1 / np.maximum(1 - energy_tilts * self._channel.n0, 1e-12)

    def _noise_term(self, scales: NDArray[np.float64]) -> NDArray[np.float64]:
        """What that adds to one symbol's log moment, at each level."""
        return np.log(scales) + (scales - 1) * _TILTS**2 * self._channel.n0 / 4

    def _surplus_term(self, rival_length: int, own: NDArray[np.complex128]) -> NDArray[np.float64]:
        """What the energy of the sent word past a shorter rival adds, by ψ and level."""
        energy_tilts = self._energy_weight * _TILTS
        scales = self._noise_scale(energy_tilts)
        drift = self._channel.drift[rival_length : self._length]
        term = len(drift) * (self._noise_term(scales) + scales * energy_tilts)
        term = term - (scales - 1) * _TILTS * (drift.sum() / own).real[:, None]
        return np.where(energy_tilts * self._channel.n0 < 0.9, term, np.inf)

    def _payload_exponents(self, levels: NDArray[np.int64]) -> NDArray[np.float64]:
        """By level, angle and symbol: the log of the factor by which a tilt favours a symbol."""
        energies = np.abs(self._channel.alphabet) ** 2
        linear, quadratic = self._linear[levels, None, None], self._quadratic[levels, None, None]
        return linear * self._projections + quadratic * energies

    def _stacked_cdf(self) -> NDArray[np.float64]:
        """Each tilted payload distribution's CDF plus its row number, so one search draws all."""
        exponents = self._payload_exponents(self._levels)
        cdf = np.cumsum(np.exp(exponents - exponents.max(axis=2, keepdims=True)), axis=2)
        cdf = (cdf / cdf[..., -1:]).reshape(-1, cdf.shape[-1])
        return (cdf + np.arange(len(cdf))[:, None]).ravel()


def _mixture(
    full: NDArray[np.void], soft: NDArray[np.void]
) -> tuple[NDArray[np.void], NDArray[np.float64]]:
    """The components that matter, and the share of the trials that each gets."""
    if not len(full):
        return full, np.empty(0)
    mass = np.exp(full["log_chance"] - logsumexp(full["log_chance"]))
    order = np.argsort(mass)
    kept = order[np.cumsum(mass[order]) > _NEGLECTED]
    mass = mass[kept] / mass[kept].sum()
    shares = np.concatenate([mass * (1 - _PLAIN_SHARE - _SOFT_SHARE), mass * _SOFT_SHARE])
    return np.concatenate([full[kept], soft[kept]]), shares
