"""Running batches on every core, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: int | None = None,
    stop: Callable[[], None] = lambda: None,
) -> Generator[Result, None, None]:
    """Yield each task's result, with only a few tasks ahead of the reader.

    Threads suffice, because NumPy and the compiled Verilog run without the interpreter's lock.
    `stop` is called when the reader leaves, as on Ctrl-C, so that long tasks can end early.
    """
    workers = workers or core_count()
    _keep_freed_memory()
    pending: deque[Future[Result]] = deque()
    with _libraries().limit(limits=1), ThreadPoolExecutor(workers) as pool:
        try:
            for task in tasks:
                pending.append(pool.submit(work, task))
                if len(pending) > workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            stop()
            for future in pending:
                future.cancel()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    # Once glibc has seen a block this large freed, it stops returning each batch's arrays to
    # the kernel. The page faults saved are a third of the run time.
    np.empty(30 << 20, np.uint8)
