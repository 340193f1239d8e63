"""Seeded batches of trials, which several decoders share."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.fixed import FixedDecoder
from plh.bit_true.quantised import QuantisedDecoder
from plh.codes.codebook import NORMALISED, Codebook
from plh.decoders.decisions import Decoder
from plh.errors import PlhError, PlhWarning, brief, require_type
from plh.levels import any_level
from plh_sim.channel import Block, Channel
from plh_sim.rates.boundary import (
    Boundary,
    boundary_of,
    channel_for,
    is_overridden,
    may_overflow,
    quantiser_noise_of,
)
from plh_sim.rates.informed import Informed
from plh_sim.rates.plan import Plan
from plh_sim.rates.tally import KEPT_FAILURES, Tally
from plh_sim.rates.workers import in_order

if TYPE_CHECKING:
    from plh_sim.rates.importance import TiltedSampler
    from plh_sim.rates.normalised_importance import NormalisedSampler

_BATCH_SYMBOLS = 1 << 18


@dataclass(frozen=True)
class Trials:
    """A batch depends only on the seed, the point and its own number, never on who runs it."""

    decoders: Mapping[str, Decoder]
    channel: Channel
    plan: Plan
    boundary: Boundary | None
    """Where the trials are aimed; None if they are plain."""

    def run(self, watch: Callable[[Tally], None] | None = None) -> Tally:
        """Run batches until the plan says stop."""
        _ = self._sampler  # built once, before the threads start
        starts = range(0, self.plan.budget, self._size)
        with closing(in_order(self._tally, starts, self.plan.workers)) as batches:
            total = next(batches)
            reported = 0
            while not self.plan.stop_reason(total):
                if watch and total.trials >= min(1.2 * reported, reported + 100 * self._size):
                    watch(total)
                    reported = total.trials
                total += next(batches)
        return total

    def windows(self, numbers: Sequence[int]) -> Block:
        """The windows of these trials, drawn again."""
        found = [np.empty((0, self.channel.code.max_length), np.complex64)]
        for first, within in groupby(numbers, lambda number: number - number % self._size):
            found.append(self._draw(first)[0][[number - first for number in within]])
        return np.concatenate(found)

    def mistakes(self, name: str) -> NDArray[np.float64]:
        """For each word of the code, the rate at which this decoder takes the sent word for it."""
        code, decoder, sampler = self.channel.code, self.decoders[name], self._sampler

        def batch(first: int) -> NDArray[np.floating]:
            windows, sent, noise = self._draw(first)
            ids = self._decide(decoder, first, windows)
            weights = sampler.weights(sent + noise) if sampler else np.ones(len(ids))
            return (weights * (ids != self.channel.modcod)) @ (ids[:, None] == code.ids)

        starts = range(0, self.plan.budget, self._size)
        return sum(in_order(batch, starts, self.plan.workers), np.zeros(len(code))) / starts.stop

    @cached_property
    def _sampler(self) -> "TiltedSampler | NormalisedSampler | None":
        # These load SciPy, which is slow to import.
        from plh_sim.rates.importance import TiltedSampler
        from plh_sim.rates.normalised_importance import NormalisedSampler

        if self.boundary is None:
            return None
        kind = NormalisedSampler if self.boundary.metric == NORMALISED else TiltedSampler
        return kind(self.channel, self.boundary)

    @property
    def _size(self) -> int:
        code = self.channel.code
        return max(256, _BATCH_SYMBOLS // max(code.max_length, len(code), 64))

    def _rng(self, *key: int) -> np.random.Generator:
        point = self.channel.modcod, int(np.float64(self.channel.esn0_db + 0.0).view(np.uint64))
        seed = np.random.SeedSequence(self.plan.seed, spawn_key=(*point, *key))
        return np.random.Generator(np.random.SFC64(seed))

    def _draw(self, first: int) -> tuple[Block, Block, Block]:
        """The received windows, what was sent, and the noise."""
        channel, rng = self.channel, self._rng(first)
        count = min(self._size, self.plan.budget - first)
        if self._sampler:
            sent, noise = self._sampler.draw(rng, count)
        else:
            sent, noise = channel.transmit(rng, count), channel.noise(rng, count)
        return channel.receive(rng, sent + noise), sent, noise

    def _decide(self, decoder: Decoder, first: int, windows: Block) -> NDArray[np.int64]:
        channel = self.channel
        if isinstance(decoder, QuantisedDecoder):
            rise_db = channel.level_for(decoder.arithmetic) - channel.level_dbfs
            windows = windows * np.float32(10 ** (rise_db / 20)) if rise_db else windows
        if type(decoder) is FixedDecoder and not is_overridden(decoder):
            return decoder.identify(windows)
        if isinstance(decoder, Informed):
            decoder = decoder.for_batch(channel, self._rng(first, 1), len(windows))
        with any_level():
            # A copy, since a user's decoder may write into what the others are yet to see.
            ids = np.array(getattr(decoder.decode(windows.copy()), "id", None))
        if ids.shape != (len(windows),) or ids.dtype.kind not in "iuf":
            raise PlhError(
                f"{type(decoder).__name__}.decode gave no `id` for each of {len(windows)} windows; "
                "return a plh.Decisions"
            )
        return ids

    def _tally(self, first: int) -> Tally:
        channel, sampler = self.channel, self._sampler
        windows, sent, noise = self._draw(first)
        decoders = self.decoders.values()
        decided = [self._decide(one, first, windows) for one in decoders]
        cluster = max(one.cluster if isinstance(one, Informed) else 1 for one in decoders)
        wrong = np.array(decided) != channel.modcod
        failed = np.flatnonzero(wrong.any(axis=0))
        noise = noise[failed]
        weights = sampler.weights(sent[failed] + noise) if sampler else np.ones(len(failed))
        # The derivative of the noise's log density by ln N0: it gives the curve's slope for free.
        scores = np.sum(np.abs(noise) ** 2, axis=1, dtype=float) / channel.n0 - noise.shape[1]
        tally = Tally.of(len(windows), wrong[:, failed], weights, scores, failed // cluster)
        return replace(
            tally,
            ceiling=sampler.union_bound if sampler else 1.0,
            failures=tuple((first + failed[:KEPT_FAILURES]).tolist()),
        )


def share_trials(decoders: Mapping[str, Decoder], channel: Channel, plan: Plan) -> list[Trials]:
    """Decoders share trials if they listen for the same words and fail in the same place."""
    _check_arguments(decoders, channel, plan)
    groups: dict[tuple[Channel, Boundary | None], dict[str, Decoder]] = {}
    for name, decoder in decoders.items():
        own = channel_for(decoder, channel)
        if may_overflow(decoder, own):
            warnings.warn(
                f"at this level the sums of {brief(name)} can overflow; lower the level, or leave "
                "it out to get one that suits them",
                PlhWarning,
                stacklevel=1,  # one place, so Python shows it once for a whole sweep
            )
        boundary = boundary_of(decoder, own) if plan.method == "importance" else None
        groups.setdefault((own, boundary), {})[name] = decoder
    shared = []
    for (own, boundary), members in groups.items():
        if boundary:
            quantiser_noise = max(quantiser_noise_of(decoder, own) for decoder in members.values())
            shared.append(
                Trials(members, own, plan, replace(boundary, quantiser_noise=quantiser_noise))
            )
        else:
            shared.append(Trials(members, own, replace(plan, method="plain"), None))
    return shared


def _check_arguments(decoders: Mapping[str, Decoder], channel: Channel, plan: Plan) -> None:
    wanted = 'a dict by name, such as {"float": plh.FloatDecoder("paper")}'
    require_type("`decoders`", decoders, Mapping, wanted)
    if not decoders:
        raise PlhError("no decoder was given; give at least one")
    for name, decoder in decoders.items():
        can_decode = callable(getattr(decoder, "decode", None)) and not isinstance(decoder, type)
        if not can_decode or not isinstance(getattr(decoder, "code", None), Codebook | str | Path):
            raise PlhError(
                f"decoder {brief(name)} is {brief(decoder)}; give an object that has `code` and "
                '`decode`, such as plh.FloatDecoder("paper")'
            )
    require_type("`channel`", channel, Channel, 'a Channel, such as Channel("paper", 6, 3.0)')
    require_type("`plan`", plan, Plan, "a Plan, such as Plan(trials=10_000)")
