"""The likeliest way in which one rival beats the word sent, under the normalised metric.

Both metrics depend on a window through a few sums and energies. Each of those is written as a
function of standard normal variables z, and the nearest z at which the metrics tie is found by
iteration: the first-order reliability method. The chance of the error is then about Q(|z|).
Code design adds up these chances, and importance sampling aims its trials at these points.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh.codes.phases import QUARTER_TURNS

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

TOWARD_SENT, ACROSS_SENT, TOWARD_RIVAL, SPREAD, TAIL_SUM, TAIL_ENERGY = range(6)
"""The rows of z. Four set the noise on the symbols that both words have, and two set the tail,
which is what only the longer word has."""

_ITERATIONS = 24
_NUDGE = 1e-3
_NUDGES = np.eye(6, 7, 1)[..., None] * _NUDGE
_ANGLES, _RADII, _RADIUS_STEP = 33, 97, 1 / 16
_DIRECTIONS = np.exp(1j * np.pi / 16 * np.arange(8))


@dataclass(frozen=True)
class Rivals:
    """An entry for each rival. Its sum is taken along one phase, and sums here have no noise."""

    length: Floats
    correlation: Complexes
    """Σ w conj(v) over the symbols that both words have."""
    rival_sum: Floats
    """The rival's sum over those symbols."""
    shared_sum: Complexes
    """The sent word's sum over those symbols."""
    tail_sum: Complexes
    """The sent word's sum over the symbols past the rival's end."""


class TiltedPayload:
    """Noisy payload, tilted toward a word by exp(mean_tilt · Re r - energy_tilt · |r|²).

    A table gives what each tilt does, at the point z whose |z|² / 2 is its cost in nats a symbol.
    """

    def __init__(self, points: Complexes, n0: float) -> None:
        alphabet = np.outer(QUARTER_TURNS, points).ravel()
        easiest = _DIRECTIONS[np.exp(3 * np.outer(_DIRECTIONS, alphabet).real).sum(axis=1).argmax()]
        statistics = (alphabet * easiest).real + 1j * np.abs(alphabet) ** 2
        statistics, counts = np.unique(statistics.round(2), return_counts=True)
        along, energies = statistics.real, np.maximum(statistics.imag, statistics.real**2)

        angles = np.linspace(0, np.pi / 2, _ANGLES)[:, None, None]
        sizes = np.append(0, np.geomspace(0.03, 3000, 63))[:, None]
        energy_spread = np.sqrt(np.var(np.abs(alphabet) ** 2) + 2 * n0 + n0**2)
        mean_tilt = sizes * np.cos(angles) / np.sqrt((1 + n0) / 2)
        energy_tilt = sizes * np.sin(angles) / energy_spread
        scale = 1 / (1 + energy_tilt * n0)
        exponents = scale * (mean_tilt * along - energy_tilt * energies + mean_tilt**2 * n0 / 4)
        peak = exponents.max(axis=2, keepdims=True)
        shares = np.exp(exponents - peak) * (counts / counts.sum())
        total = shares.sum(axis=2, keepdims=True)
        sent_along, sent_energy = ((shares @ one)[..., None] / total for one in (along, energies))
        mean = scale * (sent_along + mean_tilt * n0 / 2)
        energy = scale**2 * (sent_energy + sent_along * mean_tilt * n0 + (mean_tilt * n0 / 2) ** 2)
        energy += scale * n0
        cost = mean_tilt * mean - energy_tilt * energy - peak - np.log(total * scale)

        radii = np.maximum.accumulate(np.sqrt(2 * np.maximum(cost[..., 0], 0)), axis=1)
        grid = np.arange(_RADII) * _RADIUS_STEP
        self._moments, self._tilts = (
            np.concatenate([np.interp(grid, *ray) for ray in zip(radii, pair[..., 0], strict=True)])
            for pair in (mean + 1j * energy, mean_tilt + 1j * energy_tilt)
        )

    def moments(self, z: Floats) -> tuple[Floats, Floats]:
        """The mean of Re r, and that of |r|²."""
        return _interpolate(self._moments, z)

    def tilt(self, z: Floats) -> tuple[Floats, Floats]:
        """The mean_tilt and the energy_tilt."""
        return _interpolate(self._tilts, z)


class ErrorEvents:
    """The word sent against each of some rivals."""

    def __init__(
        self, payload: TiltedPayload, n0: float, alpha: float | Floats, length: int, rivals: Rivals
    ) -> None:
        self.payload, self.n0, self.length, self.rivals = payload, n0, length, rivals
        self.shared = np.minimum(rivals.length, length)
        self.own_tail, self.payload_tail = length - self.shared, rivals.length - self.shared
        self.apart = np.sqrt(np.maximum(self.shared**2 - np.abs(rivals.correlation) ** 2, 0))
        """What the rival's sum gains from a unit step at right angles to the word sent."""
        self._weight = (rivals.length / length) ** (1 - alpha / 2)
        self._shared_step = np.sqrt(n0 / 2 / self.shared)
        self._tail_step = np.sqrt(n0 / 2 / np.maximum(self.own_tail, 1))
        total = rivals.shared_sum + rivals.tail_sum
        self.own_phase = np.exp(1j * np.angle(total))
        # A carrier offset leaves some of the signal itself at right angles to the word sent.
        explained = (rivals.correlation * rivals.shared_sum).real
        self._leakage = (rivals.rival_sum * self.shared - explained) / np.maximum(self.apart, 1e-3)

    def likeliest(self) -> tuple[Floats, Floats]:
        """z, with a column for each rival, and its distance from 0."""
        z = np.zeros((6, len(self.shared)))
        damping, last_slide = np.full(len(self.shared), 0.7), np.zeros_like(z)
        for _ in range(_ITERATIONS):
            differences = self._metric_difference(z[:, None] + _NUDGES)
            gradient = (differences[1:] - differences[0]) / _NUDGE
            gradient[TAIL_ENERGY] = np.maximum(gradient[TAIL_ENERGY], 0)
            steepness = np.sqrt((gradient**2).sum(axis=0)) + 1e-12
            normal, short_by = gradient / steepness, -differences[0] / steepness
            along = (z * normal).sum(axis=0)
            # Step to the tie, and slide along it toward 0: less far each time that overshoots.
            slide = along * normal - z
            damping *= np.where((slide * last_slide).sum(axis=0) < 0, 0.6, 1)
            reach = 3 + np.abs(along) / 2
            step = np.clip(short_by, -np.minimum(reach, np.maximum(along, 0)), reach)
            z, last_slide = z + step * normal + damping * slide, slide
        return z, np.sqrt((z**2).sum(axis=0)) + np.maximum(short_by - step, 0)

    def shifts(self, z: Floats) -> tuple[Complexes, Floats, Floats]:
        """The noise's mean a symbol: along the word sent, toward the rival, and in its own tail."""
        along = (z[TOWARD_SENT] + 1j * z[ACROSS_SENT]) * self._shared_step
        return along, z[TOWARD_RIVAL] * self._shared_step, z[TAIL_SUM] * self._tail_step

    def spreads(self, z: Floats) -> tuple[Floats, Floats]:
        """The energy over N0 of the rest of the noise: on the shared symbols, and in its tail."""
        shared, tail = self.freedoms
        return _gamma(shared, z[SPREAD]), _gamma(tail, z[TAIL_ENERGY])

    @property
    def freedoms(self) -> tuple[Floats, Floats]:
        """The complex dimensions that the shifts leave to that noise."""
        return np.maximum(self.shared - 1.5, 0.5), np.maximum(self.own_tail - 0.5, 0.5)

    def payload_point(self, z: Floats) -> Floats:
        return z[TAIL_SUM:] / np.sqrt(np.maximum(self.payload_tail, 1))

    def _metric_difference(self, z: Floats) -> Floats:
        """The root of the rival's metric less that of the sent word's."""
        rivals = self.rivals
        along, toward, tail = self.shifts(z)
        spread, tail_spread = self.spreads(z)
        mean, energy = self.payload.moments(self.payload_point(z))

        shared_energy = self.shared * (1 + along.real**2 + along.imag**2 + toward**2)
        shared_energy += 2 * ((rivals.shared_sum.conj() * along).real + self._leakage * toward)
        shared_energy += self.n0 * spread
        tail_energy = self.own_tail * (1 + tail**2) + self.n0 * tail_spread * (self.own_tail > 0)
        tail_energy += 2 * (rivals.tail_sum / self.own_phase).real * tail

        own_sum = rivals.shared_sum + rivals.tail_sum + self.shared * along
        own_sum += self.own_tail * self.own_phase * tail
        rival_sum = rivals.rival_sum + (rivals.correlation * along).real + self.apart * toward
        rival_sum += self.payload_tail * mean
        own = _root_metric(np.abs(own_sum), self.length * (shared_energy + tail_energy))
        rival = _root_metric(
            rival_sum, rivals.length * (shared_energy + self.payload_tail * energy)
        )
        return self._weight * rival - own


def _root_metric(total: Floats, full_power: Floats) -> Floats:
    fit = np.clip(total**2 / full_power, 0, 1 - 1e-12)
    return np.copysign(np.sqrt(-np.log1p(-fit)), total)


def _gamma(shape: Floats, z: Floats) -> Floats:
    """The gamma variable at a normal one's quantile, by Wilson and Hilferty's cube."""
    root = np.maximum(1 - 1 / (9 * shape) + z / (3 * np.sqrt(shape)), 0.05)
    return shape * root * root * root


def _interpolate(table: Complexes, z: Floats) -> tuple[Floats, Floats]:
    """Both parts of a table by angle and radius, at points in the first quadrant."""
    x, y = np.maximum(z, 0)
    angle = np.minimum(np.arctan2(y, x) * ((_ANGLES - 1) * 2 / np.pi), _ANGLES - 1.000001)
    radius = np.minimum(np.sqrt(x * x + y * y) / _RADIUS_STEP, _RADII - 1.000001)
    row, column = angle.astype(np.intp), radius.astype(np.intp)
    outward, corner = radius - column, row * _RADII + column
    below, above = (
        table[place] + outward * (table[place + 1] - table[place])
        for place in (corner, corner + _RADII)
    )
    value = below + (angle - row) * (above - below)
    return value.real, value.imag
