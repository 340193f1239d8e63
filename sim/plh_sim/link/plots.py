"""The constellation before and after the receiver."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from plh_sim.figures import new_figure, plain_label
from plh_sim.link.measure import LinkPoint, Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PANELS = 6


def link_figure(title: str, results: Sequence[tuple[LinkPoint, Snapshot | None]]) -> "Figure":
    """A column for each of the first results: one frame's data, as it arrived and as it left."""
    results = results[:MOST_PANELS]
    figure = new_figure(max(5.0, 0.4 + 2.6 * len(results)), 5.9)
    grid = figure.subplots(2, len(results), squeeze=False)
    for (before, after), (point, snapshot) in zip(grid.T, results, strict=True):
        before.set_title(f"{plain_label(point.name, 30)}\nat {point.esn0_db:g} dB", fontsize=9)
        after.set_title(_verdict(point, snapshot), fontsize=9)
        reach = 1.6 + 2 * 10 ** (-point.esn0_db / 20)
        for axes in (before, after):
            axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="I")
            axes.tick_params(labelsize=8)
        if snapshot:
            colours = [f"C{point % 10}" for point in snapshot.sent]
            for axes, symbols in ((before, snapshot.received), (after, snapshot.corrected)):
                axes.scatter(symbols.real, symbols.imag, 2, colours, linewidths=0)
            size = 5 if len(snapshot.points) <= 32 else 2
            after.plot(snapshot.points.real, snapshot.points.imag, "+", color="k", markersize=size)
    grid[0, 0].set_ylabel("Into the receiver: Q")
    grid[1, 0].set_ylabel("Out of the receiver: Q")
    figure.suptitle(
        f"{plain_label(title, 90)}. Colour shows the point that was sent", fontsize=10, wrap=True
    )
    return figure


def _verdict(point: LinkPoint, snapshot: Snapshot | None) -> str:
    if point.loss_db is not None:
        return f"{point.loss_db:.2f} dB lost"
    return "Marked unsure" if snapshot else "No frame was found"
