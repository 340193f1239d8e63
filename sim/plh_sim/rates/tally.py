"""Running sums over trials, and the estimates and 95% intervals that follow from them."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

Z95 = 1.959964
LEAST_CER = 1e-100
"""Smaller estimates are reported as this bound."""
KEPT_FAILURES = 100
_TRUSTED_ERRORS = 25
"""A weighted estimate is rough while one trial carries more than 1/25 of it."""
_PER_DB = np.log(10) / 10


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float

    @classmethod
    def around(cls, value: float, deviation: float) -> "Interval":
        return cls(float(value), float(value - Z95 * deviation), float(value + Z95 * deviation))

    @property
    def deviation(self) -> float:
        return (self.high - self.low) / (2 * Z95)


def clopper_pearson(events: int, trials: int) -> Interval:
    """The rate of independent events, with its exact 95% interval."""
    from scipy.special import betaincinv  # slow to import

    low = betaincinv(events, trials - events + 1, 0.025) if events else 0.0
    high = betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return Interval(events / trials, float(low), float(high))


@dataclass(frozen=True)
class Tally:
    """Sums over the same trials, with an entry per decoder. Its size does not grow with them."""

    trials: int
    errors: NDArray[np.int64]
    weight: NDArray[np.float64]
    products: NDArray[np.float64]
    """Sums of the weighted errors' products, for each pair of decoders."""
    scores: NDArray[np.float64]
    """Rows of Σws, Σw²s and Σw²s², where s is the score of a trial's noise."""
    heaviest: NDArray[np.float64]
    ceiling: float = 1.0
    """A bound on the rate that is known without trials."""
    failures: tuple[int, ...] = ()
    """The numbers of the first trials that any decoder failed."""

    @classmethod
    def of(
        cls,
        trials: int,
        wrong: np.ndarray,
        weights: np.ndarray,
        scores: np.ndarray,
        clusters: np.ndarray,
    ) -> "Tally":
        """`wrong` has a row per decoder and a column per trial that any of them failed.

        Trials in one cluster are not independent, so they are summed before anything is squared.
        """
        starts = np.flatnonzero(np.diff(clusters, prepend=-1))
        each = wrong * weights
        failed, scored = np.add.reduceat([each, each * scores], starts, axis=2)
        moments = np.sum([scored, failed * scored, scored**2], axis=2)
        heaviest = each.max(axis=1, initial=0)
        products = failed @ failed.T
        return cls(trials, wrong.sum(axis=1), failed.sum(axis=1), products, moments, heaviest)

    def __add__(self, other: "Tally") -> "Tally":
        sums = {f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)}
        sums.update(
            heaviest=np.maximum(self.heaviest, other.heaviest),
            ceiling=self.ceiling,
            failures=sums["failures"][:KEPT_FAILURES],
        )
        return Tally(**sums)

    def counted_rate(self, decoder: int) -> Interval:
        """The Clopper-Pearson interval of unweighted trials."""
        return clopper_pearson(int(self.errors[decoder]), self.trials)

    def weighted_rate(self, decoder: int) -> Interval:
        if not self.errors[decoder]:
            return Interval(0.0, 0.0, min(max(self.ceiling, LEAST_CER), 1.0))
        mean = self.weight[decoder] / self.trials
        if mean < LEAST_CER:
            return Interval(0.0, 0.0, LEAST_CER)
        # The interval is taken on the logarithm, since the estimate is positive and skewed.
        spread = np.exp(Z95 * self.relative_deviation(decoder))
        return Interval(*(min(1.0, float(x)) for x in (mean, mean / spread, mean * spread)))

    def relative_deviation(self, decoder: int) -> float:
        share = self.products[decoder, decoder] / self.weight[decoder] ** 2
        return float(np.sqrt(max(share - 1 / self.trials, 1 / self.trials**2)))

    def is_rough(self, decoder: int) -> bool:
        return bool(self.heaviest[decoder] * _TRUSTED_ERRORS > self.weight[decoder])

    def is_precise(self, decoder: int, precision: float) -> bool:
        if not self.is_measurable(decoder):
            return self.ceiling < LEAST_CER
        spread = Z95 * self.relative_deviation(decoder)
        return spread <= np.log1p(precision) and not self.is_rough(decoder)

    def is_measurable(self, decoder: int) -> bool:
        return bool(self.weight[decoder] >= LEAST_CER * self.trials)

    def slope(self, decoder: int) -> Interval:
        """How fast ln CER falls per dB, from how much noisier than usual the failures were."""
        weight, squares = self.weight[decoder], self.products[decoder, decoder]
        first, cross, second = self.scores[:, decoder]
        mean = first / weight
        deviation = np.sqrt(max(second - 2 * mean * cross + mean**2 * squares, 0)) / weight
        return Interval.around(_PER_DB * mean, _PER_DB * deviation)

    def loss_db(self, decoder: int, baseline: int) -> Interval | None:
        """The extra Es/N0 that a decoder needs; None where the curve is too flat to tell."""
        pair = [decoder, baseline]
        if any(not self.is_measurable(one) or self.is_rough(one) for one in pair):
            return None
        slopes = [self.slope(one) for one in pair]
        if any(slope.value < 4 * slope.deviation for slope in slopes):
            return None
        slope = (slopes[0].value + slopes[1].value) / 2
        loss = np.log(self.weight[decoder] / self.weight[baseline]) / slope
        contrast = np.array([1, -1]) / self.weight[pair]
        variance = contrast @ self.products[np.ix_(pair, pair)] @ contrast
        # Decoders that never differed in these trials still might in three of them.
        variance += (3 / Z95 * self.products[baseline, baseline] / self.weight[baseline] ** 2) ** 2
        variance += (loss * max(one.deviation for one in slopes)) ** 2
        return Interval.around(loss, np.sqrt(variance) / slope)
