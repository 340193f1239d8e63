"""What `cer`, `gap` and `run` share: their options, tables and output files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich.table import Table
from typer import Option

from plh.codes.codebook import Codebook
from plh.files import guard_outputs, write_files
from plh.levels import default_level
from plh_cli import output
from plh_cli.options import code_file, parse_ids
from plh_sim.channel import Channel
from plh_sim.export import to_csv
from plh_sim.figures import check_plot_path, render
from plh_sim.rates.boundary import without_boundary
from plh_sim.rates.gap import GapPoint, weakest_words
from plh_sim.rates.measure import CerPoint
from plh_sim.sweeps.decoders import DECODERS
from plh_sim.sweeps.jobs import Job, Result, run_jobs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LIVE_ROWS = 18
_NO_CROSSING = {
    "always above": "not reached",
    "always below": "any",
    "unsure": "unsure",
}

Decoders = Annotated[
    str, Option("--decoder", metavar="LIST", help=f"Any of {', '.join(DECODERS)}, with commas.")
]
Modcods = Annotated[
    str | None,
    Option(
        "--modcod",
        metavar="LIST",
        help="The ids of the words to send: 1,6 or 3-5 or all.  "
        "[default: for up to four word lengths, the ModCod with the lowest threshold]",
    ),
]
Method = Annotated[
    str, Option("--method", metavar="importance|plain", help="How the trials are drawn.")
]
Trials = Annotated[
    int | None,
    Option("--trials", help="Trials per point. With --errors or --interval, the limit."),
]
Errors = Annotated[
    int | None, Option("--errors", help="End a point at this many errors.  [default: 400 if plain]")
]
Precision = Annotated[
    float | None,
    Option("--interval", help="End a point at this 95% interval: 0.1 means ±10%."),
]
Frequency = Annotated[float, Option("--frequency", help="The carrier offset in cycles per symbol.")]
Workers = Annotated[
    int | None,
    Option("--workers", help="Threads; results do not depend on it.  [default: all cores]"),
]
Beta = Annotated[float, Option("--beta", help="Strategy 2's β, in |S| + min(β/N0, 0.3) T.")]
AsWritten = Annotated[
    bool,
    Option(
        "--as-written",
        help="Give Strategy 2 the paper's weight, β/σ² with no cap. It fails on strong signals.",
    ),
]
PresumePsk = Annotated[
    bool,
    Option(
        "--presume-psk",
        help="Make strategy2-blind assume PSK payload when it estimates the powers.",
    ),
]
CheckpointFile = Annotated[
    Path | None,
    Option(
        "--checkpoint",
        metavar="FILE",
        help="Save each finished point here, and skip those that it already holds.",
    ),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Spread the points over this Dask cluster."),
]


def chosen_modcods(text: str | None, code: Codebook) -> list[int]:
    return weakest_words(code) if text is None else parse_ids(text, code)


def threshold_channel(
    code: Codebook, modcod: int, input_bits: int, level: float | None, frequency: float = 0.0
) -> Channel:
    """The channel at the word's LDPC threshold, or at 0 dB if it has none."""
    esn0 = min(max(code.word(modcod).threshold_db or 0.0, -30), 50)
    level = default_level(input_bits) if level is None else level
    return Channel(code, modcod, esn0, level, frequency)


def run_sweep(
    jobs: Sequence[Job],
    table: Callable[[list[Any]], Table],
    checkpoint: Path | None,
    scheduler: str | None,
) -> list[Result]:
    """Run the points under a live table, and say what was resumed and what fell back."""
    _ = jobs[0].decoders  # a bad name or a missing compiler is refused before anything is saved
    points: list[Any] = []
    resumed: list[bool] = []
    with output.live() as update:

        def progress(running: list[CerPoint]) -> None:
            update(table((points[-_LIVE_ROWS:] + running)[-_LIVE_ROWS:]))

        def finished(result: Result, was_saved: bool) -> None:
            points.extend(result.points)
            resumed.append(was_saved)
            progress([])

        try:
            results = run_jobs(jobs, checkpoint, scheduler, finished, progress)
        except KeyboardInterrupt:
            if checkpoint:
                output.note(
                    f"{checkpoint} holds {len(resumed)} of {len(jobs)} points; run again to resume."
                )
            raise
    if any(resumed):
        output.note(f"{sum(resumed)} of {len(jobs)} points came from {checkpoint}.")
    for name in dict.fromkeys(p.decoder for p in points if p.method != jobs[0].plan.method):
        case = without_boundary(jobs[0].decoders[name])
        output.note(
            f"Importance sampling cannot be trusted for {name} {case}, "
            "so those points ran plain trials."
        )
    if any(isinstance(point, CerPoint) and point.rough for point in points):
        output.note(
            "A point marked rough depends on very few trials, so its interval may be too narrow; "
            "give more --trials, or --method plain."
        )
    return results


def cer_table(points: Sequence[CerPoint]) -> Table:
    columns = (
        "ModCod",
        "Es/N0",
        "<Decoder",
        "CER",
        "Interval",
        "Trials",
        "Loss dB",
        "<Ended on",
    )
    rows = (
        (
            point.modcod,
            f"{point.esn0_db:.2f}",
            point.decoder,
            f"{point.cer:.2e}" if point.cer else f"<{point.high:.1e}",
            _interval(point),
            point.trials,
            _loss(point),
            point.stopped + (", rough" if point.rough else ""),
        )
        for point in points
    )
    return output.table(columns, rows)


def gap_table(code: Codebook, points: Sequence[GapPoint]) -> Table:
    def crossing(point: GapPoint) -> str:
        if point.esn0_db is None or point.high_db is None:
            floor = f": floor {point.floor_cer:.1e}" if point.floor_cer else ""
            return _NO_CROSSING[point.outcome] + floor
        return f"{point.esn0_db:.2f} ±{point.high_db - point.esn0_db:.2f}"

    columns = ("ModCod", "<Name", "L", "<Decoder", "Es/N0 dB", "LDPC", "Gap dB", "Loss dB")
    rows = (
        (
            point.modcod,
            code.word(point.modcod).name,
            code.word(point.modcod).length,
            point.decoder,
            crossing(point),
            "none" if point.threshold_db is None else f"{point.threshold_db:.2f}",
            None if point.gap_db is None else f"{point.gap_db:+.2f}",
            _loss(point),
        )
        for point in points
    )
    return output.table(columns, rows)


def records(code: Codebook, points: Sequence[CerPoint | GapPoint]) -> list[dict[str, object]]:
    return [asdict(point) | {"name": code.word(point.modcod).name} for point in points]


def check_outputs(
    csv: Path | None, plot: Path | None, *others: Path | None, code: str = "paper"
) -> None:
    guard_outputs((csv, plot, *others), [code_file(code)])
    if plot:
        check_plot_path(plot)


def save(
    rows: list[dict[str, object]],
    csv: Path | None,
    plot: Path | None,
    draw: Callable[[], "Figure"],
    others: Mapping[Path, bytes] | None = None,
) -> None:
    files: dict[Path, str | bytes] = {**(others or {})}
    if csv:
        files[csv] = to_csv(rows)
    if plot:
        files[plot] = render(draw(), plot)
    write_files(files)


def _interval(point: CerPoint) -> str:
    """A narrow interval is nearly even, and reads better as a percentage."""
    if not point.cer:
        return ""
    spread = max(point.high - point.cer, point.cer - point.low) / point.cer
    return f"±{spread:.1%}" if spread < 0.25 else f"{point.low:.1e} {point.high:.1e}"


def _loss(point: CerPoint | GapPoint) -> str:
    if point.loss_db is None or point.loss_high_db is None:
        return ""
    return f"{point.loss_db:+.3f} ±{point.loss_high_db - point.loss_db:.3f}"
