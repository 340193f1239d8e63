import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Option

from plh.codes.builtin import BUILT_IN, load_code
from plh.codes.codebook import STRATEGY1, Codebook
from plh.codes.codebook_file import codebook_to_json
from plh.errors import PlhError, brief
from plh.files import write_files
from plh.text import one_line
from plh_cli import options, output, rates
from plh_cli.groups import warn_unused
from plh_sim.export import to_csv
from plh_sim.rates.plan import Plan

if TYPE_CHECKING:
    from plh_sim.sweeps.verify import Verdict

command = typer.Typer(help="List, show and design codebooks.", rich_markup_mode=None)

FrameSymbols = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Fill each payload, so that every frame has N symbols before any pilots. A receiver "
        "then finds the next frame without reading this one's header.",
    ),
]


@command.command("list")
def list_codes(as_json: options.Json = False) -> None:
    """List the built-in codebooks."""
    summaries = [_summary(load_code(name)) for name in BUILT_IN]
    if as_json:
        output.show_json(summaries)
    else:
        columns = ("<Name", "Words", "Shortest", "Longest", "Mean length", "α", "<Metric")
        output.show(output.table(columns, (list(summary.values()) for summary in summaries)))


@command.command()
def show(
    name: Annotated[
        str, typer.Argument(metavar="NAME|FILE", help="A built-in code or a codebook file.")
    ] = "paper",
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the codebook file, which --code reads.")
    ] = False,
    pilots: options.Pilots = False,
    frame_symbols: FrameSymbols = None,
) -> None:
    """Show a codebook's words."""
    from plh.design.filling import fill_frames

    code = load_code(name, pilots)
    if frame_symbols is not None:
        code = fill_frames(code, frame_symbols)
    if as_json:
        sys.stdout.write(codebook_to_json(code))
        return
    output.show(_headline(code))
    _show_words(code)


@command.command()
def design(
    context: typer.Context,
    modes: Annotated[
        str,
        typer.Argument(
            metavar="MODES",
            help="A CSV or TOML list of modes, or a codebook whose modes to take, such as paper.",
        ),
    ],
    out: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The codebook file to write.")
    ] = None,
    target: Annotated[float | None, Option(help="The CER to stay under.  [default: 1e-5]")] = None,
    margin: Annotated[
        float | None,
        Option(help="Meet the target this many dB below each threshold.  [default: 0]"),
    ] = None,
    method: Annotated[
        str,
        Option(
            metavar="search|greedy",
            help="Search against the metric's error probability, or follow the paper.",
        ),
    ] = "search",
    modulation: Annotated[
        str, Option(metavar="bpsk|qpsk", help="π/2-BPSK words or, if greedy, QPSK.")
    ] = "bpsk",
    alpha: Annotated[float | None, Option(help="Use this α.  [default: the best found]")] = None,
    max_length: Annotated[int | None, Option(help="The longest word.  [default: 1024]")] = None,
    name: Annotated[str | None, Option(help="The code's name.  [default: the file's]")] = None,
    effort: Annotated[
        float, Option(help="Multiplies the search's time. More may find a shorter code.")
    ] = 1.0,
    seed: options.Seed = 1,
    workers: rates.Workers = None,
    no_verify: Annotated[bool, Option("--no-verify", help="Skip the simulation.")] = False,
    as_json: Annotated[
        bool, Option("--json", help="Print the codebook instead of the table.")
    ] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")] = None,
    metric: Annotated[
        str | None,
        Option(
            metavar="strategy1|normalised",
            help="The metric to design for, which the codebook then names. normalised gives "
            "shorter words.  [default: the one that MODES names, or else strategy1]",
        ),
    ] = None,
    frame_symbols: FrameSymbols = None,
) -> None:
    """Design a codebook for your own modes, and verify each by simulation.

    A CSV needs the columns name, threshold_db and constellation. The search takes a few
    minutes for 39 modes. If a mode misses the target, the code is still written and the exit
    status is 1.
    """
    from plh.design.bound import greedy_code
    from plh.design.filling import fill_frames, with_room
    from plh.design.modes_file import read_system
    from plh.design.search import Search
    from plh_sim.sweeps.verify import search_and_verify, verify

    method, modulation = method.lower(), modulation.lower()
    if method not in ("search", "greedy"):
        raise PlhError(f"unknown method {brief(method)}; give search or greedy")
    if method == "search" and modulation != "bpsk":
        raise PlhError("the search makes π/2-BPSK words only; for QPSK give --method greedy")
    if csv and no_verify:
        raise PlhError("--no-verify leaves no table for --csv; drop one of them")
    Plan(seed=seed, workers=workers)  # refused now, not after the search
    given = {
        "target": target,
        "margin_db": margin,
        "max_length": max_length,
        "name": name,
        "metric": metric,
    }
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    rates.check_outputs(csv, None, out, code=modes)
    system = replace(read_system(modes), **changes)
    if frame_symbols is not None:
        system = with_room(system, frame_symbols)
    if method == "greedy":
        warn_unused(context, "effort", when="on --method greedy")
    if no_verify:
        idle = ("workers", "seed") if method == "greedy" else ("workers",)
        warn_unused(context, *idle, when=f"on --method {method} with --no-verify")

    if method == "greedy":
        code = greedy_code(system, cast(Any, modulation), alpha)
        verdicts = [] if no_verify else verify(code, system, seed, workers, output.note)
    elif no_verify:
        code, verdicts = Search(system, seed, effort, output.note).run(alpha), []
    else:
        code, verdicts = search_and_verify(system, alpha, seed, effort, workers, output.note)
    if frame_symbols is not None:
        code = fill_frames(code, frame_symbols)

    files = {out: codebook_to_json(code)} if out else {}
    write_files(files | ({csv: to_csv([asdict(one) for one in verdicts])} if csv else {}))
    if as_json:
        sys.stdout.write(codebook_to_json(code))
    else:
        _show_design(code, verdicts, with_words=not (out and verdicts))
    if failed := [verdict for verdict in verdicts if not verdict.passed]:
        worst = max(failed, key=lambda verdict: verdict.high)
        cure = "--method search" if method == "greedy" else "more --effort or --max-length"
        output.note(
            f"{len(failed)} of {len(verdicts)} modes miss the target of {system.target:g}; "
            f"mode {worst.id} ({brief(worst.name)}) has a CER of up to {worst.high:.1e}. "
            f"Try {cure}, a higher target or a smaller margin."
        )
        raise typer.Exit(1)


def _show_design(code: Codebook, verdicts: "list[Verdict]", with_words: bool) -> None:
    def rate(cer: float) -> str:
        return f"{cer:.1e}" if cer else "<1e-100"

    output.show(_headline(code))
    if with_words:
        _show_words(code)
    if verdicts:
        columns = (
            "Id",
            "<Name",
            "L",
            "Es/N0 dB",
            "Float CER",
            "Fixed CER",
            "Strong CER",
            "<Target",
        )
        rows = (
            (
                one.id,
                one.name,
                one.length,
                f"{one.esn0_db:.2f}",
                *map(rate, (one.float_cer, one.fixed_cer, one.strong_cer)),
                "met" if one.passed else "MISSED",
            )
            for one in verdicts
        )
        output.show(output.table(columns, rows))


def _show_words(code: Codebook) -> None:
    columns = ("Id", "<Name", "L", "Threshold dB", "Payload", "<Phases")
    rows = (
        (w.id, w.name, w.length, w.threshold_db, w.payload_symbols, w.phases) for w in code.words
    )
    output.show(output.table(columns, rows))


def _headline(code: Codebook) -> str:
    metric = "" if code.metric == STRATEGY1 else f"{code.metric} metric, "
    return (
        f"{one_line(code.name)}: {len(code)} words, mean length {code.mean_length:.1f}, "
        f"{metric}α = {code.alpha:g}, preamble {code.preamble or 'none'}"
        + ", pilots after each 1440 payload symbols"
        * code.pilots
    )


def _summary(code: Codebook) -> dict[str, object]:
    return {
        "name": code.name,
        "words": len(code),
        "min_length": int(code.lengths.min()),
        "max_length": code.max_length,
        "mean_length": round(code.mean_length, 2),
        "alpha": code.alpha,
        "metric": code.metric,
    }
