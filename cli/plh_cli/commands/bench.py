from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from plh.errors import PlhError


def command(
    files: Annotated[
        list[Path] | None, Argument(metavar="FILE...", help="The bench, and then the design.")
    ] = None,
    top: Annotated[
        str | None,
        Option(metavar="NAME", help="The bench's module.  [default: the first that no other uses]"),
    ] = None,
    verilator_folder: Annotated[
        bool,
        Option(
            "--verilator-folder",
            help="Only print the folder of plh's Verilator, to put on the PATH for another tool.",
        ),
    ] = False,
) -> None:
    """Run a Verilog bench on the Verilator that came with plh.

    It needs only g++. The bench runs in the current folder. Exit 1 if it calls $stop or $fatal.
    The Makefile that `plh verilog` writes uses this command.
    """
    from plh_sim.simulators.bench import run_bench
    from plh_sim.simulators.verilate import verilator_program

    if verilator_folder == bool(files):
        raise PlhError(
            "give a bench and its design, such as NAME_tb.v NAME.v, or --verilator-folder"
        )
    if not files:
        print(verilator_program().parent)
    elif not run_bench(files, top):
        raise Exit(1)
