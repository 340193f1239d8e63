"""The smallest decoder that stays within a loss.

Losses of separate stages nearly add, and so do their sizes. So each width of each stage is measured
alone, the sums of those rank the combinations, and only the likeliest are simulated whole.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic, sum_widths
from plh.bit_true.precision import LIMITS, Precision, spelt
from plh.errors import PlhError, brief, require_number
from plh_hdl.synthesis.estimate import estimate_size
from plh_sim.precision.losses import Loss, worst
from plh_sim.precision.study import Design, Progress, Study, part_of

STAGES = ("input", *map(spelt, LIMITS))
CELLS_PER_RAM = 50
"""What a RAM block counts for. At this a table goes into logic wherever the gateware allows it."""
_FINE = Precision(10, 14, 10, 12)
_INPUTS = (10, 8, 7, 6, 5, 4, 3)
_SUM_STEPS = 3
_WIDTHS = {
    "mantissa": (8, 7, 6, 5, 4, 3),
    "square": (11, 9, 8, 7, 6, 5),
    "log-index": (8, 7, 6, 5, 4, 3),
    "log-fraction": (9, 8, 7, 6, 5, 4, 3),
}
_HOPEFUL = 1.25
"""Sums of losses are rough, so a design is tried if they are within this much of the limit."""
_BATCH = 6
_CHECK_TRIALS = 8
"""The fresh trials, as a multiple of the search's."""
_MOST_CHECKS = 6


@dataclass(frozen=True)
class _Candidate:
    arithmetic: Arithmetic
    losses: NDArray[np.float64]
    """What each ModCod is expected to lose."""
    area: int


def smallest_design(
    study: Study,
    max_loss_db: float,
    keep: Collection[str] = (),
    progress: Progress = lambda _: None,
) -> Design | None:
    """None if no design could be shown to stay within the loss.

    On trials that the search did not see, every ModCod's 95% interval lies within it.
    The stages in `keep`, such as "input", stay as wide as in the study's starting design.
    """
    require_number("the largest loss in dB", max_loss_db, 0.005, 3)
    for stage in set(keep) - set(STAGES):
        raise PlhError(f"no stage is called {brief(stage)}; give any of {', '.join(STAGES)}")
    ranked = _ranked(study, _HOPEFUL * max_loss_db, keep, part_of(progress, 0, 0.6))
    for check, design in enumerate(_promising(study, ranked, max_loss_db)):
        seed, trials = (study.plan.seed + 1 + check) % 2**63, _CHECK_TRIALS * study.plan.budget
        plan = replace(study.plan, seed=seed, trials=trials)
        (losses,) = study.losses([design], plan, part_of(progress, 0.7, 0.9), max_loss_db)
        if all(loss.high is not None and loss.high <= max_loss_db for loss in losses):
            size = estimate_size(study.config, design)
            if study.synthesises:
                (size,) = study.synthesised([design], part_of(progress, 0.9, 1))
            return study.design(design, worst(losses), size, study.synthesises, "")
        if check + 1 == _MOST_CHECKS:
            break
    return None


def _promising(study: Study, ranked: list[Arithmetic], limit: float) -> Iterator[Arithmetic]:
    """Those that should pass the check, whose intervals are narrower, smallest first."""
    room = 0.0
    for first in range(0, len(ranked), _BATCH):
        batch = ranked[first : first + _BATCH]
        for design, losses in zip(
            batch, study.losses(batch, study.plan, most_db=limit), strict=True
        ):
            reach = max(map(_likely_high, losses))
            if reach <= limit - room or design is ranked[-1]:
                yield design
                room = limit - reach + limit / 50  # it failed, so the next must be clearly better


def _likely_high(loss: Loss) -> float:
    if loss.value is None or loss.high is None:
        return np.inf
    return loss.value + (loss.high - loss.value) / np.sqrt(_CHECK_TRIALS)


def _ranked(
    study: Study, limit: float, keep: Collection[str], progress: Progress
) -> list[Arithmetic]:
    """By rising size, each design that is expected to lose less than all smaller ones."""
    start = study.config.arithmetic
    fine = _finest(start, keep)
    ladders = {
        stage: [fine.with_width(stage, bits) for bits in widths]
        for stage, widths in _WIDTHS.items()
        if stage not in keep
    }
    inputs = list(filter(study.suits, _inputs(fine, keep)))
    alone = list(dict.fromkeys([fine, *inputs, *(one for row in ladders.values() for one in row)]))
    plan = replace(study.plan, trials=study.plan.budget // 2)
    measured = {
        design: np.array([np.inf if loss.value is None else loss.value for loss in losses])
        for design, losses in zip(alone, study.losses(alone, plan, progress, limit), strict=True)
    }

    def candidate(design: Arithmetic, losses: NDArray[np.float64]) -> _Candidate:
        cells, ram_blocks = estimate_size(study.config, design)
        return _Candidate(design, losses, cells + CELLS_PER_RAM * ram_blocks)

    front = _front([candidate(one, measured[one]) for one in inputs], limit)
    for stage, ladder in ladders.items():
        added = [measured[one] - measured[fine] for one in ladder]
        narrowed = [
            candidate(one.arithmetic.with_width(stage, bits), one.losses + more)
            for one in front
            for bits, more in zip(_WIDTHS[stage], added, strict=True)
        ]
        front = _front(front + narrowed, limit)
    return list(dict.fromkeys([*(one.arithmetic for one in front), fine]))


def _front(candidates: list[_Candidate], limit: float) -> list[_Candidate]:
    kept = []
    for one in sorted(candidates, key=lambda one: (one.area, one.losses.max())):
        if one.losses.max() < limit:
            kept.append(one)
            limit = one.losses.max()
    return kept


def _finest(start: Arithmetic, keep: Collection[str]) -> Arithmetic:
    """The design that loses next to nothing, against which each stage is measured."""
    kept = {stage: start.width(spelt(stage)) for stage in LIMITS if spelt(stage) in keep}
    bits = start.input_bits if {"input", "sum"} & set(keep) else _INPUTS[0]
    return start.changed(input_bits=bits, precision=replace(_FINE, **kept))


def _inputs(fine: Arithmetic, keep: Collection[str]) -> Iterator[Arithmetic]:
    """Each input width with each width of the sums, since the two together set the level."""
    for bits in [fine.input_bits] if "input" in keep else _INPUTS:
        widths = sum_widths(fine.code.max_length, bits)
        # Where the input may narrow instead, very narrow sums are never the better way.
        tried = widths if "input" in keep else widths[-1 - _SUM_STEPS :]
        for total in [fine.sum.bits] if "sum" in keep else tried:
            if total in widths:
                yield fine.changed(input_bits=bits, precision=replace(fine.precision, sum=total))
