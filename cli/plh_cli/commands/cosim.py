import shlex
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from plh.bit_true.arithmetic import Arithmetic
from plh.errors import PlhError, require_seed, require_whole
from plh.files import guard_outputs, read_text, write_files
from plh_cli import options, output
from plh_cli.core import CoreOptions
from plh_cli.groups import warn_unused, was_given, with_groups

if TYPE_CHECKING:
    from plh_sim.cosim.check import Report

MAX_HEADERS = 100_000


@with_groups
def command(
    context: Context,
    chosen: CoreOptions,
    target: options.Target = None,
    sim: Annotated[
        str, Option(metavar="NAME", help="verilator, icarus, or icarus-2012 for -g2012.")
    ] = "verilator",
    verilog: Annotated[
        Path | None,
        Option(metavar="FILE", help="Check this file, which was generated with the same options."),
    ] = None,
    netlist: Annotated[
        bool, Option("--netlist", help="Check the iCE40 netlist that Yosys makes of the Verilog.")
    ] = False,
    recording: Annotated[
        Path | None,
        Option(
            "--input",
            metavar="FILE",
            help="Play the headers of this recording, or all of it to the receiver.",
        ),
    ] = None,
    replay: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Play the windows from `plh cer --save-failures`, with their own settings.",
        ),
    ] = None,
    headers: Annotated[
        int | None,
        Option(
            help="How many noisy headers, or frames, to play.  [default: every word's; 2 frames]"
        ),
    ] = None,
    seed: options.Seed = 1,
    waves: Annotated[
        bool,
        Option(
            "--waves",
            help="Leave a trace of every net, NAME.vcd or from Icarus NAME.fst, and a saved view "
            "for GTKWave, NAME.gtkw.",
        ),
    ] = False,
    fst: Annotated[
        bool,
        Option(
            "--fst",
            help="Leave a small trace instead, NAME.fst: the ports, their fields and the links "
            "between the stages.",
        ),
    ] = False,
    folder: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="Where to leave the trace.")
    ] = Path("build"),
    as_json: options.Json = False,
) -> None:
    """Co-simulate the Verilog with cocotb against the models.

    Every output field must equal the bit-true model's. The decision must also equal the float
    decoder's, unless its margin is too small for the formats to promise that. Exit 1 if not.
    """
    from plh_hdl.export.verilog import generate_verilog, top_module
    from plh_hdl.export.wave_view import wave_view
    from plh_hdl.synthesis import ice40_netlist
    from plh_sim.cosim.check import cosimulate
    from plh_sim.cosim.simulators import check_simulator, trace_suffix
    from plh_sim.cosim.vectors import case_maker
    from plh_sim.failures import load_failures

    check_simulator(sim)
    require_seed(seed)
    if headers is not None:
        require_whole("the number of headers", headers, 1, MAX_HEADERS)
    if sum(choice is not None for choice in (recording, replay, headers)) > 1:
        raise PlhError("--input, --replay and --headers each choose what to play; give only one")
    failures = load_failures(replay) if replay else None
    if failures:
        _check_agreement(context, chosen.arithmetic, failures.arithmetic)
    config = chosen.config(context, target, failures.arithmetic if failures else None)
    if not (waves or fst):
        warn_unused(context, "folder", when="without --waves or --fst")
    if fst:
        warn_unused(context, "waves", when="with --fst")
    if verilog:
        warn_unused(context, "target", when="with --verilog")
    suffix = ".fst" if fst else trace_suffix(sim)
    trace = folder / f"{config.name}{suffix}" if waves or fst else None
    view = folder / f"{config.name}.gtkw"
    if trace:
        guard_outputs([trace, view], [verilog, recording, replay, options.code_file(chosen.code)])

    maker = case_maker(config, seed)
    if failures:
        cases = [maker.replayed(failures.samples)]
    elif recording:
        cases = [maker.recorded(recording)]
    else:
        cases = maker.standard(headers)
    text = read_text(verilog) if verilog else generate_verilog(config)
    top = top_module(text, config)
    with output.steps() as step:
        if netlist:
            text = ice40_netlist(text, top, step)
        step(f"Simulating {sum(case.headers for case in cases)} headers on {sim}")
        report = cosimulate(config, cases, sim, text, trace, top, fst)

    if trace:
        write_files({view: wave_view(config, top, trace.name)})
        output.note(
            f"The trace is {trace}. To see it: gtkwave {shlex.join(map(str, [trace, view]))}"
        )
    if as_json:
        output.show_json(asdict(report))
    else:
        _show(report)
    if report.mismatches:
        output.note(f"plh: first mismatch: {report.first_mismatch}")
        raise Exit(1)


def _check_agreement(context: Context, asked: Arithmetic, saved: Arithmetic) -> None:
    from plh_hdl.gateware.config import flag

    for field in fields(Arithmetic):
        option = field.name.removesuffix("_name")
        if getattr(asked, field.name) != getattr(saved, field.name) and was_given(context, option):
            raise PlhError(
                f"the windows were saved with another {flag(option)}; leave that option out"
            )


def _show(report: "Report") -> None:
    rows = ((case["name"], case["headers"], case["mismatches"]) for case in report.scenarios)
    output.show(output.table(["<Scenario", "Headers", "Mismatches"], rows))
    output.show(f"\n{report.summary()}")
