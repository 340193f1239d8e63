"""What each of many arithmetics loses against float, all on the same trials."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.fixed import FixedDecoder
from plh.codes.codebook_file import codebook_to_json
from plh.decoders.decisions import Decoder
from plh.decoders.golden import FloatDecoder
from plh_sim.channel import Channel
from plh_sim.rates.gap import find_gap
from plh_sim.rates.measure import Progress, paired_loss
from plh_sim.rates.plan import Plan
from plh_sim.rates.tally import Tally
from plh_sim.rates.trials import share_trials
from plh_sim.sweeps.checkpoint import Checkpoint
from plh_sim.sweeps.jobs import Result

_STRAIGHT_DB = 0.3
"""A larger loss is not read from the curve's tangent, but from the design's own crossing."""
_OWN_CROSSING_TRIALS = 8192


@dataclass(frozen=True)
class Loss:
    """The extra Es/N0 that a ModCod needs, in dB, with its 95% interval.

    They are None if the design has an error floor above the target.
    """

    modcod: int
    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class LossJob:
    """A point of a sweep. The channel's Es/N0 is where the float decoder meets the target.

    Its level must suit every design, so that all can share the trials.
    """

    designs: tuple[Arithmetic, ...]
    channel: Channel
    plan: Plan
    target: float
    most_db: float | None = None
    """A loss that is plainly larger is not worth measuring well."""

    @property
    def key(self) -> str:
        designs = [
            (one.alpha, one.metric_name, one.input_bits, str(one.precision)) for one in self.designs
        ]
        levels = [float(self.channel.level_for(one)) for one in self.designs]
        point = self.channel.modcod, self.channel.esn0_db, self.target, self.most_db
        plan = self.plan.trials, self.plan.seed
        return digest("loss", codebook_to_json(self.channel.code), designs, levels, point, plan)

    def saved_in(self, checkpoint: Checkpoint) -> Result | None:
        record: Mapping[str, Any] | None = checkpoint.find(self.key)
        return Result([Loss(**point) for point in record["points"]], []) if record else None

    def run(self, progress: Progress | None = None) -> Result:
        first = self.designs[0]
        golden = FloatDecoder(first.code, first.alpha, first.metric_name)
        fixed = {str(place): FixedDecoder(one) for place, one in enumerate(self.designs)}
        trials = share_trials({"float": golden, **fixed}, self.channel, self.plan)[0]
        tally = trials.run()
        losses = []
        for name, decoder in fixed.items():
            loss = paired_loss(trials, tally, name, "float")
            if loss and loss.value < _STRAIGHT_DB:
                losses.append(Loss(self.channel.modcod, loss.value, loss.low, loss.high))
            elif self._is_hopeless(tally, list(trials.decoders).index(name)):
                losses.append(Loss(self.channel.modcod))
            else:
                losses.append(self._from_crossings(golden, decoder))
        return Result(losses, [])

    def _is_hopeless(self, tally: Tally, place: int) -> bool:
        if self.most_db is None or not tally.is_measurable(0):
            return False
        return tally.weight[place] > tally.weight[0] * math.exp(self.most_db * tally.slope(0).high)

    def _from_crossings(self, golden: Decoder, fixed: Decoder) -> Loss:
        plan = replace(self.plan, trials=max(_OWN_CROSSING_TRIALS, self.plan.budget // 8))
        point = find_gap({"float": golden, "fixed": fixed}, self.channel, plan, self.target)[1]
        return Loss(point.modcod, point.loss_db, point.loss_low_db, point.loss_high_db)


def worst(losses: Sequence[Loss]) -> Loss:
    return max(losses, key=lambda loss: (loss.value is None, loss.value))


def digest(*settings: object) -> str:
    return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:32]
