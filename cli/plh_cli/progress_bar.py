"""A bar on standard error for work that knows how much of it is done."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from plh_cli import output


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the fraction that is done."""
    from rich.progress import Progress

    bar = Progress(auto_refresh=False)
    task = bar.add_task(title, total=1.0)
    with output.live() as update:
        update(bar)
        yield lambda fraction: bar.update(task, completed=fraction)
