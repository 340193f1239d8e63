"""Finds the subcommands, and turns every refusal into one line."""

import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from functools import cache, partial
from typing import Annotated

import typer

import plh
from plh.errors import PlhError
from plh.text import one_line
from plh_cli import commands


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"plh {plh.__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """An FPGA decoder for satellite physical-layer headers, and the model that checks it.

    Start with `plh run`. Exit status: 0 on success, 1 when a check fails, 2 on bad input.
    """


def find_commands() -> typer.Typer:
    """Each module in `plh_cli.commands` gives `command`: a function, or a Typer of several."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_overview)
    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def run_app(app: typer.Typer, arguments: Sequence[str]) -> int | None:
    """The exit status, or None if the input was refused."""
    warn_once = cache(partial(_complain, "warning"))
    with warnings.catch_warnings():
        warnings.showwarning = lambda warning, *_, **__: warn_once(
            getattr(warning, "for_commands", str(warning))
        )
        try:
            status = app(
                list(arguments) or ["--help"],
                prog_name="plh",
                standalone_mode=False,
                help_option_names=["-h", "--help"],
            )
            sys.stdout.flush()
            return status or 0
        except PlhError as error:
            _complain("error", str(error))
        except typer.TyperException as error:
            context = getattr(error, "ctx", None)
            command = context.command_path if context else "plh"
            _complain("error", f"{error.format_message().rstrip('.')}; see `{command} --help`")
        except BrokenPipeError:  # the reader, such as `head`, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except MemoryError:
            _complain("error", "out of memory; free some, or raise the limit of `ulimit -v`")
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            _complain("error", f"{place}{error.strerror or error}; check the path and the disk")
        return None


def _complain(kind: str, message: str) -> None:
    print(f"plh: {kind}: {one_line(message)}", file=sys.stderr)
