"""The verdict on a measurement: six logarithms, one a clock, and the differences of each pair."""

from collections.abc import Mapping
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from plh.receiver.judge import ENERGY_FLOOR
from plh.receiver.limits import (
    COARSE_SHIFT,
    LEVEL_FRACTION_BITS,
    LEVEL_OCTAVE,
    LOOP_SHIFTS,
    TRIAL_ALLOWANCE,
    Purpose,
)
from plh.receiver.parameters import ReceiverParameters
from plh_hdl.receiver.link_quality import LinkQuality, link_quality_latency
from plh_hdl.receiver.links import ESN0, job_link, level_bits, measurement_link, verdict_link
from plh_hdl.stages.blocks import add_with_carry, data, delayed, rom, select
from plh_hdl.stages.id_rom import id_rom
from plh_hdl.stages.logarithm import LogPower, log_power_latency


class Sum(IntEnum):
    """What goes to the logarithm, each at its own step. Step 0 waits for the measurement."""

    WITHOUT_HEAD = auto()
    WITH_HEAD = auto()
    HEAD_LEADING = auto()
    HEAD_LAGGING = auto()
    ENERGY = auto()
    TOTAL = auto()


class _Stages(NamedTuple):
    """The clocks from a sum's step until it is in each stage."""

    turn: int
    add: int
    log: int
    level: int
    difference: int
    misfit: int


def _stages(parameters: ReceiverParameters) -> _Stages:
    level = 2 + log_power_latency(parameters.logged_bits)
    return _Stages(turn=0, add=1, log=2, level=level, difference=level + 1, misfit=level + 2)


def judge_latency(parameters: ReceiverParameters) -> int:
    """Clocks from a valid measurement to a valid verdict, whose slowest part is its Es/N0."""
    program_rom = 1
    return program_rom + max(Sum) + _stages(parameters).misfit + link_quality_latency(parameters)


class Judge(wiring.Component):
    """Decides whether a decoded header is real and its word sure, and measures the link.

    job, measurement: in, what was decoded and what came of it.
    verdict: out, held from `valid` until the next job. Its `esn0` holds only until `reported`.
    reported: in, this header's frame is reported, so it counts toward the link's Es/N0.
    new_link: in, the frames before no longer count.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "job": In(job_link(parameters)),
                "measurement": In(measurement_link(parameters)),
                "verdict": Out(verdict_link(parameters)),
                "reported": In(1),
                "new_link": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters, verdict = self._parameters, self.verdict
        control = self._run_program(m)
        word = self._look_up_word(m)
        level = self._take_logarithms(m, control)

        not_earlier = delayed(m, ~Mux(control["halve"], level >> 1, level), "not_earlier")
        difference = data(signed(len(level) + 1), "difference")  # of each pair of levels in turn
        with m.If(control["subtract"]):
            m.d.sync += difference.eq(add_with_carry(Cat(level, 0), Cat(not_earlier, 1), 1))

        head_agrees = data(1, "head_agrees")
        with m.If(control["take_head"]):
            m.d.sync += head_agrees.eq(difference >> COARSE_SHIFT >= word["head_limit"])
        halves = data(1 + parameters.frequency_bits, "correction_halves")
        scaled_error = self._scale_error(m, difference, word["error_shift"])
        with m.If(control["take_error"]):
            m.d.sync += halves.eq(scaled_error)
        # The last difference stays. It is the quality, plus the octaves cut from the energy.
        misfit = delayed(m, word["full_quality"] - difference, "misfit")

        m.submodules.link = link = LinkQuality(parameters)
        carried = self._is_carried(m, link, word)
        fits, believed = self._test_misfit(m, misfit >> COARSE_SHIFT, link, word, carried)
        passed = word["has_length"] & head_agrees & fits

        position = self.measurement.end_position + word["payload"]
        frequency = add_with_carry(self.job.frequency, halves[1:], halves[0])
        m.d.comb += [
            link.measure.eq(control["take_misfit"]),
            link.misfit.eq(misfit),
            link.carried.eq(carried),
            link.keep.eq(self.reported),
            link.forget.eq(self.new_link),
            verdict.valid.eq(control["done"]),
            verdict.passed.eq(delayed(m, passed, "passed")),
            verdict.vouched.eq(delayed(m, passed & believed, "vouched")),
            verdict.rank.eq(difference),
            verdict.misfit.eq(misfit >> COARSE_SHIFT),
            verdict.esn0.eq(link.next_esn0),
            verdict.next_position.eq(delayed(m, position, "next_position")),
            verdict.next_frequency.eq(delayed(m, frequency, "next_frequency")),
        ]
        return m

    def _is_carried(self, m: Module, link: LinkQuality, word: dict[str, Value]) -> Value:
        carried = link.is_known & (self.job.purpose != Purpose.TRIAL)
        if not self._parameters.frames.are_standard:
            carried &= link.esn0 >= Cat(word["carried_from"], Const(0, 8))[: ESN0.width].as_signed()
        return delayed(m, carried, "carried")

    def _test_misfit(
        self, m: Module, misfit: Value, link: LinkQuality, word: dict[str, Value], carried: Value
    ) -> tuple[Value, Value]:
        """Whether it is too low for noise, and whether it is low enough for the word's lead."""
        limits = {purpose: word[f"limit_{purpose.name}"] for purpose in Purpose}
        for purpose in (Purpose.TRACK, Purpose.RESUME):
            limits[purpose] = Mux(carried, limits[purpose], limits[Purpose.CONFIRM])
        if not self._parameters.frames.are_standard:
            limits[Purpose.TRIAL] = Mux(
                link.is_known, limits[Purpose.CONFIRM], limits[Purpose.TRIAL]
            )
        fits = delayed(m, misfit <= delayed(m, self._by_purpose(limits), "misfit_limit"), "fits")

        most = int(self._parameters.limits.lead_shifts.max())
        weighted = self.measurement.lead.shift_left(most - COARSE_SHIFT) >> word["lead_shift"]
        weighted = delayed(m, weighted, "weighted_lead")
        allowance, unquestioned = link.allowance, ~carried
        if not self._parameters.frames.are_standard:
            otherwise = Mux(self.job.purpose == Purpose.TRIAL, TRIAL_ALLOWANCE, 0)
            allowance, unquestioned = Mux(carried, link.allowance, otherwise), Const(0)
        believed = unquestioned | (misfit <= delayed(m, weighted + allowance, "most_misfit"))
        return fits, delayed(m, believed, "believed")

    def _run_program(self, m: Module) -> dict[str, Value]:
        """A control signal for each entry, which is high a clock after the entry's steps."""
        last, stage = judge_latency(self._parameters) - 1, _stages(self._parameters)

        def when(clocks: int, *sums: Sum) -> NDArray[np.bool_]:
            return np.isin(np.arange(last + 1) - clocks, sums)

        program = {
            "swap": when(stage.turn, Sum.HEAD_LEADING, Sum.HEAD_LAGGING),
            "negate_re": when(stage.turn, Sum.WITHOUT_HEAD, Sum.HEAD_LAGGING),
            "negate_im": when(stage.turn, Sum.WITHOUT_HEAD, Sum.HEAD_LEADING),
            "no_head": when(stage.turn, Sum.TOTAL),
            "no_imaginary": when(stage.add, Sum.ENERGY),
            "energy": when(stage.log, Sum.ENERGY),
            "halve": when(stage.level, Sum.ENERGY),
            "subtract": when(stage.level, Sum.WITH_HEAD, Sum.HEAD_LAGGING, Sum.TOTAL),
            "take_head": when(stage.difference, Sum.WITH_HEAD),
            "take_error": when(stage.difference, Sum.HEAD_LAGGING),
            "take_misfit": when(stage.misfit, Sum.TOTAL),
        }
        step, done = data(range(last + 2), "step"), data(1, "done")
        with m.If(self.job.restart):
            m.d.sync += [step.eq(0), done.eq(0)]
        with m.Elif(self.measurement.valid & ~done):
            m.d.sync += [step.eq(step + 1), done.eq(step == last - 1)]
        return rom(m, "program_rom", program, step) | {"done": done}

    def _take_logarithms(self, m: Module, control: dict[str, Value]) -> Value:
        measurement, bits = self.measurement, self._parameters.judged_bits
        re, im = measurement.head_re, measurement.head_im
        # Under inversion the two quarter turns change places, which negates their difference.
        exchange = control["swap"] & self.job.inverted
        heads = {}
        for part, straight, swapped in (("re", re, im), ("im", im, re)):
            negate = (control[f"negate_{part}"] ^ exchange).as_signed()
            head = Mux(control["swap"], swapped, straight) ^ negate
            width = self._parameters.search_arithmetic.sum_bits(self._parameters.frames.head)
            heads[part] = data(signed(width), f"turned_head_{part}")
            m.d.sync += heads[part].eq(Mux(control["no_head"], 0, head))
        sum_re, sum_im = data(signed(bits), "sum_re"), data(signed(bits), "sum_im")
        m.d.sync += sum_re.eq(measurement.total_re + heads["re"])
        imaginary = measurement.total_im + heads["im"]
        m.d.sync += sum_im.eq(Mux(control["no_imaginary"], ENERGY_FLOOR, imaginary))

        arithmetic = self._parameters.judge_arithmetic
        m.submodules.log_power = log_power = LogPower(arithmetic, self._parameters.logged_bits)
        m.d.comb += [
            log_power.re.eq(Mux(control["energy"], measurement.net_energy, sum_re)),
            log_power.im.eq(sum_im | 1),
        ]
        dropped = arithmetic.log.fraction - LEVEL_FRACTION_BITS
        return log_power.log[dropped:][: level_bits(self._parameters)]

    def _look_up_word(self, m: Module) -> dict[str, Value]:
        parameters, frames, limits = (
            self._parameters,
            self._parameters.frames,
            self._parameters.limits,
        )
        fields = {
            "payload": frames.payload_lengths,
            "has_length": frames.has_length,
            "full_quality": limits.log_lengths + LEVEL_OCTAVE * parameters.energy_shift,
            "head_limit": limits.heads,
            "error_shift": parameters.error_shifts.max() - parameters.error_shifts,
            "lead_shift": limits.lead_shifts.max() - limits.lead_shifts,
        }
        fields |= {f"limit_{purpose.name}": limits.misfits[purpose] for purpose in Purpose}
        if not frames.are_standard:
            fields["carried_from"] = limits.carried_from % (1 << ESN0.width)
        return id_rom(m, "frame_rom", parameters.code.ids, fields, self.measurement.id)

    def _by_purpose(self, values: Mapping[Purpose, Value | int]) -> Value:
        return select([Value.cast(values[purpose]) for purpose in Purpose], self.job.purpose)

    def _scale_error(self, m: Module, error: Value, word_shift: Value) -> Value:
        """In half steps: the largest shift to the left, then back for this word and purpose."""
        shift = self._by_purpose(LOOP_SHIFTS)
        if not isinstance(word_shift, Const):
            shift = delayed(m, shift + word_shift, "error_shift")
        return error.shift_left(int(self._parameters.error_shifts.max()) + 1) >> shift
