"""The lock curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from plh_sim.figures import new_figure, plain_label
from plh_sim.lock.measure import MOST_MISSED, LockPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def lock_figure(title: str, points: Sequence[LockPoint]) -> "Figure":
    """Headers missed, frames lost and false, and frequency error, each against Es/N0."""
    points = sorted(points, key=lambda point: point.esn0_db)
    figure = new_figure(11.0, 3.9)
    missed, lost, frequency = figure.subplots(1, 3, sharex=True)
    _draw_missed(missed, points)
    _draw_lost(lost, points)
    known = [(p.esn0_db, p.frequency_error) for p in points if p.frequency_error is not None]
    frequency.plot([x for x, _ in known], [1e3 * y for _, y in known], "o-", markersize=4)
    frequency.set(title="Frequency error once locked", ylabel="RMS, in 0.001 cycles a symbol")
    frequency.set_ylim(bottom=0)
    for axes in (missed, lost, frequency):
        axes.set_xlabel("Es/N0 (dB)")
        axes.grid(alpha=0.25)
        axes.title.set_fontsize(10)
    false = sum(point.false_frames for point in points)
    figure.suptitle(
        f"{plain_label(title)}. Bars are 95% intervals. False frames in all: {false}", fontsize=10
    )
    return figure


def _draw_missed(axes: "Axes", points: Sequence[LockPoint]) -> None:
    started = [point for point in points if point.starts]
    for name, label in (("missed_p90", "nine starts of ten"), ("missed_median", "median")):
        # What never locked is drawn at the point where a start is given up.
        value, low, high = (
            [getattr(point, name + end) or MOST_MISSED for point in started]
            for end in ("", "_low", "_high")
        )
        bars = [
            [v - b for v, b in zip(value, low, strict=True)],
            [b - v for v, b in zip(value, high, strict=True)],
        ]
        places = [point.esn0_db for point in started]
        axes.errorbar(places, value, bars, marker="o", markersize=4, capsize=2, label=label)
    ticks = [1, 2, 4, 10, 20, MOST_MISSED]
    axes.set(title="Time to lock", ylabel="Headers missed before the first report", yscale="log")
    axes.set_yticks(ticks, [*map(str, ticks[:-1]), f"{MOST_MISSED}+"])
    axes.minorticks_off()
    axes.legend(fontsize=9)


def _draw_lost(axes: "Axes", points: Sequence[LockPoint]) -> None:
    rows = [
        (p.esn0_db, p.lost_rate, p.lost_rate_low, p.lost_rate_high)
        for p in points
        if p.lost_rate is not None and p.lost_rate_low is not None and p.lost_rate_high is not None
    ]
    seen = [row for row in rows if row[1]]
    bars = [[rate - low for _, rate, low, _ in seen], [high - rate for _, rate, _, high in seen]]
    places, rates = [row[0] for row in seen], [row[1] for row in seen]
    if seen:
        axes.errorbar(places, rates, bars, marker="o", markersize=4, capsize=2, label="lost")
    if bounds := [(row[0], row[3]) for row in rows if not row[1]]:
        axes.plot(*zip(*bounds, strict=True), "v", color="C0", label="none lost: upper bound")
    least = min((row[2] or row[3] for row in rows), default=1e-2)
    axes.set(title="Frames lost once locked", ylabel="Share of frames", yscale="log")
    axes.set_ylim(least / 3, 1)
    if rows:
        axes.legend(fontsize=9)
