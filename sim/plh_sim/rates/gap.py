"""A ModCod's gap: the Es/N0 at which its CER falls to the target, less its LDPC threshold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from plh.codes.codebook import Codebook
from plh.decoders.decisions import Decoder
from plh.errors import PlhError, require_number
from plh_sim.channel import Channel
from plh_sim.rates.informed import Informed
from plh_sim.rates.measure import CerPoint, baseline_of, loss_fields, measure, paired_loss
from plh_sim.rates.plan import DEFAULT_ERRORS, Plan
from plh_sim.rates.tally import Interval, Tally
from plh_sim.rates.trials import share_trials

SEARCH_RANGE_DB = (-30.0, 40.0)
_NEAR_DB = 0.15
"""Within this of a measured point, ln CER is taken as straight."""
_LONGEST_STEP_DB = 4.0
_SECANT_SPANS_DB = (0.4, 1.2)
_FIRM_SLOPE = 0.1
"""The relative deviation at which a slope needs no better measurement."""
_PRECISION = 0.03
_COARSE_TRIALS, _COARSE_ERRORS, _FALLBACK_ERRORS = 4096, 30, 100
_MOST_PLAIN_TRIALS = 10**11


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
    method: str = "importance"
    outcome: str = "crossed"
    """Or why it did not: the CER is `always above` or `always below` the target, or `unsure`."""
    floor_cer: float | None = None
    """If the CER is always above the target: the CER on the strongest signal searched."""
    floor_low: float | None = None
    floor_high: float | None = None


@dataclass(frozen=True)
class _Estimate:
    """A decoder's crossing, and the trials that it was read from."""

    method: str
    outcome: str
    crossing: Interval | None = None
    trials: int = 0
    loss: Interval | None = None


def find_gap(
    decoders: Mapping[str, Decoder],
    channel: Channel,
    plan: Plan | None = None,
    target: float = 1e-5,
) -> list[GapPoint]:
    """One point for each decoder. The search starts at the channel's Es/N0."""
    require_number("the target CER", target, 1e-30, 0.1)
    plan = plan or Plan()
    groups = share_trials(decoders, channel, plan)
    plans = [_final_plan(group.plan, target, group.plan.method != plan.method) for group in groups]
    baseline = baseline_of(list(decoders))
    estimates: dict[str, _Estimate] = {}
    for group, final in zip(groups, plans, strict=True):
        names = sorted(group.decoders, key=lambda name: name != baseline)
        while waiting := {name: decoders[name] for name in names if name not in estimates}:
            estimates |= _estimate_near_first(waiting, channel, final, target, baseline)

    points = []
    threshold = channel.word.threshold_db
    for name in decoders:
        estimate, reference = estimates[name], estimates[baseline].crossing
        point = GapPoint(name, channel.modcod, target, threshold, trials=estimate.trials)
        point = replace(point, method=estimate.method, outcome=estimate.outcome)
        if crossing := estimate.crossing:
            loss = estimate.loss
            if not loss and reference and name != baseline:
                spread = math.hypot(crossing.deviation, reference.deviation)
                loss = Interval.around(crossing.value - reference.value, spread)
            gap = None if threshold is None else crossing.value - threshold
            point = replace(point, esn0_db=crossing.value, gap_db=gap, **loss_fields(loss))
            point = replace(point, low_db=crossing.low, high_db=crossing.high)
        elif estimate.outcome == "always above":
            floor = _floor(decoders[name], channel, plan)
            point = replace(point, floor_cer=floor.cer, floor_low=floor.low, floor_high=floor.high)
        points.append(point)
    return points


def weakest_words(code: Codebook) -> list[int]:
    """For up to four lengths, the id of the word with the lowest threshold."""
    by_threshold = sorted(code.words, key=lambda w: (w.threshold_db is None, w.threshold_db))
    weakest = list({word.length: word for word in reversed(by_threshold)}.values())
    weakest.sort(key=lambda word: -word.length)
    return [word.id for word in (weakest if len(weakest) <= 4 else [*weakest[:3], weakest[-1]])]


def _floor(decoder: Decoder, channel: Channel, plan: Plan) -> CerPoint:
    strongest = replace(channel, esn0_db=SEARCH_RANGE_DB[1])
    return measure({"floor": decoder}, strongest, plan)[0]


def _estimate_near_first(
    decoders: Mapping[str, Decoder], start: Channel, plan: Plan, target: float, baseline: str
) -> dict[str, _Estimate]:
    """The first decoder's crossing, and those of the others that cross close to it.

    They are read from the same trials, so that the noise of the measurement cancels in their loss.
    """
    first = next(iter(decoders))
    near = _locate(decoders[first], start, plan, target)
    if isinstance(near, str):
        return {first: _Estimate(plan.method, near)}
    estimates = _estimate_at(decoders, near, plan, target, baseline)
    # On a flat curve the coarse estimates can end far off, where the tangent is not to be trusted.
    if (crossing := estimates[first].crossing) and abs(
        crossing.value - near.esn0_db
    ) > 2 * _NEAR_DB:
        esn0 = min(max(crossing.value, SEARCH_RANGE_DB[0]), SEARCH_RANGE_DB[1])
        estimates = _estimate_at(
            decoders, replace(near, esn0_db=round(esn0, 3)), plan, target, baseline
        )
        crossing = estimates[first].crossing
        if crossing and not crossing.low - 2 * _NEAR_DB < esn0 < crossing.high + 2 * _NEAR_DB:
            return {first: _Estimate(plan.method, "unsure")}  # the curve may only graze the target
    return estimates


def _estimate_at(
    decoders: Mapping[str, Decoder], near: Channel, plan: Plan, target: float, baseline: str
) -> dict[str, _Estimate]:
    trials = share_trials(decoders, near, plan)[0]
    tally = trials.run()
    estimates = {}
    for place, (name, decoder) in enumerate(trials.decoders.items()):
        crossing = None
        if _has_errors(tally, place):
            slope = _slope(decoder, tally.slope(place), near, plan, target)
            crossing = _crossing(tally, place, near, target, slope)
        if place == 0 or (crossing and abs(crossing.value - near.esn0_db) < _NEAR_DB):
            outcome = "crossed" if crossing else "unsure"
            loss = paired_loss(trials, tally, name, baseline)
            estimates[name] = _Estimate(plan.method, outcome, crossing, tally.trials, loss)
    return estimates


def _final_plan(plan: Plan, target: float, fell_back: bool) -> Plan:
    if plan.method == "importance":
        return (
            plan
            if plan.trials or plan.errors or plan.precision
            else replace(plan, precision=_PRECISION)
        )
    usual = _FALLBACK_ERRORS if fell_back else DEFAULT_ERRORS
    errors = plan.errors or (None if plan.precision else usual)
    needed = math.ceil((errors or 4 / (plan.precision or 1) ** 2) / target)
    if needed > _MOST_PLAIN_TRIALS and (fell_back or not plan.trials):
        cure = "leave out the decoder that needs them" if fell_back else "use importance sampling"
        raise PlhError(f"that would take {needed:.0e} plain trials; raise the target, or {cure}")
    return plan if plan.trials else replace(plan, errors=errors, trials=3 * needed)


def _coarse_estimate(decoder: Decoder, channel: Channel, plan: Plan, target: float) -> Tally:
    """A short run, by importance sampling if the decoder allows it."""
    count = min(max(plan.budget, _COARSE_TRIALS // 2), _COARSE_TRIALS)
    quick = Plan(trials=count, seed=plan.seed, workers=plan.workers)
    trials = share_trials({"coarse": decoder}, channel, quick)[0]
    if trials.boundary is None:
        budget = min(math.ceil(_COARSE_ERRORS / target), plan.budget)
        trials = replace(trials, plan=replace(trials.plan, trials=budget, errors=_COARSE_ERRORS))
    return trials.run()


def _locate(decoder: Decoder, channel: Channel, plan: Plan, target: float) -> Channel | str:
    """The channel at about the crossing, or why there is none. Newton's steps, in a bracket."""
    low, high = SEARCH_RANGE_DB
    esn0 = min(max(channel.esn0_db, low), high)
    while high - low > 0.02:
        channel = replace(channel, esn0_db=round(esn0, 3))
        tally = _coarse_estimate(decoder, channel, plan, target)
        too_noisy = tally.weight[0] > target * tally.trials
        low, high = (esn0, high) if too_noisy else (low, esn0)
        step = _LONGEST_STEP_DB if too_noisy else -_LONGEST_STEP_DB
        if crossing := _crossing(tally, 0, channel, target):
            step = min(max(crossing.value - esn0, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
            if abs(step) < _NEAR_DB:
                return replace(channel, esn0_db=round(crossing.value, 3))
        esn0 = esn0 + step if low < esn0 + step < high else (low + high) / 2
    if high == SEARCH_RANGE_DB[1]:
        return "always above"
    return "always below" if low == SEARCH_RANGE_DB[0] else channel


def _slope(
    decoder: Decoder, tangent: Interval, channel: Channel, plan: Plan, target: float
) -> Interval:
    """The trials' own slope is noisy near a floor, and wrong if the rule changes with Es/N0."""
    slope = tangent
    needs_secant = isinstance(decoder, Informed)
    for span_db in _SECANT_SPANS_DB:
        is_loose = plan.method == "importance" and slope.deviation > _FIRM_SLOPE * slope.value
        if needs_secant or is_loose:
            slope = _secant(decoder, channel, plan, target, span_db) or slope
        needs_secant = False
    return slope


def _secant(
    decoder: Decoder, channel: Channel, plan: Plan, target: float, span_db: float
) -> Interval | None:
    below, above = (
        _coarse_estimate(decoder, replace(channel, esn0_db=channel.esn0_db + step), plan, target)
        for step in (-span_db, span_db)
    )
    if not (below.is_measurable(0) and above.is_measurable(0)):
        return None
    fall = math.log(below.weight[0] / below.trials / (above.weight[0] / above.trials))
    deviation = math.hypot(below.relative_deviation(0), above.relative_deviation(0))
    return Interval.around(fall / (2 * span_db), deviation / (2 * span_db))


def _has_errors(tally: Tally, decoder: int) -> bool:
    return tally.is_measurable(decoder) and tally.errors[decoder] >= 10


def _crossing(
    tally: Tally, decoder: int, channel: Channel, target: float, slope: Interval | None = None
) -> Interval | None:
    """Where the tangent to ln CER meets the target."""
    if not _has_errors(tally, decoder):
        return None
    slope = slope or tally.slope(decoder)
    if slope.low <= 0:
        return None
    step = math.log(tally.weight[decoder] / tally.trials / target) / slope.value
    deviation = math.hypot(tally.relative_deviation(decoder), step * slope.deviation)
    return Interval.around(channel.esn0_db + step, deviation / slope.value)
