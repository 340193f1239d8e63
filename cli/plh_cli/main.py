"""The entry point. It imports nothing slow until Ctrl-C is known to end the program quietly."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    import typer

BAD_INPUT = 2
INTERRUPTED = 130


def build_app() -> "typer.Typer":
    from plh_cli.app import find_commands

    return find_commands()


def run(arguments: Sequence[str]) -> int:
    """Run one command line and give its exit status."""
    from plh_cli.app import run_app

    status = run_app(build_app(), arguments)
    return BAD_INPUT if status is None else status


def main() -> NoReturn:
    # An interrupt within an import can surface as any error, and there is nothing to tidy yet.
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    build_app()
    if isinstance(sys.stdout, io.TextIOWrapper):  # the locale's encoding may have no α
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        signal.signal(signal.SIGINT, usual)
        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
