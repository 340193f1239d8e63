from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from plh.errors import PlhError, brief, require_whole
from plh_cli import options, output, rates
from plh_cli.groups import FrameOptions, warn_unused, with_groups
from plh_cli.progress_bar import progress_bar

if TYPE_CHECKING:
    from plh.receiver import StreamReceiver
    from plh_sim.lock import FalseAlarms, LockPoint

_ABOVE_WEAKEST_DB = (0, 1, 3, 6)
_MOST_WORKERS = 1024
_UNBOUNDED = "?"


@dataclass(frozen=True)
class _Arithmetic(FrameOptions):
    code: options.Code = "dvbs2x"


@with_groups
def command(
    context: Context,
    core: _Arithmetic,
    receiver: Annotated[
        str, Option(metavar="fixed|rtl", help="The bit-true model, or the compiled Verilog.")
    ] = "fixed",
    esn0: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Es/N0 in dB: a value, a list, or a range such as --esn0=-4:3:1.  "
            "[default: four points, from the weakest ModCod's threshold up]",
        ),
    ] = None,
    modcod: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="The ids of the words to send, in random order: 1,6 or 3-5.  [default: all, "
            "but if headers vary in length, only the ModCods that work at each Es/N0]",
        ),
    ] = None,
    starts: Annotated[int, Option(help="Starts at each Es/N0, for the time to lock.")] = 40,
    after: Annotated[
        str,
        Option(
            metavar="reset|slip|fade",
            help="What comes before each start: a reset, or a lock that is broken by lost samples "
            "(slip) or by a stretch of noise (fade).",
        ),
    ] = "reset",
    frames: Annotated[int, Option(help="Frames to follow at each Es/N0, to count losses.")] = 200,
    drift: Annotated[
        float, Option(help="How far the carrier moves during those frames, in cycles a symbol.")
    ] = 0.0,
    false_on: Annotated[
        str,
        Option(
            metavar="LIST",
            help="Inputs on which to count false frames: noise, payload (with no headers), "
            "repeating (a payload, while the gain settles), tone, zeros, "
            "outside (frames on a carrier past the range); or all, or none.",
        ),
    ] = "noise",
    symbols: Annotated[
        float, Option(metavar="N", help="Symbols of each of those inputs, such as 1e8.")
    ] = 1e6,
    max_offset: options.MaxOffset = None,
    seed: options.Seed = 1,
    workers: rates.Workers = None,
    as_json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Measure time to lock, frames lost and false frames.

    Each run draws the carrier offset, the level (-26 to -8 dBFS) and the sense of the spectrum at
    random. The model and the Verilog give the same numbers for the same seed.
    """
    from plh.receiver.parameters import DEFAULT_MAX_OFFSET, ReceiverParameters
    from plh_sim.lock import count_false_alarms, measure_lock
    from plh_sim.lock.false_alarms import INPUTS, check_input
    from plh_sim.lock.measure import check_plan
    from plh_sim.lock.plots import lock_figure

    if (name := receiver.lower()) not in ("fixed", "rtl"):
        raise PlhError(f"unknown receiver {brief(receiver)}; give fixed or rtl")
    reach = DEFAULT_MAX_OFFSET if max_offset is None else max_offset
    parameters = ReceiverParameters(core.arithmetic, max_offset=reach)
    book = parameters.code
    weakest = min((w.threshold_db for w in book.words if w.threshold_db is not None), default=0.0)
    grid = [round(weakest + above, 2) for above in _ABOVE_WEAKEST_DB]
    grid = grid if esn0 is None else options.parse_numbers(esn0, "--esn0")
    ids = None if modcod is None else options.parse_ids(modcod, book)
    if modcod and modcod.strip().lower() == "all":
        ids = book.ids[parameters.frames.has_length].tolist()
    names = options.parse_names(false_on)
    kinds = (
        list(INPUTS) if names == ["all"] else [] if names == ["none"] else [*dict.fromkeys(names)]
    )
    count: Any = int(symbols) if symbols.is_integer() else symbols
    plan: dict[str, Any] = {
        "starts": starts,
        "frames": frames,
        "drift": drift,
        "ids": ids,
        "seed": seed,
        "after": after.lower(),
    }
    for value in grid:
        check_plan(parameters, value, **plan)
    for kind in kinds:
        check_input(kind, count)
    if workers is not None:
        require_whole("the number of workers", workers, 1, _MOST_WORKERS)
    grid = grid if starts or frames else []
    if not grid and (csv or plot or not kinds):
        raise PlhError("--starts and --frames are both 0, which leaves no curve; raise one")
    rates.check_outputs(csv, plot, code=core.code)
    if not starts:
        warn_unused(context, "after", when="with --starts 0")
    if not frames:
        warn_unused(context, "drift", when="with --frames 0")
    if not grid:
        warn_unused(context, "esn0", "modcod", when="with --starts 0 and --frames 0")
    if not kinds:
        warn_unused(context, "symbols", when="with --false-on none")

    jobs: list[Callable[..., Any]] = [partial(measure_lock, esn0_db=at, **plan) for at in grid]
    jobs += [partial(count_false_alarms, kind=kind, symbols=count, seed=seed) for kind in kinds]
    # The model holds the interpreter's lock, so more threads would only slow it.
    threads = workers or (1 if name == "fixed" else None)
    results = _run(jobs, partial(_receiver_class(name), core.arithmetic, max_offset=reach), threads)
    points, alarms = results[: len(grid)], results[len(grid) :]

    rows = [asdict(point) for point in points]
    rates.save(rows, csv, plot, lambda: lock_figure(f"Code {book.name}, {name}", points))
    if as_json:
        output.show_json({"points": rows, "false_alarms": [asdict(alarm) for alarm in alarms]})
    else:
        _show(points, alarms)


def _receiver_class(name: str) -> Callable[..., "StreamReceiver"]:
    if name == "fixed":
        from plh.receiver import FixedReceiver

        return FixedReceiver
    from plh_sim.simulators.rtl_receiver import RtlReceiver  # Amaranth is slow to import

    return RtlReceiver


def _run(
    jobs: Sequence[Callable[..., Any]], build: Callable[[], "StreamReceiver"], workers: int | None
) -> list[Any]:
    """Each job gets a receiver of its own, under one progress bar."""
    from plh_sim.rates.workers import in_order

    done, stopped = [0.0] * len(jobs), Event()
    with progress_bar("Measuring") as show:
        receivers = [build()]  # compiles the Verilog once, and not once in each thread

        def work(place: int) -> Any:
            def progress(fraction: float) -> None:
                if stopped.is_set():
                    raise KeyboardInterrupt
                done[place] = fraction
                show(sum(done) / len(done))

            try:
                receiver = receivers.pop()
            except IndexError:
                receiver = build()
            result = jobs[place](receiver, progress=progress)
            receivers.append(receiver)
            return result

        return list(in_order(work, range(len(jobs)), workers, stopped.set))


def _show(points: Sequence["LockPoint"], alarms: Sequence["FalseAlarms"]) -> None:
    if points:
        output.show("Headers missed before lock, and frames lost after it, with 95% intervals:")
        titles = ["Es/N0", "Missed, median", "9 of 10", "Lost", "Lost, %", "Freq. error", "False"]
        output.show(output.table(titles, map(_row, points)))
        if any(_UNBOUNDED in str(cell) for point in points for cell in _row(point)):
            output.show(
                f"{_UNBOUNDED} stands for no upper bound: too few starts were made, or locked."
            )
    if alarms:
        rows = ((a.input, f"{a.symbols:,}", a.false_frames, f"{a.rate_high:.1e}") for a in alarms)
        output.show("\n" * bool(points) + "False frames:")
        output.show(output.table(["<Input", "Symbols", "False", "A symbol, at most"], rows))


def _row(point: "LockPoint") -> list[object]:
    def missed(value: int | None, low: int | None, high: int | None) -> str:
        if not point.starts:
            return ""
        return "no lock" if value is None else f"{value} ({low}-{high or _UNBOUNDED})"

    lost, share = "", ""
    if point.lost_rate_low is not None and point.lost_rate_high is not None:
        lost = f"{point.lost}/{point.frames}"
        share = f"{100 * point.lost_rate_low:.2f}-{100 * point.lost_rate_high:.2f}"
    return [
        f"{point.esn0_db:g}",
        missed(point.missed_median, point.missed_median_low, point.missed_median_high),
        missed(point.missed_p90, point.missed_p90_low, point.missed_p90_high),
        lost,
        share,
        None if point.frequency_error is None else f"{point.frequency_error:.5f}",
        point.false_frames,
    ]
