"""The lock curves."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from plh_sim.figures import new_figure, plain_label
from plh_sim.lock.measure import MOST_MISSED, LockPoint
from plh_sim.lock.shared_carrier import SharedPoint
from plh_sim.lock.steps import StepPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row = tuple[float, float, float, float]
"""Es/N0, a value, and its interval."""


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
    false = sum(point.false_frames for point in points)
    return _finished(figure, title, f"False frames in all: {false}")


def shared_figure(title: str, points: Sequence[SharedPoint]) -> "Figure":
    """Own frames lost and wrong reports on a shared carrier, against Es/N0."""
    figure = new_figure(8.6, 3.9)
    lost, wrong = figure.subplots(1, 2, sharex=True)
    rows = [
        (p.esn0_db, 1 - p.kept_rate, 1 - (p.kept_rate_high or 0), 1 - (p.kept_rate_low or 0))
        for p in points
        if p.kept_rate is not None
    ]
    _draw_rates(lost, rows, "Own frames not kept", "Share of own frames")
    rows = [(p.esn0_db, p.wrong_rate, p.wrong_rate_low, p.wrong_rate_high) for p in points]
    _draw_rates(wrong, rows, "Wrong reports", "For each frame sent")
    return _finished(figure, title, "A carrier shared with stronger terminals")


def steps_figure(title: str, points: Sequence[StepPoint]) -> "Figure":
    """Frames lost and wrong reports after a step in frequency, against Es/N0."""
    points = sorted(points, key=lambda point: point.esn0_db)
    figure = new_figure(8.6, 3.9)
    lost, wrong = figure.subplots(1, 2, sharex=True)
    _draw_bars(lost, [(p.esn0_db, p.lost_mean, p.lost_mean_low, p.lost_mean_high) for p in points])
    lost.set(title="Frames lost", ylabel="Mean for each step")
    lost.set_ylim(bottom=0)
    rows = [(p.esn0_db, p.wrong_rate, p.wrong_rate_low, p.wrong_rate_high) for p in points]
    _draw_rates(wrong, rows, "Wrong reports", "Share of steps with any")
    return _finished(figure, title, "Steps in frequency")


def _finished(figure: "Figure", title: str, remark: str) -> "Figure":
    for axes in figure.axes:
        axes.set_xlabel("Es/N0 (dB)")
        axes.grid(alpha=0.25)
        axes.title.set_fontsize(10)
    figure.suptitle(f"{plain_label(title)}. Bars are 95% intervals. {remark}", fontsize=10)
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
    _draw_rates(axes, rows, "Frames lost once locked", "Share of frames")


def _draw_rates(axes: "Axes", rows: Sequence[Row], title: str, unit: str) -> None:
    """On a logarithmic scale, where a rate of 0 is shown by its upper bound."""
    if seen := sorted(row for row in rows if row[1]):
        _draw_bars(axes, seen, "measured")
    if bounds := [(row[0], row[3]) for row in rows if not row[1]]:
        axes.plot(*zip(*bounds, strict=True), "v", color="C0", label="none seen: upper bound")
    least = min((row[2] or row[3] for row in rows), default=1e-2)
    axes.set(title=title, ylabel=unit, yscale="log")
    axes.set_ylim(least / 3, 1)
    if rows:
        axes.legend(fontsize=9)


def _draw_bars(axes: "Axes", rows: Sequence[Row], label: str | None = None) -> None:
    places, values, lows, highs = np.array(rows).T
    bars = np.maximum([values - lows, highs - values], 0)
    axes.errorbar(places, values, bars, marker="o", markersize=4, capsize=2, label=label)
