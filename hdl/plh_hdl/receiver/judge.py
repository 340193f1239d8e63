"""The verdict on a measurement: six logarithms, one a clock, and the differences of each pair."""

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import (
    FADE_LIMIT,
    LEVEL_FRACTION_BITS,
    OCTAVE,
    TRACK,
    ReceiverParameters,
)
from plh_hdl.receiver.links import job_link, level_bits, measurement_link, verdict_link
from plh_hdl.stages.blocks import add_with_carry, data, delayed, rom
from plh_hdl.stages.id_rom import id_rom
from plh_hdl.stages.logarithm import LogPower, log_power_latency

_SUM_CLOCKS = 3
"""From a step of the program to its sum: the program's ROM, the turned head, the adder."""


def judge_latency(parameters: ReceiverParameters) -> int:
    """Clocks from a valid measurement to a valid verdict."""
    return _first_level(parameters) + 10


def _first_level(parameters: ReceiverParameters) -> int:
    return 1 + _SUM_CLOCKS + log_power_latency(parameters.judged_bits)


class Judge(wiring.Component):
    """Decides whether a decoded header is a real one, and measures its frequency error.

    job, measurement: in, what was decoded and what came of it.
    last_misfit: in, that of the frame before.
    verdict: out, held from `valid` until the next job.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        verdict = verdict_link(parameters)
        super().__init__(
            {
                "job": In(job_link(parameters)),
                "measurement": In(measurement_link(parameters)),
                "last_misfit": In(verdict.members["misfit"].shape),
                "verdict": Out(verdict),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parameters, verdict = self._parameters, self.verdict
        control = self._run_program(m)
        word = self._look_up_word(m)
        level = self._take_logarithms(m, control)

        not_earlier = delayed(m, ~Mux(control["halve"], level >> 1, level), "not_earlier")
        difference = data(signed(len(level) + 1), "difference")
        with m.If(control["subtract"]):
            m.d.sync += difference.eq(add_with_carry(Cat(level, 0), Cat(not_earlier, 1), 1))

        head_agrees = data(1, "head_agrees")
        with m.If(control["take_head"]):
            m.d.sync += head_agrees.eq(difference >= word["head_limit"])
        correction = data(parameters.frequency_bits, "correction")
        scaled_error = self._scale_error(m, difference, word["shift"])
        with m.If(control["take_error"]):
            m.d.sync += correction.eq(scaled_error)

        # The last difference stays. It is the quality, plus the octaves cut from the energy.
        misfit = delayed(m, word["full_quality"] - difference, "misfit")
        limit = Mux(
            self.job.purpose[1],
            word["limit2"],
            Mux(self.job.purpose[0], word["limit1"], word["limit0"]),
        )
        fits = delayed(m, misfit <= delayed(m, limit, "misfit_limit"), "fits")
        fade_limit = delayed(m, self.last_misfit + FADE_LIMIT, "fade_limit")
        steady = delayed(m, misfit[: len(verdict.misfit)].as_signed() <= fade_limit, "steady")
        passed = word["has_length"] & head_agrees & fits & (steady | (self.job.purpose != TRACK))

        position = self.measurement.end_position + word["payload"]
        m.d.comb += [
            verdict.valid.eq(control["done"]),
            verdict.passed.eq(delayed(m, passed, "passed")),
            verdict.rank.eq(difference),
            verdict.misfit.eq(misfit),
            verdict.next_position.eq(delayed(m, position, "next_position")),
            verdict.next_frequency.eq(
                delayed(m, self.job.frequency + correction, "next_frequency")
            ),
        ]
        return m

    def _run_program(self, m: Module) -> dict[str, Value]:
        """The sums are total - head, total + head, the two with head · ±j, the energy, the total.

        Step 0 waits for the measurement. An entry acts a clock after its step.
        """
        last, first_level = judge_latency(self._parameters) - 1, _first_level(self._parameters)
        steps = np.arange(last + 1)
        program = {
            "swap": np.isin(steps, (3, 4)),
            "negate_re": np.isin(steps, (1, 4)),
            "negate_im": np.isin(steps, (1, 3)),
            "no_head": steps == 6,
            "no_imaginary": steps == 6,
            "energy": steps == 7,
            "halve": steps == first_level + 3,
            "subtract": np.isin(steps - first_level, (0, 2, 4)),
            "take_head": steps == first_level + 1,
            "take_error": steps == first_level + 3,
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
        m.d.sync += sum_im.eq(Mux(control["no_imaginary"], 0, measurement.total_im + heads["im"]))

        arithmetic = self._parameters.judge_arithmetic
        m.submodules.log_power = log_power = LogPower(arithmetic, bits)
        m.d.comb += [
            log_power.re.eq(Mux(control["energy"], measurement.energy, sum_re)),
            log_power.im.eq(sum_im | 1),
        ]
        dropped = arithmetic.log.fraction - LEVEL_FRACTION_BITS
        return log_power.log[dropped:][: level_bits(self._parameters)]

    def _look_up_word(self, m: Module) -> dict[str, Value]:
        parameters, frames = self._parameters, self._parameters.frames
        fields = {
            "payload": frames.payload_lengths,
            "has_length": frames.has_length,
            "full_quality": parameters.log_lengths + OCTAVE * parameters.energy_shift,
            "head_limit": parameters.head_limits,
            "shift": parameters.error_shifts.max() - parameters.error_shifts,
        }
        fields |= {f"limit{purpose}": row for purpose, row in enumerate(parameters.misfit_limits)}
        return id_rom(m, "frame_rom", parameters.code.ids, fields, self.measurement.id)

    def _scale_error(self, m: Module, error: Value, word_shift: Value) -> Value:
        """The largest shift to the left, then back to the right for this word and purpose."""
        shift: Value = self.job.purpose
        if not isinstance(word_shift, Const):
            shift = delayed(m, shift + word_shift, "error_shift")
        return error.shift_left(int(self._parameters.error_shifts.max())) >> shift
