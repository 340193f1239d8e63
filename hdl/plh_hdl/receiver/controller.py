"""What to decode next, and what to make of each verdict: the model's `tick`, a step a clock."""

from enum import Enum, auto

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.limits import Purpose
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.phase_screen import PHASE_BITS
from plh.receiver.schedule import BLOCK_BITS
from plh_hdl.receiver.carrier_screen import CarrierScreen
from plh_hdl.receiver.kept_carrier import KeptCarrier
from plh_hdl.receiver.links import frame_link, job_link, peak_link, symbols_link, verdict_link
from plh_hdl.receiver.one_hot import OneHot
from plh_hdl.receiver.sweep import Sweep
from plh_hdl.stages.blocks import data, delayed


class Step(Enum):
    """The states of the control. Each tick takes it from `IDLE` back to `IDLE`."""

    IDLE = auto()
    TICKED = auto()
    AWAIT_VERDICT = auto()
    FINISH_JOB = auto()
    SETTLE = auto()
    OPEN_CHECK = auto()
    CONSIDER = auto()
    START_JOB = auto()


TICK_CLOCKS = len(Step) - 1
"""What a tick takes if a job ends in it, and its verdict is ready."""
FINISH_CLOCKS = Step.FINISH_JOB.value - Step.IDLE.value
"""From a tick to the end of its job."""


class _Header:
    """The registers of the model's `Header`."""

    def __init__(self, parameters: ReceiverParameters, name: str) -> None:
        self.position = data(parameters.schedule.position_bits, f"{name}_position")
        self.frequency = data(parameters.frequency_bits, f"{name}_frequency")
        self.inverted = data(1, f"{name}_inverted")
        self.all = Cat(self.position, self.frequency, self.inverted)


class Controller(wiring.Component):
    """Decides what to decode next, while searching and while locked, and accepts frames.

    symbols, phase, peak: in, the stream, its phases, and what the screens found.
    job, verdict: out and in, the header to decode and what came of it.
    store_candidate, store_check: out, for `Capture`.
    frame: out, a header that was checked.
    new_link: out, the carrier has changed, so the link's Es/N0 is to be forgotten.
    outputs_busy: in, the frame before has not left yet.
    busy: out, the last tick's steps are not finished.
    locked: out, the last check's frame was reported.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "symbols": In(symbols_link(parameters)),
                "phase": In(PHASE_BITS),
                "peak": In(peak_link(parameters)),
                "job": Out(job_link(parameters)),
                "verdict": In(verdict_link(parameters)),
                "store_candidate": Out(1),
                "store_check": Out(1),
                "frame": Out(frame_link(parameters)),
                "new_link": Out(1),
                "outputs_busy": In(1),
                "busy": Out(1),
                "locked": Out(1),
            }
        )
        self._at = OneHot(Step)
        self._tracked = _Header(parameters, "tracked")
        self._expected = _Header(parameters, "expected")
        self._candidate_position = data(parameters.schedule.position_bits, "candidate_position")
        self._has_candidate = Signal(name="has_candidate")
        self._candidate_passed = data(1, "candidate_passed")
        self._has_expected = Signal(name="has_expected")
        self._flywheel = Signal(name="flywheel")
        self._check_is_open = Signal(name="check_is_open")
        self._check_is_due = Signal(name="check_is_due")
        self._check_confirms = Signal(name="check_confirms")
        self._trial_runs = Signal(name="trial_runs")
        self._check_runs = Signal(name="check_runs")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sweep = sweep = Sweep(self._parameters)
        m.d.comb += [
            sweep.rewind.eq(self.store_candidate),
            sweep.passed.eq(self._candidate_passed),
            self.frame.offset.eq(self._tracked.position[:BLOCK_BITS]),
            self.frame.end.eq(self._tracked.position),
            self.frame.frequency.eq(self._tracked.frequency),
            self.frame.inverted.eq(self._tracked.inverted),
        ]
        m.submodules.carrier = carrier = KeptCarrier(self._parameters)
        self._finish_check(m, carrier)
        self._finish_trial(m, sweep)
        self._open_check(m, self._find_due(m, carrier), self._sight(m, carrier))
        self._consider(m, sweep)
        self._sequence(m, *self._start_job(m, sweep))
        return m

    def _sequence(self, m: Module, job_ends: Value, trial_starts: Value, starting: Value) -> None:
        ready = self.verdict.valid & ~starting & ~(self._check_runs & self.outputs_busy)
        # Trials that are given no time run one after another within a tick.
        hurried = self._parameters.schedule.trial_blocks == 0
        again = trial_starts if hurried else Const(0)
        was_trial = delayed(m, self._trial_runs, "was_trial") if hurried else Const(0)
        self._at.follow(
            m,
            (Step.IDLE, self.symbols.tick, Step.TICKED, Step.IDLE),
            (Step.TICKED, job_ends, Step.AWAIT_VERDICT, Step.OPEN_CHECK),
            (Step.AWAIT_VERDICT, ready, Step.FINISH_JOB, Step.AWAIT_VERDICT),
            (Step.FINISH_JOB, Step.SETTLE),
            (Step.SETTLE, was_trial, Step.START_JOB, Step.OPEN_CHECK),
            (Step.OPEN_CHECK, Step.CONSIDER),
            (Step.CONSIDER, Step.START_JOB),
            (Step.START_JOB, again, Step.AWAIT_VERDICT, Step.IDLE),
        )
        m.d.comb += self.busy.eq(~self._at[Step.IDLE])

    def _finish_check(self, m: Module, carrier: KeptCarrier) -> None:
        verdict = self.verdict
        ends = self._at[Step.FINISH_JOB] & self._check_runs
        m.d.comb += [self.frame.checked.eq(ends), self.frame.begin.eq(ends & verdict.vouched)]
        m.d.comb += [carrier.passed.eq(ends & verdict.passed), carrier.checked.eq(ends)]
        with m.If(ends):
            flags = (
                self._check_runs,
                self._check_is_open,
                self._check_is_due,
                self._check_confirms,
            )
            m.d.sync += [flag.eq(0) for flag in flags]
            m.d.sync += self.locked.eq(verdict.vouched)
            m.d.sync += self._tracked.position.eq(verdict.next_position)
            if not self._parameters.screens_carrier:
                m.d.sync += self._flywheel.eq(self.locked | verdict.passed)
        with m.If(self.frame.begin):
            m.d.sync += self._tracked.frequency.eq(verdict.next_frequency)
            m.d.sync += [self._has_candidate.eq(0), self._has_expected.eq(0)]

    def _finish_trial(self, m: Module, sweep: Sweep) -> None:
        verdict = self.verdict
        not_best_rank = data(len(verdict.rank), "not_best_rank")
        outranks = delayed(m, (verdict.rank + not_best_rank)[-1], "outranks")
        is_best = delayed(m, verdict.vouched & (outranks | ~self._has_expected), "is_best")
        ends = self._at[Step.FINISH_JOB] & self._trial_runs
        m.d.comb += [sweep.advance.eq(ends), sweep.is_best.eq(is_best)]
        with m.If(ends):
            m.d.sync += [self._trial_runs.eq(0), self._has_candidate.eq(~sweep.finished)]
        with m.If(ends & is_best):
            following = Cat(verdict.next_position, verdict.next_frequency, self.job.inverted)
            m.d.sync += [self._expected.all.eq(following), not_best_rank.eq(~verdict.rank)]
            m.d.sync += [self._has_expected.eq(1), self._candidate_passed.eq(1)]

    def _find_due(self, m: Module, carrier: KeptCarrier) -> Value:
        """Whether a header is due in this block. An expected one becomes the tracked one."""
        step, tracked, expected = self._at[Step.OPEN_CHECK], self._tracked, self._expected
        tracking = self.locked | self._flywheel & ~self._has_expected
        if self._parameters.frames.have_one_length:
            tracking = carrier.is_kept
        tracked_due = step & tracking & self._is_due(m, tracked, "tracked_due")
        expected_due = step & self._has_expected & self._is_due(m, expected, "expected_due")
        unfinished = self._has_candidate & self._candidate_passed
        adopts = expected_due & ~unfinished & ~self.locked
        with m.If(expected_due):
            m.d.sync += self._has_expected.eq(0)
        with m.If(expected_due & unfinished):
            m.d.sync += [self._has_candidate.eq(0), self._trial_runs.eq(0)]
        with m.If(tracked_due | adopts):
            m.d.sync += [self._check_is_due.eq(1), self._check_confirms.eq(0)]

        # The expected header holds until the next trial ends, so the copy may be a clock late.
        adopting = delayed(m, adopts, "adopting", reset=True)
        m.d.comb += [
            carrier.adopted.eq(adopting),
            carrier.tracked.eq(tracked.frequency),
            carrier.expected.eq(expected.frequency),
            carrier.same_sense.eq(tracked.inverted == expected.inverted),
            self.new_link.eq(adopting & ~carrier.is_same),
        ]
        with m.If(adopting):
            m.d.sync += [tracked.all.eq(expected.all), self._check_confirms.eq(self.new_link)]
            with m.If(carrier.is_same):
                m.d.sync += tracked.frequency.eq(carrier.blended)
        return tracked_due | adopts

    def _sight(self, m: Module, carrier: KeptCarrier) -> Value:
        """Whether the carrier screen has a better place than any that is being checked."""
        if not self._parameters.screens_carrier:
            return Const(0)
        m.submodules.carrier_screen = screen = CarrierScreen(self._parameters)
        wiring.connect(m, wiring.flipped(self.symbols), screen.symbols)
        m.d.comb += [
            screen.phase.eq(self.phase),
            screen.frequency.eq(self._tracked.frequency),
            screen.inverted.eq(self._tracked.inverted),
            screen.clear.eq(self.symbols.tick & self.store_check & self._check_is_due),
        ]
        to_beat = Signal(len(screen.strength))
        stronger = delayed(m, screen.strength > to_beat, "stronger_sighting")
        looking = carrier.is_kept & ~self.locked & ~self._check_is_due
        sights = self._at[Step.CONSIDER] & looking & stronger
        with m.If(self.frame.checked):
            m.d.sync += to_beat.eq(0)
        with m.If(delayed(m, sights, "sighting", reset=True)):
            position = Cat(screen.offset, self.symbols.count[BLOCK_BITS:])
            m.d.sync += [self._tracked.position.eq(position), to_beat.eq(screen.strength)]
        return sights

    def _open_check(self, m: Module, due: Value, sighted: Value) -> None:
        """It takes the place of any check that is open."""
        with m.If(due | sighted):
            m.d.sync += [self._check_is_open.eq(1), self._check_runs.eq(0)]
        self._store(m, "check", due | sighted, self.store_check)

    def _is_due(self, m: Module, header: _Header, name: str) -> Value:
        block = header.position[BLOCK_BITS:]
        return delayed(m, block == self.symbols.count[BLOCK_BITS:][: len(block)], name)

    def _consider(self, m: Module, sweep: Sweep) -> None:
        parameters, peak = self._parameters, self.peak
        not_strength = data(len(peak.strength), "not_candidate_strength")
        strong = delayed(m, peak.strength >= parameters.strength_threshold, "strong")
        stronger = delayed(m, (peak.strength + not_strength)[-1], "stronger")
        wanted = strong & (~self._has_candidate | stronger & ~self._candidate_passed)
        if not parameters.schedule.searches_while_locked:
            wanted &= ~self.locked
        takes = self._at[Step.CONSIDER] & wanted
        with m.If(takes):
            m.d.sync += [self._has_candidate.eq(1), self._candidate_passed.eq(0)]
            m.d.sync += self._trial_runs.eq(0)
        hypothesis = data(len(peak.hypothesis), "candidate_hypothesis")
        m.d.comb += sweep.hypothesis.eq(hypothesis)
        with m.If(delayed(m, takes, "taking")):
            m.d.sync += [
                self._candidate_position.eq(Cat(peak.offset, self.symbols.count[BLOCK_BITS:])),
                hypothesis.eq(peak.hypothesis),
                not_strength.eq(~peak.strength),
            ]
        self._store(m, "candidate", takes, self.store_candidate)

    def _store(self, m: Module, name: str, begin: Value, storing: Signal) -> None:
        """Keeps `storing` high from `begin` until the tick at which the header is whole."""
        blocks = self._parameters.schedule.capture_blocks
        left = data(range(blocks + 1), f"{name}_blocks_left")
        with m.If(begin):
            m.d.sync += [left.eq(blocks), storing.eq(1)]
        with m.Elif(self.symbols.tick):
            m.d.sync += [left.eq(left - 1), storing.eq(storing & (left != 1))]

    def _start_job(self, m: Module, sweep: Sweep) -> tuple[Value, Value, Value]:
        """Gives: the job's time is up, a trial would start, and the last verdict is stale."""
        schedule, job, step = self._parameters.schedule, self.job, self._at[Step.START_JOB]
        check_starts = self._check_is_open & ~self.store_check & ~self._check_runs
        idle = ~self._trial_runs & ~self._check_runs
        trial_starts = ~check_starts & idle & self._has_candidate & ~self.store_candidate
        starts = step & (check_starts | trial_starts)
        with m.If(starts):
            m.d.sync += [self._check_runs.eq(check_starts), self._trial_runs.eq(trial_starts)]

        prepare = delayed(m, starts, "prepare", reset=True)
        left = data(range(max(schedule.check_blocks, schedule.trial_blocks) + 1), "job_blocks_left")
        with m.If(prepare):
            m.d.sync += left.eq(Mux(self._check_runs, schedule.check_blocks, schedule.trial_blocks))
        with m.Elif(self.symbols.tick):
            m.d.sync += left.eq(left - 1)

        operands = _Header(self._parameters, "job")
        purpose = data(Shape.cast(Purpose), "job_purpose")
        candidate = Cat(self._candidate_position, sweep.frequency, sweep.inverted)
        with m.If(prepare):
            m.d.sync += operands.all.eq(Mux(self._check_runs, self._tracked.all, candidate))
            unlocked = Mux(self._check_confirms, Purpose.CONFIRM, Purpose.RESUME)
            of_check = Mux(self.locked, Purpose.TRACK, unlocked)
            m.d.sync += purpose.eq(Mux(self._check_runs, of_check, Purpose.TRIAL))
        m.d.comb += [
            job.restart.eq(delayed(m, prepare, "restart")),
            job.purpose.eq(purpose),
            Cat(job.position, job.frequency, job.inverted).eq(operands.all),
        ]
        job_is_due = Signal()
        m.d.comb += job_is_due.eq(left == 0)
        return ~idle & job_is_due, trial_starts, prepare | job.restart
