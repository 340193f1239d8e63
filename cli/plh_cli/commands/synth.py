import re
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Exit, Option

from plh.errors import PlhError, PlhWarning, brief
from plh.files import check_writable
from plh_cli import options, output
from plh_cli.core import CoreOptions, write_folder
from plh_cli.groups import warn_unused, with_groups

if TYPE_CHECKING:
    from plh_hdl.gateware.config import CoreConfig
    from plh_hdl.synthesis import Report

MAX_SEEDS = 32


@with_groups
def command(
    context: Context,
    chosen: CoreOptions,
    target: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="ice40-hx8k, ice40-up5k, ecp5, gowin, xilinx7 or cyclonev. The last two are not "
            "placed, so they get no clock.  "
            "[default: ice40-hx8k]",
        ),
    ] = None,
    board: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Build a self-test bitstream for icebreaker, ulx3s (the 85F), "
            "ulx3s-12f, ulx3s-25f or ulx3s-45f.",
        ),
    ] = None,
    freq: Annotated[
        float | None, Option(metavar="MHZ", help="The clock to aim for. Exit 1 if it is missed.")
    ] = None,
    seeds: Annotated[
        str | None,
        Option(
            metavar="LIST", help="The placer's seeds. --freq judges the best.  [default: 1,2,3]"
        ),
    ] = None,
    folder: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="Where to write a board's files.")
    ] = Path("build"),
    as_json: options.Json = False,
) -> None:
    """Report a core's size and clock, or build a board's self-test.

    It needs the tools of the synth extra: pip install '.[synth]'
    """
    from plh_hdl.synthesis import build_bitstream, flow
    from plh_hdl.synthesis.boards import find_board
    from plh_hdl.synthesis.targets import find_target
    from plh_sim.cosim.vectors import self_test_vectors

    if board and any(choice is not None for choice in (target, freq, seeds)):
        raise PlhError("a board fixes its device and clock; leave out --target, --freq and --seeds")
    config = chosen.config(context)
    if board:
        found = find_board(board)
        device, freq = found.target, found.target.mhz
        check_writable(folder / f"{config.name}.v")
    else:
        device = find_target(target or "ice40-hx8k")
        warn_unused(context, "folder", when="without --board")
        if not device.family.placer:
            warn_unused(context, "seeds", when=f"on {device.name}, which is not placed")

    def build(config: "CoreConfig") -> tuple["Report", dict[str, str | bytes]]:
        with output.steps() as step:
            if board:
                return build_bitstream(config, board, self_test_vectors(config), step)
            return flow.synthesise(config, device.name, _seeds(seeds) or flow.SEEDS, freq, step), {}

    try:
        report, files = build(config)
    except flow.DoesNotFitError:
        # A released core that has since grown must still build where it once did.
        if not (option := config.saving_option):
            raise
        message = f"the core does not fit the {device.device}, so it is built with --{option}"
        warnings.warn(message, PlhWarning, stacklevel=1)
        report, files = build(config.changed(**{option: True}))
    write_folder(folder, files, chosen.code)

    paths = [str(folder / file) for file in files]
    if as_json:
        output.show_json(asdict(report) | {"files": paths})
    else:
        _show(report, device.family.lut_name)
        if board:
            output.show(f"\nThe figures are for the whole self-test. {found.legend}")
            output.show(f"Load {paths[0]} with {found.loader}.")
    if freq and report.fmax_mhz and report.fmax_mhz < freq:
        output.note(f"plh: the design reaches {report.fmax_mhz} MHz, not {freq:g}")
        raise Exit(1)


def _seeds(text: str | None) -> list[int]:
    if text is None:
        return []
    parts = text.split(",")
    if len(parts) > MAX_SEEDS or not all(re.fullmatch(r"\s*[0-9]{1,9}\s*", p) for p in parts):
        raise PlhError(f"--seeds is {brief(text)}; give up to {MAX_SEEDS} numbers, such as 1,2,3")
    return [int(part) for part in parts]


def _show(report: "Report", lut_name: str) -> None:
    rows: list[tuple[str, object]] = [
        (lut_name[0].upper() + lut_name[1:], report.luts),
        ("Flip-flops", report.ffs),
        ("RAM blocks", report.brams),
        ("DSP blocks", report.dsps),
    ]
    if wrapper := report.wrapper:
        rows.append(("Wrapper, apart", f"{wrapper.luts} {lut_name}, {wrapper.ffs} flip-flops"))
    if path := report.critical_path:
        each = ", ".join(f"seed {seed}: {mhz}" for seed, mhz in report.fmax_by_seed.items())
        rows.append(("Fmax", f"{report.fmax_mhz} MHz at best ({each})"))
        if len(report.fmax_by_seed) > 1:
            rows.append(("", f"{report.fmax_median_mhz} MHz on the median seed"))
        rows.append(("Critical path", f"{path.start} to {path.end}"))
        rows.append(("", f"{path.logic_ns} ns of logic, {path.routing_ns} ns of routing"))
    else:
        rows.append(("Fmax", "not known, since the design was not placed"))
    rows.append(("Tools", ", ".join(f"{tool} {v}" for tool, v in report.tools.items())))
    output.show(output.table(["<Device", f"<{report.device}"], rows))
