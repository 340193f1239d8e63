"""The losses and sizes of one decoder at many word lengths."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import plh
from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.fixed import FixedDecoder
from plh.codes.codebook_file import codebook_to_json
from plh.errors import PlhError, require_type, require_whole
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.synthesis.estimate import Estimate
from plh_hdl.synthesis.flow import can_synthesise, synthesised_size
from plh_sim.channel import Channel
from plh_sim.precision.losses import Loss, LossJob, digest
from plh_sim.rates.boundary import boundary_of
from plh_sim.rates.gap import weakest_words
from plh_sim.rates.plan import Plan
from plh_sim.rates.workers import in_order
from plh_sim.sweeps.checkpoint import open_checkpoint
from plh_sim.sweeps.decoders import DecoderOptions
from plh_sim.sweeps.jobs import Job, run_jobs

Progress = Callable[[float], None]
"""Is told the share of the work that is done."""

DEFAULT_TRIALS = 65_536
LEAST_TRIALS = 8192
_CROSSING_TRIALS = 16_384


@dataclass(frozen=True)
class Design:
    """One choice of widths, and what it costs."""

    stage: str
    """The stage that differs from the starting design, if only one does."""
    bits: int | None
    input_bits: int
    precision: str
    level_dbfs: float
    loss_db: float | None
    """For the worst ModCod, with its 95% interval. None if an error floor is above the target."""
    loss_low_db: float | None
    loss_high_db: float | None
    modcod: int
    cells: int
    ram_blocks: int
    is_synthesised: bool
    """If not, the size is an estimate."""


class Study:
    """`config` is the decoder to start from. With no `level_dbfs` each design gets its own.

    `trials` are for each ModCod. Unless `estimate` is set, the few sizes that matter most are
    synthesised, if the tools are installed.
    """

    def __init__(
        self,
        config: CoreConfig,
        modcods: Sequence[int] | None = None,
        level_dbfs: float | None = None,
        target_cer: float = 1e-5,
        trials: int = DEFAULT_TRIALS,
        seed: int = 1,
        workers: int | None = None,
        checkpoint: str | Path | None = None,
        scheduler: str | None = None,
        estimate: bool = False,
    ) -> None:
        require_type("`config`", config, CoreConfig, "a plh_hdl.CoreConfig")
        self.config = CoreConfig(config.arithmetic, lanes=config.lanes_option, target=config.target)
        require_whole("the number of trials", trials, LEAST_TRIALS, 10**9)
        self.plan = Plan(trials=trials, seed=seed, workers=workers)
        self.level_dbfs, self.target_cer = level_dbfs, target_cer
        self.modcods = list(modcods or _telling_modcods(config.arithmetic))
        self.synthesises = not estimate and can_synthesise(config.target)
        self._checkpoint, self._scheduler = open_checkpoint(checkpoint), scheduler
        self._channels: list[Channel] = []
        if not self.suits(config.arithmetic):
            raise PlhError(
                f"at {self.level_for(config.arithmetic):g} dBFS the input is too distorted, or the "
                "sums overflow, so no small loss can be measured; give another level or widths"
            )

    def level_for(self, arithmetic: Arithmetic) -> float:
        return arithmetic.level_dbfs if self.level_dbfs is None else self.level_dbfs

    def suits(self, arithmetic: Arithmetic) -> bool:
        """Whether the level is neither too low nor too high for these widths."""
        channel = Channel(arithmetic.code, self.modcods[0], 0.0, self.level_dbfs)
        return boundary_of(FixedDecoder(arithmetic), channel) is not None

    def losses(
        self,
        designs: Sequence[Arithmetic],
        plan: Plan,
        progress: Progress = lambda _: None,
        most_db: float | None = None,
    ) -> list[tuple[Loss, ...]]:
        """For each design, the loss of each ModCod. One far over `most_db` may be left as None."""
        jobs = [
            LossJob(tuple(designs), one, plan, self.target_cer, most_db)
            for one in self._crossings()
        ]
        shares = iter(range(1, len(jobs) + 1))
        results = run_jobs(
            jobs, self._checkpoint, self._scheduler, lambda *_: progress(next(shares) / len(jobs))
        )
        return list(zip(*(result.points for result in results), strict=True))

    def synthesised(self, designs: Sequence[Arithmetic], progress: Progress) -> list[Estimate]:
        """Each design's true size."""

        def size(design: Arithmetic) -> tuple[str, Estimate]:
            config = CoreConfig(design, lanes=self.config.lanes_option, target=self.config.target)
            key = digest("size", plh.__version__, codebook_to_json(config.code), config.options)
            if self._checkpoint and (record := self._checkpoint.find(key)):
                return "", Estimate(*record["size"])
            found = synthesised_size(config)
            return key, Estimate(found.luts, found.brams)

        sizes = []
        with closing(in_order(size, designs, self.plan.workers)) as results:
            for key, one in results:
                if self._checkpoint and key:
                    self._checkpoint.add(key, {"size": list(one)})
                sizes.append(one)
                progress(len(sizes) / len(designs))
        return sizes

    def design(
        self, arithmetic: Arithmetic, loss: Loss, size: Estimate, is_synthesised: bool, stage: str
    ) -> Design:
        widths = arithmetic.input_bits, str(arithmetic.precision), self.level_for(arithmetic)
        bits = arithmetic.width(stage) if stage else None
        return Design(
            stage,
            bits,
            *widths,
            loss.value,
            loss.low,
            loss.high,
            loss.modcod,
            *size,
            is_synthesised,
        )

    def _crossings(self) -> list[Channel]:
        """Each ModCod at the Es/N0 where the float decoder's CER is the target."""
        if self._channels:
            return self._channels
        start, plan = self.config.arithmetic, replace(self.plan, trials=_CROSSING_TRIALS)
        options = DecoderOptions(start.code, start.alpha, metric=start.metric_name)
        channels = [Channel(start.code, modcod, 0.0, self.level_dbfs) for modcod in self.modcods]
        jobs = [Job(("float",), options, one, plan, self.target_cer) for one in channels]
        points = [result.points[0] for result in run_jobs(jobs, self._checkpoint, self._scheduler)]
        for point in points:
            if point.esn0_db is None:
                raise PlhError(
                    f"even in float, word {point.modcod}'s CER does not cross {self.target_cer:g}, "
                    "so it has no loss; give other ModCods, or another CER"
                )
        self._channels = [
            replace(channel, esn0_db=round(point.esn0_db, 2))
            for channel, point in zip(channels, points, strict=True)
        ]
        return self._channels


def part_of(progress: Progress, start: float, end: float) -> Progress:
    return lambda share: progress(start + share * (end - start))


def _telling_modcods(arithmetic: Arithmetic) -> list[int]:
    """Those of `plh gap`. If that is one, the last word joins it, since it loses every tie."""
    ids = weakest_words(arithmetic.code)
    return ids if len(ids) > 1 else list(dict.fromkeys([*ids, arithmetic.code.words[-1].id]))
