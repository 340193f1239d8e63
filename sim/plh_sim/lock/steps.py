"""A step in frequency, as from a tuner that corrects Doppler: frames lost, and wrong reports."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plh.errors import require_number, require_whole
from plh.receiver.core import StreamReceiver
from plh.receiver.parameters import ReceiverParameters
from plh_sim.lock.links import Broadcast, reports_of
from plh_sim.lock.measure import (
    MOST_MISSED,
    MOST_STARTS,
    Progress,
    check_plan,
    check_run,
    listed_ids,
    usual_words,
)
from plh_sim.rates.tally import clopper_pearson

DEFAULT_STEP = 0.03
_FRAMES_BEFORE = 6
"""The step comes at a random symbol of this frame."""
_RECOVERED = 3
"""So many frames reported in a row end a run."""


@dataclass(frozen=True)
class StepPoint:
    """Each `_low` and `_high` bounds a 95% interval."""

    esn0_db: float
    steps: int
    lost_mean: float
    """The frames after a step that went unreported, until three in a row were reported."""
    lost_mean_low: float
    lost_mean_high: float
    lost_most: int
    """A run is given up at 40."""
    wrong: int
    """Reports with a wrong start, id or sense."""
    wrong_rate: float
    """The share of the steps that brought any."""
    wrong_rate_low: float
    wrong_rate_high: float


def measure_steps(
    receiver: StreamReceiver,
    esn0_db: float,
    steps: int = 40,
    step: float = DEFAULT_STEP,
    ids: Iterable[int] | None = None,
    seed: int = 1,
    progress: Progress = lambda _: None,
) -> StepPoint:
    """So many runs, each with one step of up to `step` cycles a symbol, either way.

    The offset, level and sense are drawn at random, and each frame's word from `ids`.
    """
    check_run(receiver, progress)
    parameters, ids = receiver.parameters, listed_ids(ids)
    check_steps(parameters, esn0_db, steps, step, ids, seed)
    steps, ids = int(steps), usual_words(parameters, esn0_db) if ids is None else ids
    outcomes = []
    for run in range(steps):
        rng = np.random.default_rng([seed, 4, run, round(1000 * (esn0_db + 40))])
        size = rng.uniform(-step, step)
        frequency = rng.uniform(-1, 1) * (parameters.max_offset - abs(size) / 2) - size / 2
        frames = _FRAMES_BEFORE + MOST_MISSED + 2
        broadcast = Broadcast.draw(parameters, ids, frames, esn0_db, frequency, rng)
        symbol = int(rng.integers(*broadcast.transmission.boundaries[_FRAMES_BEFORE:][:2]))
        outcomes.append(_recover(receiver, replace(broadcast, step=size, step_at=symbol)))
        progress((run + 1) / steps)

    lost, wrong = np.array(outcomes).T
    mean, error = float(lost.mean()), 1.96 * float(lost.std()) / steps**0.5
    rate = clopper_pearson(int(np.count_nonzero(wrong)), steps)
    return StepPoint(
        esn0_db=float(esn0_db),
        steps=steps,
        lost_mean=mean,
        lost_mean_low=max(mean - error, 0.0),
        lost_mean_high=mean + error,
        lost_most=int(lost.max()),
        wrong=int(wrong.sum()),
        wrong_rate=rate.value,
        wrong_rate_low=rate.low,
        wrong_rate_high=rate.high,
    )


def check_steps(
    parameters: ReceiverParameters,
    esn0_db: float,
    steps: int,
    step: float,
    ids: Sequence[int] | None,
    seed: int,
) -> None:
    require_whole("the number of steps", steps, 1, MOST_STARTS)
    require_number(
        "the step, which must stay inside the range,", step, 0, 2 * parameters.max_offset
    )
    check_plan(parameters, esn0_db, steps, 0, 0.0, ids, seed, "reset")


def _recover(receiver: StreamReceiver, broadcast: Broadcast) -> tuple[int, int]:
    """The frames lost after the step, and the wrong reports."""
    receiver.reset()
    found, wrong = set(), 0
    for _, reports in reports_of(receiver, broadcast.blocks()):
        for report in reports:
            if (frame := broadcast.frame_of(report)) is None:
                wrong += 1
            elif frame > _FRAMES_BEFORE:
                found.add(frame)
                if all(frame - back in found for back in range(_RECOVERED)):
                    return frame - _FRAMES_BEFORE - len(found), wrong
    return max(MOST_MISSED - len(found), 0), wrong
