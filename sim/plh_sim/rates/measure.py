"""Error rates at one Es/N0, for several decoders on the same trials."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from plh.decoders.decisions import Decoder
from plh_sim.channel import Channel
from plh_sim.rates.boundary import is_overridden
from plh_sim.rates.informed import Informed
from plh_sim.rates.plan import Method, Plan
from plh_sim.rates.tally import Interval, Tally
from plh_sim.rates.trials import Trials, share_trials

__all__ = ["CerPoint", "Method", "Plan", "measure"]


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
    """The one used: plain, too, where importance sampling cannot be trusted."""
    stopped: str
    """What ended the point: errors, precision or budget. A progress report says running."""
    rough: bool
    """The interval may be too narrow: a few heavy trials carry the estimate, or the trials were
    aimed at the errors of a class whose `decode` this decoder overrides."""
    loss_db: float | None = None
    """The extra Es/N0 needed against `float`, or else against the first decoder."""
    loss_low_db: float | None = None
    loss_high_db: float | None = None


Progress = Callable[[list[CerPoint]], None]


def measure(
    decoders: Mapping[str, Decoder],
    channel: Channel,
    plan: Plan | None = None,
    progress: Progress | None = None,
) -> list[CerPoint]:
    """One point for each decoder. `progress` sees the estimates as they firm up."""
    return measure_with_failures(decoders, channel, plan or Plan(), progress)[0]


def measure_with_failures(
    decoders: Mapping[str, Decoder], channel: Channel, plan: Plan, progress: Progress | None = None
) -> tuple[list[CerPoint], list[list[int]]]:
    """The points, and the numbers of the first failures in each of `share_trials`."""
    points: dict[str, CerPoint] = {}
    failures = []

    def update(trials: Trials, tally: Tally) -> None:
        for name in trials.decoders:
            points[name] = _point(trials, tally, name, baseline_of(list(decoders)))
        if progress:
            progress(list(points.values()))

    for trials in share_trials(decoders, channel, plan):
        tally = trials.run(partial(update, trials) if progress else None)
        update(trials, tally)
        failures.append(list(tally.failures))
    return [points[name] for name in decoders], failures


def baseline_of(names: list[str]) -> str:
    """The decoder against which losses are given."""
    return "float" if "float" in names else names[0]


def paired_loss(trials: Trials, tally: Tally, name: str, baseline: str) -> Interval | None:
    """A loss read from shared trials. An informed decoder changes with Es/N0, so it has none."""
    names = list(trials.decoders)
    if name == baseline or baseline not in names:
        return None
    if any(isinstance(trials.decoders[one], Informed) for one in (name, baseline)):
        return None
    return tally.loss_db(names.index(name), names.index(baseline))


def loss_fields(loss: Interval | None) -> dict[str, Any]:
    if loss is None:
        return {}
    return {"loss_db": loss.value, "loss_low_db": loss.low, "loss_high_db": loss.high}


def _point(trials: Trials, tally: Tally, name: str, baseline: str) -> CerPoint:
    place = list(trials.decoders).index(name)
    tilted = trials.plan.method == "importance"
    rate = tally.weighted_rate(place) if tilted else tally.counted_rate(place)
    is_doubtful = is_overridden(trials.decoders[name]) or (rate.value > 0 and tally.is_rough(place))
    return CerPoint(
        decoder=name,
        modcod=trials.channel.modcod,
        esn0_db=trials.channel.esn0_db,
        cer=rate.value,
        low=rate.low,
        high=rate.high,
        trials=tally.trials,
        errors=int(tally.errors[place]),
        method=trials.plan.method,
        stopped=trials.plan.stop_reason(tally) or "running",
        rough=tilted and is_doubtful,
        **loss_fields(paired_loss(trials, tally, name, baseline)),
    )
