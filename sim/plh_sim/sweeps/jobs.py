"""A sweep as a list of points that can be run anywhere, in any order, and saved as they finish."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from plh.bit_true.quantised import quantise
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_to_json
from plh.decoders.decisions import Decoder
from plh_sim.channel import Channel
from plh_sim.failures import Failures
from plh_sim.rates.gap import GapPoint, find_gap
from plh_sim.rates.measure import CerPoint, Progress, measure_with_failures
from plh_sim.rates.plan import Plan
from plh_sim.rates.trials import share_trials
from plh_sim.sweeps.checkpoint import Checkpoint, open_checkpoint
from plh_sim.sweeps.cluster import on_cluster
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

MAX_SAVED_WINDOWS = 10_000

_KEY_VERSION = "0.1.0"
"""The first release's version. Change it only to have every saved point measured again."""
_FIRST_SETTINGS = {DecoderOptions: 7, Channel: 5, Plan: 6}
"""How many fields each had in that release. A later field enters a key only when it is set."""


@dataclass(frozen=True)
class Result:
    points: list[Any]
    """A CerPoint or a GapPoint for each decoder."""
    failures: list[list[int]]

    def to_record(self) -> dict[str, object]:
        return {"points": [vars(point) for point in self.points], "failures": self.failures}


class Point(Protocol):
    """What `run_jobs` runs: a dataclass with a `plan`."""

    @property
    def key(self) -> str: ...

    def run(self, progress: Progress | None = None) -> Result: ...

    def saved_in(self, checkpoint: Checkpoint) -> Result | None: ...


@dataclass(frozen=True)
class Job:
    """The CER on a channel or, given a `target`, the gap."""

    names: tuple[str, ...]
    options: DecoderOptions
    channel: Channel
    plan: Plan
    target: float | None = None

    def __post_init__(self) -> None:
        level = float(self.channel.level_for(self.options.arithmetic))
        if level != self.channel.level_dbfs:  # so that the key and the failing windows have it
            object.__setattr__(self, "channel", replace(self.channel, level_dbfs=level))

    @property
    def decoders(self) -> Mapping[str, Decoder]:
        return _decoders(self.names, self.options)

    @property
    def key(self) -> str:
        """A digest of everything that the result depends on."""
        values, later = [], []
        for part in self.options, self.channel, replace(self.plan, workers=None):
            count = next(n for kind, n in _FIRST_SETTINGS.items() if isinstance(part, kind))
            for place, field in enumerate(fields(part)):
                value = getattr(part, field.name)
                if place < count:
                    values.append(value)
                elif value != field.default:
                    later.append((field.name, value))
        described = [_KEY_VERSION, self.names, self.target, values, *later]
        text = json.dumps(described, default=_code_digest)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def run(self, progress: Progress | None = None) -> Result:
        if self.target is None:
            return Result(*measure_with_failures(self.decoders, self.channel, self.plan, progress))
        return Result(find_gap(self.decoders, self.channel, self.plan, self.target), [])

    def restore(self, record: Mapping[str, Any]) -> Result:
        kind = CerPoint if self.target is None else GapPoint
        return Result([kind(**point) for point in record["points"]], record["failures"])

    def saved_in(self, checkpoint: Checkpoint) -> Result | None:
        # Releases filed a point apart if its command line spelt out the code's own α.
        spelt = replace(self, options=replace(self.options, alpha=self.options.arithmetic.alpha))
        record = checkpoint.find(self.key) or checkpoint.find(spelt.key)
        return self.restore(record) if record else None


def run_jobs(
    jobs: Sequence[Point],
    checkpoint: Checkpoint | str | Path | None = None,
    scheduler: str | None = None,
    finished: Callable[[Result, bool], None] = lambda result, resumed: None,
    progress: Progress | None = None,
) -> list[Result]:
    """The results, in order. They do not depend on an interrupt, nor on where they were run.

    `checkpoint` is a file of finished points, and `scheduler` the address of a Dask cluster.
    """
    saved = checkpoint if isinstance(checkpoint, Checkpoint) else open_checkpoint(checkpoint)
    results: dict[int, Result] = {}
    for place, job in enumerate(jobs):
        if saved and (result := job.saved_in(saved)):
            results[place] = result
            finished(result, True)

    waiting = {place: job for place, job in enumerate(jobs) if place not in results}
    with ExitStack() as stack:
        done: Iterator[tuple[int, Result]] = (
            (at, job.run(progress)) for at, job in waiting.items()
        )
        if scheduler is not None and waiting:
            done = stack.enter_context(closing(on_cluster(scheduler, _run_on_worker, waiting)))
        for place, result in done:
            if saved:
                saved.add(jobs[place].key, result.to_record())
            results[place] = result
            finished(result, False)
    return [results[place] for place in range(len(jobs))]


def failing_windows(jobs: Sequence[Job], results: Iterable[Result]) -> Failures:
    """The first failures of each point of one sweep, drawn again from their seeds."""
    arithmetic = jobs[0].options.arithmetic
    windows = [np.empty((0, arithmetic.code.max_length), np.complex64)]
    sent: list[int] = []
    esn0_db: list[float] = []
    for job, result in zip(jobs, results, strict=True):
        groups = share_trials(job.decoders, job.channel, job.plan)
        most = max(1, MAX_SAVED_WINDOWS // len(jobs) // len(groups))
        for trials, numbers in zip(groups, result.failures, strict=True):
            if trials.channel.word == job.channel.word:  # `standard` is sent other words
                windows.append(trials.windows(numbers[:most]))
                sent += [job.channel.modcod] * len(windows[-1])
                esn0_db += [job.channel.esn0_db] * len(windows[-1])
    samples = quantise(arithmetic, np.concatenate(windows))
    return Failures.of(arithmetic, samples, np.array(sent, np.int64), np.array(esn0_db, float))


def _run_on_worker(job: Any) -> Result:
    """The cluster already gives each core a point."""
    return replace(job, plan=replace(job.plan, workers=job.plan.workers or 1)).run()


@lru_cache(maxsize=16)
def _decoders(names: tuple[str, ...], options: DecoderOptions) -> dict[str, Decoder]:
    return make_decoders(names, options)


@lru_cache(maxsize=16)
def _code_digest(value: Codebook | np.generic) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return hashlib.sha256(codebook_to_json(value).encode()).hexdigest()
