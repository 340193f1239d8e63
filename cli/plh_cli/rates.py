"""What `cer`, `gap` and `run` share: their options, tables and output files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from rich.table import Table
from typer import Context, Option

from plh.codes.codebook import Codebook
from plh.decoders.strategy2 import DEFAULT_BETA
from plh.errors import PlhError
from plh.files import guard_outputs, write_files
from plh.levels import default_level
from plh_cli import options, output
from plh_cli.groups import ArithmeticOptions, warn_unused
from plh_cli.options import code_file, parse_ids
from plh_sim.channel import Channel
from plh_sim.export import to_csv
from plh_sim.figures import check_plot_path, render
from plh_sim.rates.boundary import without_boundary
from plh_sim.rates.gap import GapPoint, weakest_words
from plh_sim.rates.measure import CerPoint
from plh_sim.rates.plan import Method as MethodName
from plh_sim.rates.plan import Plan
from plh_sim.sweeps.decoders import DECODERS, DecoderOptions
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
_WidthsOrInterval = Annotated[
    list[str] | None,
    Option(
        "--precision",
        metavar="STAGE=BITS,...",
        help=f"{options.PRECISION_HELP}  A plain number here means --interval.",
    ),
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


_USED_BY = {
    ("alpha", "metric"): ("float", "fixed", "rtl"),
    ("input_bits", "level"): ("fixed", "rtl"),
    ("lanes",): ("rtl",),
    ("beta", "as_written"): ("strategy2", "strategy2-blind"),
    ("presume_psk",): ("strategy2-blind",),
}


@dataclass(frozen=True)
class SweepOptions(ArithmeticOptions):
    precision: _WidthsOrInterval = None
    decoder: Decoders = "float,fixed"
    modcod: Modcods = None
    beta: Beta = DEFAULT_BETA
    as_written: AsWritten = False
    presume_psk: PresumePsk = False
    lanes: options.Lanes = None
    level: options.Level = None
    frequency: Frequency = 0.0
    method: Method = "importance"
    trials: Trials = None
    errors: Errors = None
    interval: Precision = None
    seed: options.Seed = 1
    workers: Workers = None
    scheduler: Scheduler = None
    checkpoint: CheckpointFile = None
    as_json: options.Json = False
    csv: options.Csv = None
    plot: options.Plot = None

    @property
    def widths(self) -> str:
        return ",".join(text for text in self.precision or () if _number(text) is None)

    @property
    def _interval(self) -> float | None:
        numbers = [one for one in map(_number, self.precision or ()) if one is not None]
        if numbers and self.interval is not None:
            raise PlhError("a number after --precision means --interval; give only one of the two")
        return numbers[-1] if numbers else self.interval

    def jobs(self, target: float | None = None) -> list[Job]:
        """One for each ModCod, at its threshold."""
        book, method = self.arithmetic.code, cast(MethodName, self.method)
        plan = Plan(method, self.trials, self.errors, self._interval, self.seed, self.workers)
        lanes = options.parse_lanes(self.lanes, book)
        strategy2 = self.beta, self.as_written, self.presume_psk
        settings = DecoderOptions(self.arithmetic, None, None, lanes, *strategy2)
        names = tuple(options.parse_names(self.decoder))
        level = self.arithmetic.level_dbfs if self.level is None else self.level
        channels = [
            threshold_channel(book, word_id, self.input_bits, level, self.frequency)
            for word_id in chosen_modcods(self.modcod, book)
        ]
        return [Job(names, settings, channel, plan, target) for channel in channels]

    def warn_unused(self, context: Context, saves_windows: bool = False) -> None:
        """Saved windows are the fixed decoder's input, so they use what it does."""
        used = options.parse_names(self.decoder) + ["fixed"] * saves_windows
        widths = {("precision",): ("fixed", "rtl")} if self.widths else {}
        for names, users in (_USED_BY | widths).items():
            if set(users).isdisjoint(used):
                warn_unused(context, *names, when=f"unless --decoder has {' or '.join(users)}")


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


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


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
