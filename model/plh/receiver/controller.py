"""What to decode next, and what to make of each verdict.

A candidate from the screens is tried at several frequencies. If one passes, the header that it
announces is expected. If that one passes too, the receiver is locked, and each frame's length says
where to check the next. The search goes on all the while, so that lost lock costs no extra time.
A header that fails while locked was most often decoded rightly, so its length gets one chance too.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plh.receiver.judge import Verdict, judge
from plh.receiver.parameters import Purpose, ReceiverParameters
from plh.receiver.schedule import BLOCK
from plh.receiver.trial import Measurement, Trial


class Header(NamedTuple):
    """Where a header may be, and how it arrives."""

    start: int
    frequency: int
    inverted: bool


class Frame(NamedTuple):
    """A header that was checked."""

    header: Header
    """With the frequency that it was decoded at."""
    frequency: int
    """The corrected frequency."""
    measurement: Measurement
    misfit: int
    reported: bool


@dataclass
class Candidate:
    header: Header
    """As the next trial takes it."""
    strength: int
    first_frequency: int
    stored_at: int
    steps: int = 0
    """From the first frequency to the next trial's. The sweep goes up, and then down."""
    passed: bool = False
    beside_best: bool = False
    """The trial before was the best so far."""


class Job(NamedTuple):
    purpose: Purpose
    ends_at: int


class Controller:
    """`window(start)` gives the samples of a header. Times are block numbers."""

    def __init__(
        self, parameters: ReceiverParameters, window: Callable[[int], NDArray[np.int16]]
    ) -> None:
        self._parameters = parameters
        self._schedule = parameters.schedule
        self._window = window
        self._trial = Trial(parameters)
        self.locked = False
        self._candidate: Candidate | None = None
        self._expected: Header | None = None  # announced by the best trial so far
        self._expected_quality = 0
        self._tracked = Header(0, 0, False)  # the header to check next
        self._flywheel = False  # the header before `_tracked` failed, and ended the lock
        self._check_stored_at: int | None = None  # set from when it is due until its verdict
        self._last_misfit = 0
        self._job: Job | None = None

    @property
    def oldest_start(self) -> int | None:
        """The first symbol that a candidate may still need."""
        return self._candidate.header.start if self._candidate else None

    def tick(self, now: int, offset: int, hypothesis: int, strength: int) -> Frame | None:
        """Act on one block, given what the screens found in it."""
        frame = self._finish_job(now)
        self._open_check(now)
        if strength >= self._parameters.strength_threshold:
            self._consider(now, offset, hypothesis, strength)
        self._start_job(now)
        while self._job and self._job.ends_at == now:
            self._finish_job(now)
            self._start_job(now)
        return frame

    def _open_check(self, now: int) -> None:
        tracking = self.locked or (self._flywheel and not self._expected)
        due = tracking and self._is_due(self._tracked, now)
        if self._expected and self._is_due(self._expected, now):
            if self._candidate and self._candidate.passed:
                self._drop_candidate()  # its sweep is unfinished, so its best may be a false one
            elif not self.locked and self._check_stored_at is None:
                self._tracked, due = self._expected, True
            self._expected = None
        if due:
            # Only the low bits of a start are compared, so one that was passed over comes again.
            self._tracked = self._tracked._replace(start=BLOCK * now + self._tracked.start % BLOCK)
            self._check_stored_at = now + self._schedule.capture_blocks

    def _is_due(self, header: Header, now: int) -> bool:
        return (header.start - BLOCK * now) % (1 << self._schedule.position_bits) < BLOCK

    def _consider(self, now: int, offset: int, hypothesis: int, strength: int) -> None:
        if self.locked and not self._schedule.searches_while_locked:
            return
        if self._candidate and (self._candidate.passed or strength <= self._candidate.strength):
            return
        self._drop_candidate()
        frequency = int(self._parameters.first_frequencies[hypothesis])
        header = Header(BLOCK * now + offset, frequency, self._parameters.hypotheses[hypothesis][1])
        self._candidate = Candidate(
            header, strength, frequency, now + self._schedule.capture_blocks
        )

    def _drop_candidate(self) -> None:
        self._candidate = None
        if self._job and self._job.purpose == Purpose.TRIAL:
            self._job = None

    def _start_job(self, now: int) -> None:
        """A check cuts a trial short, and the trial is run again afterwards."""
        if self._check_stored_at == now:
            purpose = Purpose.TRACK if self.locked else Purpose.CONFIRM
            self._job = Job(purpose, now + self._schedule.check_blocks)
        elif not self._job and self._candidate and self._candidate.stored_at <= now:
            self._job = Job(Purpose.TRIAL, now + self._schedule.trial_blocks)

    def _finish_job(self, now: int) -> Frame | None:
        if not self._job or self._job.ends_at != now:
            return None
        purpose, self._job = self._job.purpose, None
        if purpose == Purpose.TRIAL:
            assert self._candidate
            self._finish_trial(self._candidate)
            return None
        return self._finish_check(purpose)

    def _finish_check(self, purpose: Purpose) -> Frame:
        header = self._tracked
        measurement, verdict, following = self._decode(header, purpose)
        self._tracked, self._check_stored_at = following, None
        self._flywheel, self.locked = self.locked and not verdict.passed, verdict.passed
        if verdict.passed:
            self._last_misfit = verdict.misfit
            self._candidate = self._expected = None
        return Frame(header, following.frequency, measurement, verdict.misfit, verdict.passed)

    def _finish_trial(self, candidate: Candidate) -> None:
        _, verdict, following = self._decode(candidate.header, Purpose.TRIAL)
        is_best = verdict.passed and (
            not self._expected or verdict.quality > self._expected_quality
        )
        if is_best:
            self._expected, self._expected_quality = following, verdict.quality
            candidate.passed = True
        # An offset of one cycle in a word makes it look like another. So the sweep goes two steps
        # past the best trial on each side, to where the true word would then be.
        if is_best or candidate.beside_best or abs(candidate.steps) < self._parameters.trial_reach:
            candidate.steps += 1 if candidate.steps >= 0 else -1
            candidate.beside_best = is_best
        elif candidate.steps >= 0:
            candidate.steps, candidate.beside_best = -1, candidate.passed
        elif self._parameters.tries_both_senses and not candidate.header.inverted:
            candidate.steps, candidate.beside_best = 0, False
            candidate.header = candidate.header._replace(inverted=True)
        else:
            self._candidate = None
        frequency = candidate.first_frequency + candidate.steps * self._parameters.trial_step
        candidate.header = candidate.header._replace(frequency=frequency)

    def _decode(self, header: Header, purpose: Purpose) -> tuple[Measurement, Verdict, Header]:
        """Also gives the header that this one announces."""
        start, frequency, inverted = header
        measurement = self._trial.measure(self._window(start), frequency, inverted)
        verdict = judge(self._parameters, measurement, purpose, inverted, self._last_misfit)
        frames, word = self._parameters.frames, measurement.word
        start += int(frames.header_lengths[word] + frames.payload_lengths[word])
        frequency = (frequency + verdict.correction) % (1 << self._parameters.frequency_bits)
        return measurement, verdict, Header(start, frequency, inverted)
