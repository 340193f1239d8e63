"""Narrowing one stage at a time."""

from contextlib import suppress

from plh.bit_true.arithmetic import Arithmetic
from plh.errors import PlhError
from plh_hdl.synthesis.estimate import Estimate, estimate_size
from plh_sim.precision.losses import worst
from plh_sim.precision.study import Design, Progress, Study, part_of

TRIED = {
    "input": (6, 5, 4, 3),
    "mantissa": (7, 6, 5, 4),
    "square": (9, 7, 6, 5),
    "log-index": (6, 5, 4, 3),
    "log-fraction": (7, 6, 5, 4),
    "weight": (6, 5, 4, 3),
}
"""The widths of each stage that show where its loss begins."""
_SUM_STEPS = 4


def narrow_each_stage(study: Study, progress: Progress = lambda _: None) -> list[Design]:
    """The starting design, and then each stage at narrower widths while the others stay.

    Only the start and each stage's narrowest are synthesised. The estimates between them are
    scaled to meet both.
    """
    start = study.config.arithmetic
    ladders = {stage: rungs for stage in (*TRIED, "sum") if (rungs := _ladder(study, stage))}
    rows = [("", start)] + [(stage, one) for stage, rungs in ladders.items() for one in rungs]
    split = 0.4 if study.synthesises else 1.0
    losses = study.losses([one for _, one in rows], study.plan, part_of(progress, 0, split))

    ends = [start, *(rungs[-1] for rungs in ladders.values())] if study.synthesises else []
    known = dict(zip(ends, study.synthesised(ends, part_of(progress, split, 1)), strict=True))

    def size(stage: str, design: Arithmetic) -> Estimate:
        guess = estimate_size(study.config, design)
        if design in known or not known:
            return known.get(design, guess)
        first, last = (estimate_size(study.config, one) for one in (start, ladders[stage][-1]))
        widths = [one.width(stage) for one in (start, design, ladders[stage][-1])]
        along = (widths[0] - widths[1]) / (widths[0] - widths[2])
        missed = known[start].cells - first.cells, known[ladders[stage][-1]].cells - last.cells
        cells = guess.cells + missed[0] + along * (missed[1] - missed[0])
        return Estimate(round(cells), guess.ram_blocks + known[start].ram_blocks - first.ram_blocks)

    return [
        study.design(one, worst(each), size(stage, one), one in known, stage)
        for (stage, one), each in zip(rows, losses, strict=True)
    ]


def _ladder(study: Study, stage: str) -> list[Arithmetic]:
    start, rungs = study.config.arithmetic, []
    now = start.width(stage)
    for bits in TRIED.get(stage, range(now - 1, now - 1 - _SUM_STEPS, -1)):
        with suppress(PlhError):  # a sum that is too narrow to work
            if bits < now and study.suits(design := start.with_width(stage, bits)):
                rungs.append(design)
    return rungs
