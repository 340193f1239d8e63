"""Importance sampling for the normalised metric, whose decision boundary is curved.

Each rival and each phase of its sum gives one component of a mixture, centred on the likeliest
such error. A component shifts and widens the noise on the word sent, and tilts the payload under
a longer rival. The weights are exact; only their spread depends on how good the aim is.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp

from plh.codes.phases import QUARTER_TURNS
from plh.design.likeliest_error import ErrorEvents, Floats, Rivals, TiltedPayload
from plh_sim.channel import Block, Channel
from plh_sim.rates.boundary import Boundary

_PLAIN_SHARE = 0.05
_BIASES = ((0.45, 1.0, 0.4), (0.25, 1.0, 1.0), (0.25, 0.75, 1.0))
"""A share of the trials, how far toward the likeliest error they go, and their least noise power.

A short rival wins where its noise happens to be weak, but weak noise alone misses other errors."""
_NEGLECTED = 1e-4
_PHASES = 32
_QUADRANT = _PHASES // 4
_GRID = np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES)

_COMPONENT = np.dtype(
    [
        *((name, "i8") for name in ("rival", "phase")),
        *((name, "c16") for name in ("on_sent", "on_rival", "on_tail")),  # the noise's mean
        *((name, "f8") for name in ("power", "tail_power")),  # its power, over N0
        *((name, "f8") for name in ("mean_tilt", "energy_tilt", "share")),
    ]
)


class NormalisedSampler:
    """`tail` is the sent word past a shorter rival's end, and `shared` what both words cover."""

    def __init__(self, channel: Channel, boundary: Boundary) -> None:
        self._channel, code = channel, channel.code
        self._sent, self._length = code.index(channel.modcod), channel.word.length
        self._word = channel.word.symbols
        # What each word matches before the drift is applied, with the payload's angles on a grid.
        templates = code.symbols * channel.drift.conj()
        self._heads, later = np.split(templates, [self._length], axis=1)
        self._in_shared, self._in_payload = self._heads != 0, later != 0
        self._angles = np.rint(np.angle(later) / (2 * np.pi) * _PHASES).astype(int)
        self._payloads = self._in_payload * _GRID[self._angles % _PHASES]
        self._own_shared = self._heads[self._sent] * self._in_shared
        self._own_tail = self._heads[self._sent] * ~self._in_shared

        mixtures = [
            self._mixture(boundary.alpha, quantiser_noise)
            for quantiser_noise in dict.fromkeys((0.0, boundary.quantiser_noise))
        ]
        self.union_bound = max(bound for _, bound in mixtures)
        """The sum of exp(-|z|² / 2), which is well over the CER wherever that can be checked."""
        self._components = np.sort(np.concatenate([found for found, _ in mixtures]), order="rival")
        self._components["share"] /= len(mixtures)
        self._table_rows, self._payload_cdf, payload_terms = self._payload_tables()
        self._coefficients = self._log_ratio_coefficients(payload_terms)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Block, Block]:
        """Transmitted windows and their noise, most of them tilted."""
        channel, length = self._channel, self._length
        sent, noise = channel.transmit(rng, count), channel.noise(rng, count)
        picks = np.searchsorted(np.cumsum(self._components["share"]), rng.random(count))
        rows = np.flatnonzero(picks < len(self._components))
        picks = picks[rows]
        chosen = self._components[picks][:, None]
        rivals = chosen["rival"][:, 0]
        powers = np.where(self._in_shared[rivals], chosen["power"], chosen["tail_power"])
        noise[rows, :length] = noise[rows, :length] * np.sqrt(powers) + self._means(chosen)

        trial, place = np.nonzero(self._in_payload[rivals])
        mean_tilt, energy_tilt, phase = (
            chosen[name][trial, 0] for name in ("mean_tilt", "energy_tilt", "phase")
        )
        angles = (self._angles[rivals[trial], place] + phase) % _PHASES
        tables = self._table_rows[picks[trial], angles % _QUADRANT]
        points = np.searchsorted(self._payload_cdf, tables + rng.random(len(tables)), "right")
        alphabet = channel.alphabet
        symbols = alphabet[points % len(alphabet)] * QUARTER_TURNS[angles // _QUADRANT]
        scale, at = 1 / (1 + energy_tilt * channel.n0), (rows[trial], length + place)
        sent[at] = symbols
        received = scale * (symbols + mean_tilt * channel.n0 / 2 * _GRID[angles])
        noise[at] = received - symbols + noise[at] * np.sqrt(scale)
        return sent, noise

    def weights(self, noisy: Block) -> Floats:
        """The channel's density over the mixture's, for windows that `receive` has not turned."""
        noise = noisy[:, : self._length].T - self._word[:, None]
        payload = noisy[:, self._length :].T.astype(complex)
        noise_energies, payload_energies = np.abs(noise) ** 2, np.abs(payload) ** 2
        rivals, starts = np.unique(self._components["rival"], return_index=True)
        log_ratios = np.full((len(rivals) + 1, len(noisy)), np.log(_PLAIN_SHARE))
        parts = np.split(self._coefficients, starts[1:])
        for log_ratio, rival, coefficients in zip(log_ratios[1:], rivals, parts, strict=True):
            shapes = np.conj([self._own_shared[rival], self._heads[rival], self._own_tail[rival]])
            sums = np.vstack([shapes @ noise, self._payloads[rival].conj() @ payload])
            energies = np.array([self._in_shared[rival], ~self._in_shared[rival]]) @ noise_energies
            later = self._in_payload[rival] @ payload_energies
            statistics = np.vstack([sums.real, sums.imag, energies, later, np.ones(len(noisy))])
            exponents = coefficients @ statistics
            peaks = exponents.max(axis=0)
            log_ratio[:] = peaks + np.log(np.exp((exponents - peaks).astype("f4")).sum(axis=0))
        return np.exp(-logsumexp(log_ratios, axis=0))

    def _mixture(self, alpha: float, quantiser_noise: float) -> tuple[NDArray[np.void], float]:
        """The components that matter, chosen as if the quantiser's noise were the channel's."""
        channel = self._channel
        others = np.delete(np.arange(len(channel.code)), self._sent)
        rival, phase = (grid.ravel() for grid in np.meshgrid(others, np.arange(_PHASES)))
        turn = _GRID[phase]
        rivals = Rivals(
            length=channel.code.lengths[rival].astype(float),
            correlation=(self._heads.conj() @ self._heads[self._sent])[rival] / turn,
            rival_sum=((self._heads.conj() @ self._word)[rival] / turn).real,
            shared_sum=(self._own_shared.conj() @ self._word)[rival],
            tail_sum=(self._own_tail.conj() @ self._word)[rival],
        )
        n0 = channel.n0 + quantiser_noise
        payload = TiltedPayload(channel.alphabet[: len(channel.alphabet) // 4], n0)
        events = ErrorEvents(payload, n0, alpha, self._length, rivals)
        z, distance = events.likeliest()
        mass = np.exp(log_ndtr(-distance) - logsumexp(log_ndtr(-distance)))
        order = np.argsort(mass)
        kept = order[np.cumsum(mass[order]) > _NEGLECTED]

        found = np.empty((len(_BIASES), len(rival)), _COMPONENT)
        found["rival"], found["phase"] = rival, phase
        own_share = channel.n0 / n0  # the quantiser must supply the rest by itself
        for row, (share, reach, least) in zip(found, _BIASES, strict=True):
            along, toward, tail = (own_share * shift for shift in events.shifts(reach * z))
            toward = toward * turn / np.maximum(events.apart, 1e-3)
            row["on_rival"] = toward * events.shared
            row["on_sent"] = along - toward * (rivals.correlation * turn).conj()
            row["on_tail"] = tail * events.own_phase
            spreads = zip(events.spreads(reach * z), events.freedoms, strict=True)
            for name, (spread, freedom) in zip(("power", "tail_power"), spreads, strict=True):
                row[name] = 1 / (
                    1 - own_share * (1 - freedom / np.maximum(spread, least * freedom))
                )
            row["mean_tilt"], row["energy_tilt"] = payload.tilt(events.payload_point(reach * z))
            row["share"] = share * mass / mass[kept].sum()
        return found[:, kept].ravel(), float(np.exp(-(distance**2) / 2).sum())

    def _means(self, components: NDArray[np.void]) -> NDArray[np.complex128]:
        """The noise's mean on each symbol of the word, for a column of components."""
        rivals = components["rival"][:, 0]
        means = components["on_sent"] * self._own_shared[rivals]
        means += components["on_rival"] * self._heads[rivals]
        return means + components["on_tail"] * self._own_tail[rivals]

    def _payload_tables(self) -> tuple[NDArray[np.int64], Floats, Floats]:
        """A table of the tilted symbols for each component and each angle that its rival has.

        Gives each pair's row; all CDFs, each plus its row number so that one search draws from
        them all; and each component's log normaliser.
        """
        components, alphabet, n0 = self._components, self._channel.alphabet, self._channel.n0
        angles = np.arange(_QUADRANT)
        at_angle = self._in_payload[..., None] & (self._angles[..., None] % _QUADRANT == angles)
        unturned = (angles - components["phase"][:, None]) % _QUADRANT
        counts = at_angle.sum(axis=1)[components["rival"][:, None], unturned]
        component, angle = np.nonzero(counts)
        mean_tilt, energy_tilt = (
            components["mean_tilt"][component, None],
            components["energy_tilt"][component, None],
        )
        scale = 1 / (1 + energy_tilt * n0)
        along = (alphabet / _GRID[:_QUADRANT, None]).real[angle]
        exponents = scale * (
            mean_tilt * along - energy_tilt * np.abs(alphabet) ** 2 + mean_tilt**2 * n0 / 4
        )
        peaks = exponents.max(axis=1, keepdims=True)
        cdf = np.cumsum(np.exp(exponents - peaks), axis=1)
        log_moments = (peaks + np.log(scale * cdf[:, -1:] / len(alphabet)))[:, 0]
        terms = np.bincount(component, counts[component, angle] * log_moments, len(components))
        rows = np.zeros_like(counts)
        rows[component, angle] = np.arange(len(component))
        stacked = cdf / cdf[:, -1:] + np.arange(len(cdf))[:, None]
        return rows, stacked.ravel(), terms.astype(float)

    def _log_ratio_coefficients(self, payload_terms: Floats) -> Floats:
        """A row per component, whose log density ratio is linear in twelve statistics."""
        one, n0 = self._components, self._channel.n0
        power, tail_power = one["power"], one["tail_power"]
        shifts = [one["on_sent"] / power, one["on_rival"] / power, one["on_tail"] / tail_power]
        on_sums = np.vstack([2 / n0 * np.array(shifts), one["mean_tilt"] * _GRID[one["phase"]]])
        on_energies = [(1 - 1 / power) / n0, (1 - 1 / tail_power) / n0, -one["energy_tilt"]]
        powers = np.where(self._in_shared[one["rival"]], power[:, None], tail_power[:, None])
        costs = np.log(powers) + np.abs(self._means(one[:, None])) ** 2 / (powers * n0)
        offsets = np.log(one["share"]) - costs.sum(axis=1) - payload_terms
        return np.vstack([on_sums.real, on_sums.imag, on_energies, offsets]).T
