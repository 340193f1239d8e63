"""Loss against size."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from plh_sim.figures import new_figure
from plh_sim.precision.study import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINEAR_DB = 0.02


def loss_figure(designs: Sequence[Design], title: str, cells: str = "Cells") -> "Figure":
    """A line for each stage, from the first design. Each point is marked with its bits."""
    figure = new_figure(8.5, 5.2)
    axes = figure.add_subplot(xlabel=cells, ylabel="Loss against float (dB)")
    shown = [one for one in designs if one.loss_db is not None]
    whole = [one for one in shown if not one.stage]
    for place, stage in enumerate(dict.fromkeys(one.stage for one in shown if one.stage)):
        own, colour = [one for one in shown if one.stage == stage], f"C{place}"
        line = [(one.cells, one.loss_db) for one in whole[:1] + own]
        axes.plot(*zip(*line, strict=True), "o-", color=colour, markersize=4, label=stage)
        for one in own:
            axes.vlines(one.cells, one.loss_low_db or 0, one.loss_high_db or 0, colour, alpha=0.4)
            mark: dict[str, Any] = {"textcoords": "offset points", "color": colour, "fontsize": 8}
            axes.annotate(str(one.bits), (one.cells, one.loss_db or 0), (-9, -7), **mark)
    for one in whole:
        label = f"{one.input_bits}-bit input,\n{one.precision}".replace(",l", ",\nl", 1)
        axes.plot(one.cells, one.loss_db or 0, "k*", markersize=11, label=label)
    axes.set_yscale("symlog", linthresh=_LINEAR_DB, linscale=0.5, subs=[2, 5])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}")
    axes.grid(alpha=0.25, which="both")
    axes.set_title(title, fontsize=10)
    axes.legend(fontsize=8)
    return figure
