"""Running tasks on a Dask cluster. Dask runs a dead worker's tasks again on another."""

import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from typing import TypeVar

import plh
from plh.errors import PlhError, PlhWarning, brief

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 5


def on_cluster(
    address: str, work: Callable[[Task], Result], tasks: Mapping[int, Task]
) -> Generator[tuple[int, Result], None, None]:
    """Yield each task's number and result as it finishes."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise PlhError("--scheduler needs Dask; run `pip install 'plh[dask]'`") from None
    try:
        if not address.strip():
            raise ValueError  # Dask would start a cluster of its own
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise PlhError(
            f"no Dask scheduler answers at {brief(address)}; "
            "start one with `dask scheduler` and give its address, as tcp://HOST:PORT"
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn("the cluster has no worker yet; waiting", PlhWarning, stacklevel=2)
        try:
            futures = {
                client.submit(_checked, plh.__version__, work, task, pure=False): number
                for number, task in tasks.items()
            }
            for future in as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (KilledWorker, CancelledError, OSError, ImportError, RuntimeError) as error:
            raise PlhError(
                f"the cluster failed with {brief(error)}; check that it is up and has this "
                "version of plh on every machine, and use --checkpoint to keep finished points"
            ) from None


def _checked(version: str, work: Callable[[Task], Result], task: Task) -> Result:
    if plh.__version__ != version:
        raise PlhError(f"a worker has plh {plh.__version__}, not {version}; install the same there")
    return work(task)
