"""A carrier shared with stronger terminals: the own frames that are kept, and wrong reports."""

from dataclasses import dataclass

import numpy as np

from plh.errors import PlhError, brief, require_number, require_seed, require_whole
from plh.receiver.core import StreamReceiver
from plh.receiver.parameters import ReceiverParameters
from plh_sim.generator.frames import MAX_FRAMES
from plh_sim.lock.links import Broadcast
from plh_sim.lock.measure import MOST_STARTS, Progress, check_run, esn0_errors, follow, settled_esn0
from plh_sim.rates.tally import clopper_pearson

OWN_SHARE = 0.2
"""The frames that are drawn from the terminal's own ModCods. The rest are drawn from all."""
SETTLING_FRAMES = 40
"""Own frames are counted once so many frames have passed since a cold start."""


@dataclass(frozen=True)
class SharedPoint:
    """Each `_low` and `_high` bounds a 95% interval, which takes the frames as independent."""

    esn0_db: float
    starts: int
    own: int
    """The terminal's own frames that were sent after each start's first 40."""
    kept: int
    kept_rate: float | None
    kept_rate_low: float | None
    kept_rate_high: float | None
    frames: int
    """All that were sent, the first 40 too."""
    reports: int
    wrong: int
    """Reports with a wrong start, id or sense."""
    wrong_rate: float
    """For each frame sent."""
    wrong_rate_low: float
    wrong_rate_high: float
    esn0_error: float | None
    """The mean of the reported Es/N0 less the true one, in dB, after each start's 20th report."""
    esn0_error_most: float | None
    """The largest of those errors, either way."""


def measure_shared(
    receiver: StreamReceiver,
    esn0_db: float,
    starts: int = 4,
    frames: int = 200,
    margin_db: float = 0.0,
    seed: int = 1,
    progress: Progress = lambda _: None,
) -> SharedPoint:
    """So many cold starts, each followed for 40 frames and then for `frames` more.

    A ModCod is the terminal's own if its threshold is `margin_db` or more under `esn0_db`.
    The offset, level and sense of each start are drawn at random.
    """
    check_run(receiver, progress)
    parameters = receiver.parameters
    check_shared(parameters, esn0_db, starts, frames, margin_db, seed)
    starts, last = int(starts), SETTLING_FRAMES + int(frames)
    ids = parameters.code.ids[parameters.frames.has_length].tolist()
    own_ids = own_words(parameters, esn0_db - margin_db)
    shares = (1 - OWN_SHARE) / len(ids) + OWN_SHARE * np.isin(ids, own_ids) / len(own_ids)

    own = kept = reports = wrong = 0
    settled: list[int] = []
    for start in range(starts):
        rng = np.random.default_rng([seed, 3, start, round(1000 * (esn0_db + 40))])
        frequency = rng.uniform(-1, 1) * parameters.max_offset
        # The first frame is cut short, and the last only carries a report out of the core.
        broadcast = Broadcast.draw(parameters, ids, last + 2, esn0_db, frequency, rng, 0, shares)
        found, false = follow(receiver, broadcast, progress, start / starts, 1 / starts)
        found.pop(last + 1, None)
        words = broadcast.transmission.words
        wanted = {n for n in range(SETTLING_FRAMES + 1, last + 1) if words[n].id in own_ids}
        own, kept = own + len(wanted), kept + len(wanted & found.keys())
        reports, wrong = reports + len(found) + false, wrong + false
        settled += settled_esn0(found)

    sent = starts * last
    keeping, erring = clopper_pearson(kept, own) if own else None, clopper_pearson(wrong, sent)
    esn0_error, esn0_error_most = esn0_errors(settled, esn0_db)
    return SharedPoint(
        esn0_db=float(esn0_db),
        starts=starts,
        own=own,
        kept=kept,
        kept_rate=keeping.value if keeping else None,
        kept_rate_low=keeping.low if keeping else None,
        kept_rate_high=keeping.high if keeping else None,
        frames=sent,
        reports=reports,
        wrong=wrong,
        wrong_rate=erring.value,
        wrong_rate_low=erring.low,
        wrong_rate_high=erring.high,
        esn0_error=esn0_error,
        esn0_error_most=esn0_error_most,
    )


def own_words(parameters: ReceiverParameters, esn0_db: float) -> list[int]:
    words = zip(parameters.code.words, parameters.frames.has_length, strict=True)
    rated = [(word.threshold_db, word.id) for word, has_length in words if has_length]
    return [n for threshold, n in rated if threshold is not None and threshold <= esn0_db + 1e-9]


def check_shared(
    parameters: ReceiverParameters,
    esn0_db: float,
    starts: int,
    frames: int,
    margin_db: float,
    seed: int,
) -> None:
    require_number("Es/N0 in dB", esn0_db, -40, 100)
    require_number("the margin in dB", margin_db, -20, 20)
    require_whole("the number of starts", starts, 1, MOST_STARTS)
    require_whole("the number of frames", frames, 1, MAX_FRAMES - SETTLING_FRAMES - 2)
    require_seed(seed)
    if not own_words(parameters, esn0_db - margin_db):
        raise PlhError(
            f'no word of code {brief(parameters.code.name)} has a "threshold_db" of '
            f"{esn0_db - margin_db:g} or less, so no frame is the terminal's own; raise the Es/N0"
        )
