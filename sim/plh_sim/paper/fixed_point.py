"""What fixed point loses against float, by input level and by input width."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from plh.levels import default_level
from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab
from plh_sim.paper.published import MODCODS
from plh_sim.paper.section import Section, listed
from plh_sim.rates.gap import GapPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = range(-26, -7)
_ALLOWED_DB = 0.05


def section(lab: Lab) -> Section:
    levels = lab.pick(range(-35, -4, 3), range(-26, -7, 18))
    widths = lab.pick((3, 4, 5, 6, 8, 12, 16), (4,))
    by_level = {level: lab.gaps("fixed", MODCODS, level=float(level)) for level in levels}
    by_width = {bits: lab.gaps("fixed", MODCODS, input_bits=bits) for bits in widths}

    figure, (left, right) = drawing.panels(2, ylabel="Loss at a CER of 1e-5 (dB)")
    left.set(xlabel="Input level at 8 bits (dBFS)")
    right.set(xlabel="Input bits, at the default level", xticks=widths)
    _draw(left, by_level)
    _draw(right, by_width)
    drawing.add_legend(figure, 3)

    rows = [_row(8, level, point) for level, four in by_level.items() for point in four]
    rows += [_row(bits, default_level(bits), p) for bits, four in by_width.items() for p in four]
    in_range = [point for level, four in by_level.items() if level in _LEVELS for point in four]
    worst = max(in_range, key=_loss)
    by_bits = (f"{max(map(_loss, four)):.3f} dB at {n} bits" for n, four in by_width.items())
    return Section(
        "Fixed point",
        "The bit-true model, which is what the Verilog computes, against float on the same trials "
        "at α = 0.5. A level is the RMS of I or Q, signal and noise together. "
        "Bars are 95% intervals. A loss can be negative: clipping trims the peaks of APSK payload, "
        "which then imitates longer words less well.",
        {"fixed-point-loss": rows},
        {"fixed-point-loss": figure},
        findings=[
            f"At 8 bits and the levels from -8 to -26 dBFS, the largest loss is {_loss(worst):.3f} "
            f"±{_spread(worst):.3f} dB, for ModCod {worst.modcod}.",
            f"The largest loss is {listed(by_bits)}.",
        ],
    )


def _draw(axes: "Axes", sweep: Mapping[int, Sequence[GapPoint]]) -> None:
    for place, modcod in enumerate(MODCODS):
        points = [four[place] for four in sweep.values()]
        losses, spreads = [_loss(p) for p in points], [_spread(p) for p in points]
        drawing.modcod_curve(axes, modcod, list(sweep), losses)
        axes.errorbar(list(sweep), losses, spreads, ls="", color=drawing.modcod_colour(modcod))
    axes.axhline(_ALLOWED_DB, color="0.4", dashes=(6, 3), linewidth=1, label="0.05 dB")


def _loss(point: GapPoint) -> float:
    return math.inf if point.loss_db is None else point.loss_db


def _spread(point: GapPoint) -> float:
    return 0.0 if point.loss_high_db is None else point.loss_high_db - _loss(point)


def _row(bits: int, level: float, point: GapPoint) -> dict[str, object]:
    columns = ("modcod", "gap_db", "loss_db", "loss_low_db", "loss_high_db")
    return {"input_bits": bits, "level_dbfs": level} | {c: getattr(point, c) for c in columns}
