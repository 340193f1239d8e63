"""The tables that `plh lock` prints."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from plh_cli import output

if TYPE_CHECKING:
    from plh_sim.lock import FalseAlarms, LockPoint, SharedPoint, StepPoint

_UNBOUNDED = "?"


def show_lock(points: Sequence["LockPoint"]) -> None:
    output.show("Headers missed before lock, and frames lost after it, with 95% intervals:")
    titles = ["Es/N0", "Missed, median", "9 of 10", "Lost", "Lost, %", "Freq. error", "False"]
    rows = [_lock_row(point) for point in points]
    output.show(output.table(titles, rows))
    if any(_UNBOUNDED in str(cell) for row in rows for cell in row):
        output.show(f"{_UNBOUNDED} stands for no upper bound: too few starts were made, or locked.")
    _show_esn0(points)


def show_shared(points: Sequence["SharedPoint"]) -> None:
    output.show("Own frames kept after the first 40, and wrong reports, with 95% intervals:")
    titles = ["Es/N0", "Own kept", "Kept, %", "Reports", "Wrong", "Wrong in 2000"]
    rows = (
        [
            f"{point.esn0_db:g}",
            f"{point.kept}/{point.own}",
            _interval(point.kept_rate_low, point.kept_rate_high, 100, 1),
            point.reports,
            f"{point.wrong}/{point.frames}",
            _interval(point.wrong_rate_low, point.wrong_rate_high, 2000, 1),
        ]
        for point in points
    )
    output.show(output.table(titles, rows))
    _show_esn0(points)


def show_steps(points: Sequence["StepPoint"]) -> None:
    output.show("Frames lost and wrong reports after a step in frequency, with 95% intervals:")
    titles = ["Es/N0", "Steps", "Lost, mean", "Lost, most", "Wrong", "Steps with any, %"]
    rows = (
        [
            f"{point.esn0_db:g}",
            point.steps,
            f"{point.lost_mean:.2f} ({_interval(point.lost_mean_low, point.lost_mean_high, 1, 2)})",
            point.lost_most,
            point.wrong,
            _interval(point.wrong_rate_low, point.wrong_rate_high, 100, 2),
        ]
        for point in points
    )
    output.show(output.table(titles, rows))


def show_false_alarms(alarms: Sequence["FalseAlarms"], follows: bool) -> None:
    rows = ((a.input, f"{a.symbols:,}", a.false_frames, f"{a.rate_high:.1e}") for a in alarms)
    output.show("\n" * follows + "False frames:")
    output.show(output.table(["<Input", "Symbols", "False", "A symbol, at most"], rows))


def _show_esn0(points: Sequence["LockPoint | SharedPoint"]) -> None:
    rows = [
        (f"{point.esn0_db:g}", f"{point.esn0_error:+.2f}", f"{point.esn0_error_most:.2f}")
        for point in points
        if point.esn0_error is not None
    ]
    if rows:
        output.show("\nThe reported Es/N0 after the first 20 reports, in dB:")
        output.show(output.table(["Es/N0", "Mean error", "Largest error"], rows))


def _interval(low: float | None, high: float | None, scale: int, places: int) -> str:
    if low is None or high is None:
        return ""
    return f"{scale * low:.{places}f}-{scale * high:.{places}f}"


def _lock_row(point: "LockPoint") -> list[object]:
    def missed(value: int | None, low: int | None, high: int | None) -> str:
        if not point.starts:
            return ""
        return "no lock" if value is None else f"{value} ({low}-{high or _UNBOUNDED})"

    return [
        f"{point.esn0_db:g}",
        missed(point.missed_median, point.missed_median_low, point.missed_median_high),
        missed(point.missed_p90, point.missed_p90_low, point.missed_p90_high),
        "" if point.lost_rate is None else f"{point.lost}/{point.frames}",
        _interval(point.lost_rate_low, point.lost_rate_high, 100, 2),
        None if point.frequency_error is None else f"{point.frequency_error:.5f}",
        point.false_frames,
    ]
