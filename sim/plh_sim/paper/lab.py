"""The measurements that the sections ask for. Each is one that `plh cer` or `plh gap` makes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from plh.codes.builtin import load_code
from plh_sim.channel import Channel
from plh_sim.paper.published import TARGET_CER
from plh_sim.rates.gap import GapPoint
from plh_sim.rates.measure import CerPoint
from plh_sim.rates.plan import Plan
from plh_sim.sweeps.checkpoint import Checkpoint, open_checkpoint
from plh_sim.sweeps.decoders import DecoderOptions
from plh_sim.sweeps.jobs import Job, Result, run_jobs

Choice = TypeVar("Choice")

PRECISION = 0.05
QUICK_TRIALS = 2048
_LOSS_PRECISION = 0.02
"""A loss of a hundredth of a decibel takes more trials to see than a gap does."""


@dataclass(frozen=True)
class Lab:
    quick: bool = False
    """Fewer points and trials, for a first look."""
    seed: int = 1
    workers: int | None = None
    checkpoint: Path | None = None
    scheduler: str | None = None
    _results: dict[str, Result] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        _ = self.plan  # a bad seed or number of workers is refused here
        _ = self._saved  # and so is another kind of file

    @cached_property
    def _saved(self) -> Checkpoint | None:
        return open_checkpoint(self.checkpoint)

    @property
    def plan(self) -> Plan:
        if self.quick:
            return Plan(trials=QUICK_TRIALS, seed=self.seed, workers=self.workers)
        return Plan(precision=PRECISION, seed=self.seed, workers=self.workers)

    def pick(self, full: Choice, quick: Choice) -> Choice:
        return quick if self.quick else full

    def cer(
        self, decoder: str, modcod: int, grid: Iterable[float], **settings: Any
    ) -> list[CerPoint]:
        """A point for each Es/N0 of the grid."""
        jobs = [self._job((decoder,), modcod, float(esn0), None, **settings) for esn0 in grid]
        return self._run(jobs)

    def gaps(self, decoder: str, modcods: Iterable[int], **settings: Any) -> list[GapPoint]:
        """A point for each ModCod. That of `fixed` has its loss against float."""
        names = ("float", decoder) if decoder == "fixed" else (decoder,)
        return self._run([self._job(names, one, None, TARGET_CER, **settings) for one in modcods])

    def _job(
        self,
        names: tuple[str, ...],
        modcod: int,
        esn0_db: float | None,
        target: float | None,
        code: str = "paper",
        level: float | None = None,
        frequency: float = 0.0,
        **settings: Any,
    ) -> Job:
        options = DecoderOptions(code, **settings)
        esn0_db = threshold_db(modcod) if esn0_db is None else esn0_db
        channel = Channel(options.code, modcod, esn0_db, level, frequency)
        plan = self.plan
        if len(names) > 1 and not self.quick:
            plan = replace(plan, precision=_LOSS_PRECISION)
        return Job(names, options, channel, plan, target)

    def _run(self, jobs: Sequence[Job]) -> list[Any]:
        new = {job.key: job for job in jobs if job.key not in self._results}
        results = run_jobs(list(new.values()), self._saved, self.scheduler)
        self._results.update(zip(new, results, strict=True))
        return [self._results[job.key].points[-1] for job in jobs]


def threshold_db(modcod: int) -> float:
    threshold = load_code("paper").word(modcod).threshold_db
    assert threshold is not None
    return threshold


def gap_db(point: GapPoint) -> float:
    """Infinite where the target is never reached, so that such a point loses every comparison."""
    return math.inf if point.gap_db is None else point.gap_db


def cer_rows(points: Iterable[CerPoint], **settings: object) -> list[dict[str, object]]:
    columns = ("decoder", "modcod", "esn0_db", "cer", "low", "high", "trials", "method")
    return [settings | {name: getattr(point, name) for name in columns} for point in points]


def gap_rows(points: Iterable[GapPoint], **settings: object) -> list[dict[str, object]]:
    columns = ("decoder", "modcod", "esn0_db", "low_db", "high_db", "gap_db", "outcome")
    return [settings | {name: getattr(point, name) for name in columns} for point in points]
