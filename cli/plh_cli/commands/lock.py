from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Context, Option

from plh.errors import PlhError, brief, require_whole
from plh_cli import lock_tables, options, output, rates
from plh_cli.groups import StandardFrameOptions, warn_unused, with_groups
from plh_cli.progress_bar import progress_bar

if TYPE_CHECKING:
    from plh.receiver import StreamReceiver

_ABOVE_WEAKEST_DB = (0, 1, 3, 6)
_MOST_WORKERS = 1024


class _Case(NamedTuple):
    starts: int
    unused: tuple[str, ...]
    """The options that have no effect on it."""
    show: Callable[[Any], None]


_CASES = {
    "lock": _Case(40, ("margin", "step"), lock_tables.show_lock),
    "shared": _Case(4, ("modcod", "after", "drift", "step"), lock_tables.show_shared),
    "steps": _Case(40, ("frames", "after", "drift", "margin"), lock_tables.show_steps),
}


@with_groups
def command(
    context: Context,
    core: StandardFrameOptions,
    receiver: Annotated[
        str, Option(metavar="fixed|rtl", help="The bit-true model, or the compiled Verilog.")
    ] = "fixed",
    case: Annotated[
        str,
        Option(
            metavar="lock|shared|steps",
            help="lock: one terminal's link. shared: a carrier on which most frames are for "
            "stronger terminals. steps: a carrier that jumps in frequency.",
        ),
    ] = "lock",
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
    starts: Annotated[
        int | None,
        Option(
            help="Starts at each Es/N0: for the time to lock, or each with one step.  "
            "[default: 40, or 4 if shared]"
        ),
    ] = None,
    after: Annotated[
        str,
        Option(
            metavar="reset|slip|fade",
            help="What comes before each start: a reset, or a lock that is broken by lost samples "
            "(slip) or by a stretch of noise (fade).",
        ),
    ] = "reset",
    frames: Annotated[
        int,
        Option(
            help="Frames to follow at each Es/N0, to count losses. If shared, they follow "
            "the first 40 of each start."
        ),
    ] = 200,
    drift: Annotated[
        float, Option(help="How far the carrier moves during those frames, in cycles a symbol.")
    ] = 0.0,
    margin: Annotated[
        float,
        Option(
            help="If shared, a ModCod is the terminal's own from this many dB above its threshold."
        ),
    ] = 0.0,
    step: Annotated[
        float | None, Option(help="The largest step, in cycles a symbol.  [default: 0.03]")
    ] = None,
    false_on: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Inputs on which to count false frames: noise, payload (with no headers), "
            "repeating (a payload, while the gain settles), tone, zeros, "
            "outside (frames on a carrier past the range); or all, or none.  "
            "[default: noise, with --case lock]",
        ),
    ] = None,
    symbols: Annotated[
        float, Option(metavar="N", help="Symbols of each of those inputs, such as 1e8.")
    ] = 1e6,
    max_offset: options.MaxOffset = None,
    unshared: options.Unshared = False,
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
    from plh_sim.lock import count_false_alarms, measure, plots, shared_carrier, steps
    from plh_sim.lock.false_alarms import INPUTS, check_input

    if (name := receiver.lower()) not in ("fixed", "rtl"):
        raise PlhError(f"unknown receiver {brief(receiver)}; give fixed or rtl")
    if (case := case.lower()) not in _CASES:
        raise PlhError(f"unknown case {brief(case)}; give lock, shared or steps")
    reach = DEFAULT_MAX_OFFSET if max_offset is None else max_offset
    parameters = ReceiverParameters(core.arithmetic, max_offset=reach)
    if not parameters.screens_carrier:
        warn_unused(context, "unshared", when="on a code whose receiver has no carrier screen")
    book = parameters.code
    weakest = min((w.threshold_db for w in book.words if w.threshold_db is not None), default=0.0)
    grid = [round(weakest + margin * (case == "shared") + above, 2) for above in _ABOVE_WEAKEST_DB]
    grid = grid if esn0 is None else options.parse_numbers(esn0, "--esn0")
    ids = None if modcod is None else options.parse_ids(modcod, book)
    if modcod and modcod.strip().lower() == "all":
        ids = book.ids[parameters.frames.has_length].tolist()
    names = options.parse_names(false_on or ("noise" if case == "lock" else "none"))
    kinds = (
        list(INPUTS) if names == ["all"] else [] if names == ["none"] else [*dict.fromkeys(names)]
    )
    count: Any = int(symbols) if symbols.is_integer() else symbols
    starts = _CASES[case].starts if starts is None else starts

    measure_point: Callable[..., Any]
    check: Callable[..., None]
    figure: Callable[..., Any]
    plan: dict[str, Any]
    if case == "lock":
        measure_point, check, figure = measure.measure_lock, measure.check_plan, plots.lock_figure
        plan = {"starts": starts, "frames": frames, "drift": drift, "ids": ids}
        plan["after"] = after.lower()
    elif case == "shared":
        measure_point, check = shared_carrier.measure_shared, shared_carrier.check_shared
        figure, plan = (
            plots.shared_figure,
            {"starts": starts, "frames": frames, "margin_db": margin},
        )
    else:
        measure_point, check, figure = steps.measure_steps, steps.check_steps, plots.steps_figure
        step = min(steps.DEFAULT_STEP, 2 * reach) if step is None else step
        plan = {"steps": starts, "step": step, "ids": ids}
    for value in grid:
        check(parameters, value, seed=seed, **plan)
    for kind in kinds:
        check_input(kind, count)
    if workers is not None:
        require_whole("the number of workers", workers, 1, _MOST_WORKERS)
    grid = grid if starts or frames else []
    if not grid and (csv or plot or not kinds):
        raise PlhError("--starts and --frames are both 0, which leaves no curve; raise one")
    rates.check_outputs(csv, plot, code=core.code)

    warn_unused(context, *_CASES[case].unused, when=f"with --case {case}")
    if not starts:
        warn_unused(context, "after", when="with --starts 0")
    if not frames and case == "lock":
        warn_unused(context, "drift", when="with --frames 0")
    if not grid:
        warn_unused(context, "esn0", "modcod", when="with --starts 0 and --frames 0")
    if not kinds:
        warn_unused(context, "symbols", when="unless --false-on names an input")

    jobs: list[Callable[..., Any]]
    jobs = [partial(measure_point, esn0_db=at, seed=seed, **plan) for at in grid]
    jobs += [partial(count_false_alarms, kind=kind, symbols=count, seed=seed) for kind in kinds]
    # The model holds the interpreter's lock, so more threads would only slow it.
    threads = workers or (1 if name == "fixed" else None)
    build = partial(_receiver_class(name), core.arithmetic, max_offset=reach, unshared=unshared)
    results = _run(jobs, build, threads)
    points, alarms = results[: len(grid)], results[len(grid) :]

    rows = [asdict(point) for point in points]
    rates.save(rows, csv, plot, lambda: figure(f"Code {book.name}, {name}", points))
    if as_json:
        output.show_json({"points": rows, "false_alarms": [asdict(alarm) for alarm in alarms]})
        return
    if points:
        _CASES[case].show(points)
    if alarms:
        lock_tables.show_false_alarms(alarms, follows=bool(points))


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
