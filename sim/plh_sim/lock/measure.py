"""Time to lock, frames lost and frequency error, at one Es/N0."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plh.codes.codebook import MAX_ID
from plh.errors import PlhError, brief, require_number, require_seed, require_type, require_whole
from plh.receiver.core import StreamReceiver
from plh.receiver.limits import ESN0_STEPS
from plh.receiver.parameters import ReceiverParameters
from plh_sim.generator.frames import MAX_FRAMES
from plh_sim.lock.interruptions import INTERRUPTIONS, interrupt
from plh_sim.lock.links import Broadcast, reports_of
from plh_sim.rates.tally import Interval, clopper_pearson

MOST_MISSED = 40
"""A start that has missed this many headers is given up."""
MOST_STARTS = 100_000
_SETTLING_REPORTS = 20

Progress = Callable[[float], None]


@dataclass(frozen=True)
class LockPoint:
    """Each `_low` and `_high` bounds a 95% interval. None stands for unknown, or never."""

    esn0_db: float
    starts: int
    never_locked: int
    missed_median: int | None
    """Whole headers that came before the first one reported. The least possible is 1."""
    missed_median_low: int | None
    missed_median_high: int | None
    missed_p90: int | None
    """Nine starts of ten miss no more than this."""
    missed_p90_low: int | None
    missed_p90_high: int | None
    symbols_to_lock: int | None
    """The median, from reset to the start of the first frame reported."""
    frames: int
    """Sent after the first report of the long run."""
    lost: int
    lost_rate: float | None
    lost_rate_low: float | None
    lost_rate_high: float | None
    frequency_error: float | None
    """RMS, in cycles a symbol."""
    false_frames: int
    """Reports with a wrong start, id or sense, in the starts and the long run together."""
    esn0_error: float | None = None
    """The mean of the reported Es/N0 less the true one, in dB, after the first 20 reports."""
    esn0_error_most: float | None = None
    """The largest of those errors, either way."""


def usual_words(parameters: ReceiverParameters, esn0_db: float) -> list[int]:
    """Every word, but where lengths vary only those that a link at this Es/N0 would send."""
    frames = parameters.frames
    words = [
        word for word, known in zip(frames.code.words, frames.has_length, strict=True) if known
    ]
    thresholds = [-math.inf if word.threshold_db is None else word.threshold_db for word in words]
    limit = max(esn0_db, min(thresholds)) if frames.lengths_vary else math.inf
    return [word.id for word, needed in zip(words, thresholds, strict=True) if needed <= limit]


def measure_lock(
    receiver: StreamReceiver,
    esn0_db: float,
    starts: int = 40,
    frames: int = 200,
    drift: float = 0.0,
    ids: Iterable[int] | None = None,
    seed: int = 1,
    progress: Progress = lambda _: None,
    after: str = "reset",
) -> LockPoint:
    """So many starts, then one long run in which the carrier moves by `drift` in all.

    The offset, level and sense of each are drawn at random, and each frame's word from `ids`.
    A start comes `after` a "reset", or after a lock that ends in a "slip" or a "fade".
    """
    check_run(receiver, progress)
    parameters, ids = receiver.parameters, listed_ids(ids)
    check_plan(parameters, esn0_db, starts, frames, drift, ids, seed, after)
    starts, frames = int(starts), int(frames)  # NumPy's narrow integers would overflow
    ids = usual_words(parameters, esn0_db) if ids is None else ids
    reach, start_weight = parameters.max_offset, 4 * starts / max(1, 4 * starts + frames)

    missed, waits, false_frames = [], [], 0
    for start in range(starts):
        rng = np.random.default_rng([seed, 0, start])
        frequency = rng.uniform(-reach, reach)
        broadcast = Broadcast.draw(parameters, ids, MOST_MISSED + 2, esn0_db, frequency, rng)
        frame, false = _first_frame(receiver, broadcast, after, rng)
        false_frames += false
        missed.append(math.inf if frame is None else frame - 1)
        boundaries = broadcast.transmission.boundaries
        waits.append(math.inf if frame is None else int(boundaries[frame]) - broadcast.skipped)
        progress(start_weight * (start + 1) / starts)

    found: dict[int, np.void] = {}
    if frames:
        rng = np.random.default_rng([seed, 1])
        move = drift * rng.choice([-1, 1])
        frequency = rng.uniform(-1, 1) * (reach - drift / 2) - move / 2
        # The last frame only carries the report of the one before it out of the core.
        broadcast = Broadcast.draw(parameters, ids, frames + 2, esn0_db, frequency, rng, move)
        found, false = follow(receiver, broadcast, progress, start_weight, 1 - start_weight)
        found.pop(frames + 1, None)
        false_frames += false
    errors = [broadcast.frequency_error(report, frame) for frame, report in found.items()][1:]
    esn0_error, esn0_error_most = esn0_errors(settled_esn0(found), esn0_db)
    median, ninth = _quantile(missed, 0.5), _quantile(missed, 0.9)
    sent, lost, rate = _losses(sorted(found), frames, missed)
    return LockPoint(
        esn0_db=float(esn0_db),
        starts=starts,
        never_locked=missed.count(math.inf),
        missed_median=median[0],
        missed_median_low=median[1],
        missed_median_high=median[2],
        missed_p90=ninth[0],
        missed_p90_low=ninth[1],
        missed_p90_high=ninth[2],
        symbols_to_lock=_quantile(waits, 0.5)[0],
        frames=sent,
        lost=lost,
        lost_rate=rate.value if rate else None,
        lost_rate_low=rate.low if rate else None,
        lost_rate_high=rate.high if rate else None,
        frequency_error=float(np.sqrt(np.mean(np.square(errors)))) if errors else None,
        false_frames=false_frames,
        esn0_error=esn0_error,
        esn0_error_most=esn0_error_most,
    )


def listed_ids(ids: Iterable[int] | None) -> list[int] | None:
    if ids is None:
        return None
    require_type("`ids`", ids, Iterable, "a list of word ids, such as [4]")
    return list(ids)


def check_run(receiver: object, progress: object) -> None:
    require_type("the receiver", receiver, StreamReceiver, "a FixedReceiver or an RtlReceiver")
    if not callable(progress):
        raise PlhError(f"`progress` is {brief(progress)}; give a function, or leave it out")


def check_plan(
    parameters: ReceiverParameters,
    esn0_db: float,
    starts: int,
    frames: int,
    drift: float,
    ids: Sequence[int] | None,
    seed: int,
    after: str,
) -> None:
    if after not in INTERRUPTIONS:
        raise PlhError(f"a start cannot come after {brief(after)}; give reset, slip or fade")
    require_number("Es/N0 in dB", esn0_db, -40, 100)
    require_whole("the number of starts", starts, 0, MOST_STARTS)
    require_whole("the number of frames", frames, 0, MAX_FRAMES - 2)
    require_number(
        "the drift, which must stay inside the range,", drift, 0, 2 * parameters.max_offset
    )
    require_seed(seed)
    if ids is not None and not len(ids):
        raise PlhError("no word is given to send; give one id or more")
    for word_id in () if ids is None else ids:
        require_whole("a word's id", word_id, 0, MAX_ID)
        if parameters.code.word(word_id).payload_symbols is None:
            raise PlhError(f"word {word_id} gives no frame length, so it cannot be followed")


def _first_frame(
    receiver: StreamReceiver, broadcast: Broadcast, after: str, rng: np.random.Generator
) -> tuple[int | None, int]:
    """The first frame that is reported rightly, and the false reports before it."""
    played, false = interrupt(receiver, broadcast, after, rng), 0
    as_counted = replace(broadcast, skipped=broadcast.skipped - played)
    for _, reports in reports_of(receiver, broadcast.blocks()):
        for report in reports:
            if (frame := as_counted.frame_of(report)) is not None:
                return frame, false
            # A header from just before the interruption may still be on its way out.
            false += int(report["start"]) >= played or broadcast.frame_of(report) is None
    return None, false


def follow(
    receiver: StreamReceiver, broadcast: Broadcast, progress: Progress, before: float, share: float
) -> tuple[dict[int, np.void], int]:
    """The report of each frame that is reported rightly, and the number of false reports.

    Progress goes on from `before`, by `share` in all.
    """
    found, false, done = {}, 0, broadcast.skipped
    receiver.reset()
    for symbols, reports in reports_of(receiver, broadcast.blocks()):
        for report in reports:
            if (frame := broadcast.frame_of(report)) is None:
                false += 1
            else:
                found[frame] = report
        done += symbols
        progress(before + share * done / broadcast.transmission.boundaries[-1])
    return found, false


def settled_esn0(found: dict[int, np.void]) -> list[int]:
    return [int(report["esn0"]) for report in found.values()][_SETTLING_REPORTS:]


def esn0_errors(reported: list[int], esn0_db: float) -> tuple[float | None, float | None]:
    """The mean error in dB, and the largest either way."""
    errors = np.array(reported) / ESN0_STEPS - esn0_db
    return (float(errors.mean()), float(np.abs(errors).max())) if reported else (None, None)


def _losses(found: list[int], last: int, missed: list[float]) -> tuple[int, int, Interval | None]:
    """Frames are lost in runs, so the interval is that of the runs, times their mean length."""
    if not found or found[0] == last:
        return 0, 0, None
    gaps = np.diff([*found, last + 1]) - 1
    sent, lost, runs = last - found[0], int(gaps.sum()), int(np.count_nonzero(gaps))
    relocks = np.minimum(missed, MOST_MISSED) if missed else np.ones(1)
    run_length = lost / runs if runs else 1 + float(relocks.mean())
    rate = clopper_pearson(runs, sent)
    return (
        sent,
        lost,
        Interval(lost / sent, rate.low * run_length, min(1.0, rate.high * run_length)),
    )


def _quantile(values: Sequence[float], share: float) -> tuple[int | None, int | None, int | None]:
    """The value that this share does not exceed, and the order statistics that bound it."""
    from scipy.stats import binom  # slow to import

    count = len(values)
    if not count:
        return None, None, None
    ordered = [1, *sorted(values), math.inf]
    low, high = binom.ppf([0.025, 0.975], count, share).astype(int)
    middle, least, most = (
        None if math.isinf(ordered[rank]) else int(ordered[rank])
        for rank in (math.ceil(share * count - 1e-9), low, high + 1)
    )
    return middle, least, most
