"""What to decode next, and what to make of each verdict.

A candidate from the screens is tried at several frequencies. If the judge vouches for one, the
header that it announces is expected. A *check* decodes a header once, on the tracked carrier, and
reports its frame if the judge vouches for it. Each frame's length says where to check the next.
The search goes on all the while, so that lost lock costs no extra time.

A header that is not reported ends the lock, but changes neither the frequency nor the sense. The
next check is where its word points, or where the carrier screen sights a frame.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from plh.receiver.carrier_screen import Carrier, CarrierScreen
from plh.receiver.judge import Verdict, judge
from plh.receiver.limits import COARSE_SHIFT, LOOP_SHIFTS, Purpose
from plh.receiver.link_quality import LinkQuality
from plh.receiver.parameters import PATIENCE, ReceiverParameters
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
    esn0: int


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


class Check(NamedTuple):
    """The tracked header, from its block's tick until its verdict."""

    purpose: Purpose
    stored_at: int
    strength: int | None
    """That of its sighting, which a stronger one displaces. None if it was due."""


class Job(NamedTuple):
    purpose: Purpose
    ends_at: int


class Controller:
    """`samples(start, stop)` gives those samples of the stream. Times are block numbers."""

    def __init__(
        self, parameters: ReceiverParameters, samples: Callable[[int, int], NDArray[np.int16]]
    ) -> None:
        self._parameters = parameters
        self._schedule = parameters.schedule
        self._samples = samples
        self._trial = Trial(parameters)
        self._screen = CarrierScreen(parameters, samples) if parameters.screens_carrier else None
        self._link = LinkQuality(parameters.limits)
        self.locked = False
        self._candidate: Candidate | None = None
        self._expected: Header | None = None  # announced by the best trial so far
        self._expected_quality = 0
        self._tracked = Header(0, 0, False)  # the header to check next
        self._flywheel = False  # `_tracked` is where a header that was not reported points
        self._patience = 0  # the checks that may yet fail before the carrier is given up
        self._due_stored_at = 0  # of the last check that was due, which clears the carrier screen
        self._check: Check | None = None
        self._job: Job | None = None

    @property
    def oldest_start(self) -> int | None:
        """The first symbol that a candidate may still need."""
        return self._candidate.header.start if self._candidate else None

    def tick(self, now: int, offset: int, hypothesis: int, strength: int) -> Frame | None:
        """Act on one block, given what the screens found in it."""
        frame = self._finish_job(now)
        self._open_due_check(now)
        self._open_sighted_check(now)
        if strength >= self._parameters.strength_threshold:
            self._consider(now, offset, hypothesis, strength)
        self._start_job(now)
        while self._job and self._job.ends_at == now:
            self._finish_job(now)
            self._start_job(now)
        return frame

    def _open_due_check(self, now: int) -> None:
        tracking = self.locked or (self._flywheel and not self._expected)
        if self._parameters.frames.have_one_length:
            tracking = self._patience > 0  # the place is certain for as long as the carrier is
        purpose = None
        if tracking and self._is_due(self._tracked, now):
            purpose = Purpose.TRACK if self.locked else Purpose.RESUME
        if self._expected and self._is_due(self._expected, now):
            if self._candidate and self._candidate.passed:
                self._drop_candidate()  # its sweep is unfinished, so its best may be a false one
            elif not self.locked:
                purpose = self._adopt(self._expected)
            self._expected = None
        if purpose is not None:
            # Only the low bits of a start are compared, so one that was passed over comes again.
            self._open_check(now, self._tracked.start % BLOCK, purpose, None)
            self._due_stored_at = now + self._schedule.capture_blocks

    def _adopt(self, expected: Header) -> Purpose:
        """Track this header. On the kept carrier its frequency is only one more measurement."""
        parameters, tracked = self._parameters, self._tracked
        cycle, near = 1 << parameters.frequency_bits, 1 << parameters.near_bits
        step = (expected.frequency - tracked.frequency + cycle // 2) % cycle - cycle // 2
        is_near = -near <= step < near and expected.inverted == tracked.inverted
        # The standard's headers are doubted when the link changes, so then it must be forgotten.
        is_kept = is_near and self._patience > 0 and not parameters.frames.are_standard
        self._patience = PATIENCE
        if is_kept:
            frequency = tracked.frequency + (step >> LOOP_SHIFTS[Purpose.RESUME])
            self._tracked = expected._replace(frequency=frequency % cycle)
            return Purpose.RESUME
        self._tracked = expected
        self._link.forget()
        return Purpose.CONFIRM

    def _open_sighted_check(self, now: int) -> None:
        to_beat = self._check.strength if self._check else 0
        if self._screen and self._patience and not self.locked and to_beat is not None:
            carrier = Carrier(self._tracked.frequency, self._tracked.inverted, self._due_stored_at)
            offset, strength = self._screen.peak(now, carrier)
            if strength > to_beat:
                self._open_check(now, offset, Purpose.RESUME, strength)

    def _open_check(self, now: int, offset: int, purpose: Purpose, strength: int | None) -> None:
        """It takes the place of any check that is open."""
        self._tracked = self._tracked._replace(start=BLOCK * now + offset)
        self._check = Check(purpose, now + self._schedule.capture_blocks, strength)
        if self._job and self._job.purpose != Purpose.TRIAL:
            self._job = None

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
        if self._check and self._check.stored_at == now:
            self._job = Job(self._check.purpose, now + self._schedule.check_blocks)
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
        self._patience = PATIENCE if verdict.passed else max(self._patience - 1, 0)
        # A header that fails while locked was most often decoded rightly all the same.
        self._flywheel = (self.locked or verdict.passed) and not self._screen
        self.locked, self._check = verdict.vouched, None
        if verdict.vouched:
            self._tracked = following
            self._link.add(verdict.misfit, verdict.carried)
            self._candidate = self._expected = None
        else:
            self._tracked = header._replace(start=following.start)
        misfit, frequency = verdict.misfit >> COARSE_SHIFT, self._tracked.frequency
        return Frame(header, frequency, measurement, misfit, verdict.vouched, self._link.esn0)

    def _finish_trial(self, candidate: Candidate) -> None:
        _, verdict, following = self._decode(candidate.header, Purpose.TRIAL)
        is_best = verdict.vouched and (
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
        window = self._samples(start, start + self._parameters.frames.window)
        measurement = self._trial.measure(window, frequency, inverted)
        verdict = judge(self._parameters, measurement, purpose, inverted, self._link)
        frames, word = self._parameters.frames, measurement.word
        start += int(frames.header_lengths[word] + frames.payload_lengths[word])
        frequency = (frequency + verdict.correction) % (1 << self._parameters.frequency_bits)
        return measurement, verdict, Header(start, frequency, inverted)
