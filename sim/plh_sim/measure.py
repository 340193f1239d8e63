"""Error rates at one Es/N0, for several decoders on the same trials."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from plh.decisions import Decoder
from plh.errors import PlhError, brief, require_number, require_whole
from plh_sim.channel import Channel
from plh_sim.importance import TiltedSampler
from plh_sim.tally import LEAST_CER, Z95, Interval, Tally
from plh_sim.workers import in_order

Method = Literal["importance", "plain"]

DEFAULT_BUDGET = {"importance": 400_000, "plain": 10_000_000}
DEFAULT_ERRORS = 400
DEFAULT_PRECISION = 0.05
_BATCH_SYMBOLS = 1 << 18
_LEAST_TILTED_TRIALS = 8192


@dataclass(frozen=True)
class Plan:
    """How to run a point. `trials` alone runs exactly so many; otherwise it is the budget."""

    method: Method = "importance"
    trials: int | None = None
    errors: int | None = None
    """Stop once every decoder has made this many errors."""
    precision: float | None = None
    """Stop once every 95% interval is within this fraction of its estimate."""
    seed: int = 1
    workers: int | None = None
    """Threads; every core by default. The results do not depend on it."""

    def __post_init__(self) -> None:
        if self.method not in DEFAULT_BUDGET:
            raise PlhError(f"unknown method {brief(self.method)}; give importance or plain")
        require_whole("the seed", self.seed, 0, 2**63 - 1)
        for what, value, most in (
            ("the number of trials", self.trials, 10**12),
            ("the number of errors", self.errors, 10**9),
            ("the number of workers", self.workers, 1024),
        ):
            if value is not None:
                require_whole(what, value, 1, most)
        if self.precision is not None:
            require_number("the precision", self.precision, 0.001, 0.5)

    @property
    def budget(self) -> int:
        return self.trials or DEFAULT_BUDGET[self.method]

    def stop_reason(self, tally: Tally) -> str | None:
        """Why the point is finished, if it is."""
        errors, precision = self.errors, self.precision
        if self.trials is errors is precision is None:
            if self.method == "plain":
                errors = DEFAULT_ERRORS
            else:
                precision = DEFAULT_PRECISION
        if errors and tally.errors.min() >= errors:
            return "errors"
        warm = self.method == "plain" or tally.trials >= _LEAST_TILTED_TRIALS
        decoders = range(len(tally.errors))
        if precision and warm and all(_is_precise(tally, one, precision) for one in decoders):
            return "precision"
        return "budget" if tally.trials >= self.budget else None


@dataclass(frozen=True)
class CerPoint:
    """One decoder's error rate, with its 95% interval. `cer` is 0 where `high` is only a bound."""

    decoder: str
    modcod: int
    esn0_db: float
    cer: float
    low: float
    high: float
    trials: int
    errors: int
    """The trials that failed. Under importance sampling each counts only by its weight."""
    method: str
    stopped: str
    """What ended the point: errors, precision or budget. A progress report says running."""
    rough: bool
    """A few heavy trials carry the estimate, so the interval may be too narrow."""
    loss_db: float | None = None
    """The extra Es/N0 needed against `float`, or else against the first decoder."""
    loss_low_db: float | None = None
    loss_high_db: float | None = None


def measure(
    decoders: Mapping[str, Decoder],
    channel: Channel,
    plan: Plan | None = None,
    progress: Callable[[list[CerPoint]], None] | None = None,
) -> list[CerPoint]:
    """One point for each decoder. `progress` sees the estimates as they firm up."""
    plan = plan or Plan()

    def points(tally: Tally) -> list[CerPoint]:
        return [_point(list(decoders), name, channel, plan, tally) for name in decoders]

    watch = None if progress is None else lambda tally: progress(points(tally))
    return points(run_trials(decoders, channel, plan, watch))


def run_trials(
    decoders: Mapping[str, Decoder],
    channel: Channel,
    plan: Plan,
    watch: Callable[[Tally], None] | None = None,
) -> Tally:
    """Run seeded batches until the plan says stop."""
    _check_codes(decoders, channel)
    sampler = TiltedSampler(channel, _alpha(decoders)) if plan.method == "importance" else None
    size = max(256, _BATCH_SYMBOLS // max(channel.code.max_length, len(channel.code), 64))
    point_key = int(np.float64(channel.esn0_db + 0.0).view(np.uint64))

    def batch(first: int) -> Tally:
        seed = np.random.SeedSequence(plan.seed, spawn_key=(channel.modcod, point_key, first))
        rng = np.random.Generator(np.random.SFC64(seed))
        return _run_batch(decoders, channel, sampler, rng, min(size, plan.budget - first))

    with closing(in_order(batch, range(0, plan.budget, size), plan.workers)) as batches:
        total = next(batches)
        reported = 0
        while not plan.stop_reason(total):
            if watch and total.trials >= min(1.2 * reported, reported + 100 * size):
                watch(total)
                reported = total.trials
            total += next(batches)
    return total


def baseline_of(names: list[str]) -> int:
    """The decoder against which losses are given."""
    return names.index("float") if "float" in names else 0


def loss_fields(loss: Interval | None) -> dict[str, Any]:
    if loss is None:
        return {}
    return {"loss_db": loss.value, "loss_low_db": loss.low, "loss_high_db": loss.high}


def _run_batch(
    decoders: Mapping[str, Decoder],
    channel: Channel,
    sampler: TiltedSampler | None,
    rng: np.random.Generator,
    count: int,
) -> Tally:
    if sampler:
        sent, noise = sampler.draw(rng, count)
    else:
        sent, noise = channel.transmit(rng, count), channel.noise(rng, count)
    windows = channel.receive(rng, sent + noise)
    wrong = np.array([one.decode(windows).id != channel.modcod for one in decoders.values()])
    failed = np.flatnonzero(wrong.any(axis=0))
    noise = noise[failed]
    weights = sampler.weights(sent[failed] + noise) if sampler else np.ones(len(failed))
    # The derivative of the noise's log density by ln N0: it gives the curve's slope for free.
    scores = np.sum(np.abs(noise) ** 2, axis=1, dtype=float) / channel.n0 - noise.shape[1]
    tally = Tally.of(count, wrong[:, failed], weights, scores)
    return replace(tally, ceiling=sampler.union_bound) if sampler else tally


def _point(names: list[str], name: str, channel: Channel, plan: Plan, tally: Tally) -> CerPoint:
    place, baseline = names.index(name), baseline_of(names)
    tilted = plan.method == "importance"
    rate = tally.weighted_rate(place) if tilted else tally.counted_rate(place)
    return CerPoint(
        decoder=name,
        modcod=channel.modcod,
        esn0_db=channel.esn0_db,
        cer=rate.value,
        low=rate.low,
        high=rate.high,
        trials=tally.trials,
        errors=int(tally.errors[place]),
        method=plan.method,
        stopped=plan.stop_reason(tally) or "running",
        rough=tilted and rate.value > 0 and tally.is_rough(place),
        **loss_fields(None if place == baseline else tally.loss_db(place, baseline)),
    )


def _is_precise(tally: Tally, decoder: int, precision: float) -> bool:
    if not tally.is_measurable(decoder):
        return tally.ceiling < LEAST_CER
    spread = Z95 * tally.relative_deviation(decoder)
    return spread <= np.log1p(precision) and not tally.is_rough(decoder)


def _alpha(decoders: Mapping[str, Decoder]) -> float:
    """The α whose decision boundary the trials aim at."""
    first = next(iter(decoders.values()))
    return getattr(first, "alpha", first.code.alpha)


def _check_codes(decoders: Mapping[str, Decoder], channel: Channel) -> None:
    if not decoders:
        raise PlhError("no decoder was given; give at least one")
    for name, decoder in decoders.items():
        if decoder.code.words != channel.code.words:
            raise PlhError(f"decoder {name} has other words than the channel; give both one code")
