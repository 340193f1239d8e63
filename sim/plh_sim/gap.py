"""A ModCod's gap: the Es/N0 at which its CER falls to the target, less its LDPC threshold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from plh.decisions import Decoder
from plh.errors import require_number
from plh_sim.channel import Channel
from plh_sim.measure import DEFAULT_ERRORS, Plan, baseline_of, loss_fields, run_trials
from plh_sim.tally import Interval, Tally

SEARCH_RANGE_DB = (-30.0, 40.0)
_NEAR_DB = 0.15
"""Within this of a measured point, ln CER is taken as straight."""
_LONGEST_STEP_DB = 4.0
_PRECISION = 0.03


@dataclass(frozen=True)
class GapPoint:
    """`esn0_db` is None if the CER never falls to the target; `gap_db` also without a threshold."""

    decoder: str
    modcod: int
    target: float
    threshold_db: float | None
    esn0_db: float | None = None
    low_db: float | None = None
    high_db: float | None = None
    gap_db: float | None = None
    trials: int = 0
    loss_db: float | None = None
    loss_low_db: float | None = None
    loss_high_db: float | None = None


def find_gap(
    decoders: Mapping[str, Decoder],
    channel: Channel,
    plan: Plan | None = None,
    target: float = 1e-5,
) -> list[GapPoint]:
    """One point for each decoder. The search starts at the channel's Es/N0."""
    require_number("the target CER", target, 1e-30, 0.1)
    plan = _final_plan(plan or Plan(), target)
    names = list(decoders)
    baseline = baseline_of(names)

    # Decoders that cross close to the baseline are read from its trials, so that the noise of
    # the measurement cancels in their loss. The others get a search of their own.
    near = _locate(decoders[names[baseline]], channel, plan, target)
    shared = near and run_trials(decoders, near, plan)
    crossings: list[Interval | None] = []
    paired, trials = [], []
    for place, name in enumerate(names):
        tally = shared
        crossing = _crossing(shared, place, near, target) if near and shared else None
        paired.append(bool(near and crossing and abs(crossing.value - near.esn0_db) < _NEAR_DB))
        if not paired[-1] and place != baseline:
            own = _locate(decoders[name], near or channel, plan, target)
            tally = own and run_trials({name: decoders[name]}, own, plan)
            crossing = _crossing(tally, 0, own, target) if own and tally else None
        crossings.append(crossing)
        trials.append(tally.trials if tally else 0)

    points = []
    threshold = channel.word.threshold_db
    for place, (name, crossing) in enumerate(zip(names, crossings, strict=True)):
        point = GapPoint(name, channel.modcod, target, threshold, trials=trials[place])
        if crossing:
            loss = None
            if place != baseline and (reference := crossings[baseline]):
                loss = shared.loss_db(place, baseline) if shared and paired[place] else None
                spread = math.hypot(crossing.deviation, reference.deviation)
                loss = loss or Interval.around(crossing.value - reference.value, spread)
            gap = None if threshold is None else crossing.value - threshold
            point = replace(point, esn0_db=crossing.value, gap_db=gap, **loss_fields(loss))
            point = replace(point, low_db=crossing.low, high_db=crossing.high)
        points.append(point)
    return points


def _final_plan(plan: Plan, target: float) -> Plan:
    if plan.trials is not None:
        return plan
    if plan.method == "plain":
        errors = plan.errors or (None if plan.precision else DEFAULT_ERRORS)
        needed = errors or 4 / (plan.precision or 1) ** 2
        return replace(plan, errors=errors, trials=min(math.ceil(3 * needed / target), 10**12))
    return plan if plan.errors or plan.precision else replace(plan, precision=_PRECISION)


def _locate(decoder: Decoder, channel: Channel, plan: Plan, target: float) -> Channel | None:
    """The channel at about the crossing, by Newton's steps inside a shrinking bracket."""
    scout = Plan(trials=8192, seed=plan.seed, workers=plan.workers)
    low, high = SEARCH_RANGE_DB
    esn0 = min(max(channel.esn0_db, low), high)
    while high - low > 0.02:
        channel = replace(channel, esn0_db=round(esn0, 3))
        tally = run_trials({"scout": decoder}, channel, scout)
        too_noisy = tally.weight[0] > target * tally.trials
        low, high = (esn0, high) if too_noisy else (low, esn0)
        step = _LONGEST_STEP_DB if too_noisy else -_LONGEST_STEP_DB
        if crossing := _crossing(tally, 0, channel, target):
            step = min(max(crossing.value - esn0, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
            if abs(step) < _NEAR_DB:
                return replace(channel, esn0_db=round(crossing.value, 3))
        esn0 = esn0 + step if low < esn0 + step < high else (low + high) / 2
    return channel if SEARCH_RANGE_DB[0] < low and high < SEARCH_RANGE_DB[1] else None


def _crossing(tally: Tally, decoder: int, channel: Channel, target: float) -> Interval | None:
    """Where the tangent to ln CER meets the target."""
    if not tally.is_measurable(decoder) or tally.errors[decoder] < 10:
        return None
    slope = tally.slope(decoder)
    if slope.low <= 0:
        return None
    step = math.log(tally.weight[decoder] / tally.trials / target) / slope.value
    deviation = math.hypot(tally.relative_deviation(decoder), step * slope.deviation)
    return Interval.around(channel.esn0_db + step, deviation / slope.value)
