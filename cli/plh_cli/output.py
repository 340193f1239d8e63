"""Results go to standard output and progress to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from plh.text import one_line
from plh_sim.export import to_json


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A column whose title begins with < is set to the left. No cell is read as markup."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for title in columns:
        left = title.startswith("<")
        result.add_column(
            Text(title.lstrip("<")), justify="left" if left else "right", overflow="fold"
        )
    for row in rows:
        result.add_row(*(Text("" if cell is None else one_line(str(cell))) for cell in row))
    return result


def show(result: RenderableType) -> None:
    if isinstance(result, str):
        print(result)
    else:
        # A pipe has no width, so its rows are never wrapped.
        Console(width=None if sys.stdout.isatty() else 4000).print(result)


def show_json(value: object) -> None:
    sys.stdout.write(to_json(value))


def note(message: str) -> None:
    print(one_line(message), file=sys.stderr, flush=True)


@contextmanager
def live() -> Iterator[Callable[[RenderableType], None]]:
    """A display that a terminal redraws in place and clears at the end. A pipe sees none of it."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda _: None
        return
    with Live(console=console, transient=True, redirect_stdout=False) as display:
        yield display.update


@contextmanager
def steps() -> Iterator[Callable[[str], None]]:
    """Say what is being done: with a spinner and a clock on a terminal, else a line a step."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield note
        return
    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=None)
        yield lambda message: progress.update(task, description=one_line(message))
