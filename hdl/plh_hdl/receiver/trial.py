"""Playing a stored header through the rotator into the decoder, and summing it for the judge."""

from amaranth.hdl import Const, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.results import result_fields
from plh.codes.phases import digits
from plh.receiver.limits import LEVEL_FRACTION_BITS
from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.rotator import ANGLE_BITS, first_phase
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.decoder import HeaderDecoder
from plh_hdl.receiver.capture import Capture
from plh_hdl.receiver.links import job_link, measurement_link, sample_layout
from plh_hdl.receiver.rotator import Rotator, rotator_latency
from plh_hdl.stages.blocks import Part, add_with_carry, data, delayed, rom
from plh_hdl.stages.energy import SymbolEnergy


class Trial(wiring.Component):
    """Turns a stored header back by a trial frequency, and decodes it.

    Each job starts by resetting all this, so a job that is cut short leaves no trace.

    job: in, the header to decode.
    position, sample: out and in, the read port of `Capture`.
    measurement: out, held from `valid` until the next job.
    """

    def __init__(self, parameters: ReceiverParameters, decoder: CoreConfig) -> None:
        self._parameters = parameters
        self._decoder = decoder
        super().__init__(
            {
                "job": In(job_link(parameters)),
                "position": Out(parameters.schedule.position_bits),
                "sample": In(sample_layout(SEARCH_BITS)),
                "measurement": Out(measurement_link(parameters)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        outer, m = Module(), Module()
        outer.submodules.work = ResetInserter(self.job.restart)(
            Part(m, "The trial's datapath, which each new job resets.")
        )
        frames, measurement = self._parameters.frames, self.measurement
        m.submodules.decoder = decoder = HeaderDecoder(self._decoder)
        # The result is never taken, so it stays on the decoder's port.
        result = {
            field.name: decoder.m_axis.tdata[field.offset :][: field.bits]
            for field in result_fields(self._decoder.arithmetic)
        }
        decoded = delayed(m, decoder.m_axis.tvalid, "decoded", reset=True)

        # Only the decoder can say how long the header is. If that varies, the energy must wait.
        replay = Signal()
        replayed = Signal()
        if frames.lengths_vary:
            m.d.sync += [
                replay.eq(decoder.m_axis.tvalid & ~decoded),
                replayed.eq(replayed | replay),
            ]
        valid, sample = self._play(m, replay, result["length"] + (frames.preamble - 1))

        index = Signal(range(frames.window + 1))
        first_pass = valid & ~replayed
        with m.If(first_pass):
            m.d.sync += index.eq(index + 1)
        m.d.comb += [
            decoder.s_axis.tvalid.eq(first_pass),
            decoder.s_axis.tuser.eq(index == frames.preamble),
            decoder.s_axis.tdata.eq(sample),
        ]
        head = self._common_sum(m, "head", frames.head, first_pass, index, sample)
        preamble = head
        if frames.preamble != frames.head:
            preamble = self._common_sum(m, "preamble", frames.preamble, first_pass, index, sample)
        for part in ("re", "im"):
            total = result[f"sum_{part}"].as_signed()
            if frames.preamble:
                total = delayed(m, total + preamble[part], f"total_{part}")
            m.d.comb += getattr(measurement, f"total_{part}").eq(total)
            m.d.comb += getattr(measurement, f"head_{part}").eq(head[part])

        summed = self._sum_energy(m, valid & replayed if frames.lengths_vary else valid, sample)
        m.d.comb += [
            measurement.valid.eq(summed & decoded),
            measurement.id.eq(result["id"]),
            measurement.length.eq(result["length"]),
            measurement.lead.eq(self._lead(m, result["best"], result["second"])),
        ]
        return outer

    def _lead(self, m: Module, best: Value, second: Value) -> Value:
        metric, bits = self._decoder.arithmetic.metric, len(self.measurement.lead)
        lead = delayed(m, (best[: metric.bits] - second[: metric.bits])[: metric.bits], "lead")
        level = lead.shift_left(LEVEL_FRACTION_BITS - metric.fraction)
        return level[:bits] | level[bits:].any().replicate(bits)

    def _play(self, m: Module, replay: Value, last_of_replay: Value) -> tuple[Value, Value]:
        """The header's symbols with the offset undone. Leaves the position and phase at its end."""
        parameters, job, position = self._parameters, self.job, data(len(self.position), "position")
        # Counts down to -1, so that its sign says when to stop.
        left = data(signed((parameters.frames.window - 1).bit_length() + 1), "left")
        with m.If(job.restart | replay):
            m.d.sync += position.eq(job.position)
            m.d.sync += left.eq(Mux(job.restart, parameters.frames.window - 1, last_of_replay))
        with m.Elif(~left[-1]):
            m.d.sync += [position.eq(position + 1), left.eq(left - 1)]

        fetching = delayed(m, ~left[-1], "fetching", Capture.latency - 1, reset=True)
        phase = data(parameters.frequency_bits, "phase")
        with m.If(job.restart | replay):
            m.d.sync += phase.eq(first_phase(parameters.frequency_bits))
        with m.Elif(fetching):
            m.d.sync += phase.eq(phase + job.frequency)

        m.submodules.rotator = rotator = Rotator(parameters.header_rotator, SEARCH_BITS)
        m.d.comb += [
            self.position.eq(position),
            self.measurement.end_position.eq(position),
            self.measurement.end_phase.eq(phase),
            rotator.angle.eq(phase[-ANGLE_BITS:]),
            rotator.inverted.eq(job.inverted),
            rotator.sample.eq(self.sample),
        ]
        valid = delayed(
            m, fetching, "turning", 1 + rotator_latency(parameters.header_rotator), reset=True
        )
        return valid, rotator.turned

    def _common_sum(
        self, m: Module, name: str, symbols: int, valid: Value, index: Value, sample: Value
    ) -> dict[str, Value]:
        """The sum of the first symbols, which every frame shares, each turned back by its phase."""
        if not symbols:
            return {"re": Const(0), "im": Const(0)}
        # The ROM runs a symbol ahead. While nothing is valid it gives the first symbol's entry.
        turns = digits(self._parameters.frames.common[:symbols]).astype(int)
        fields = {"swap": turns & 1, "re": turns >> 1, "im": (turns + 1) >> 1 & 1}
        controls = rom(m, f"{name}_rom", fields, Mux(valid, index + 1, 0))
        passed, adding = Signal(name=f"{name}_passed"), Signal(name=f"{name}_adding")
        m.d.sync += adding.eq(valid & ~passed)
        with m.If(index == symbols - 1):
            m.d.sync += passed.eq(passed | valid)

        sums = {}
        for part, straight, swapped in (("re", sample.i, sample.q), ("im", sample.q, sample.i)):
            negate = Value.cast(controls[part])
            term = Mux(controls["swap"], swapped, straight) ^ negate.as_signed()
            term, carry = (
                delayed(m, term, f"{name}_term_{part}"),
                delayed(m, negate, f"{name}_carry_{part}"),
            )
            bits = self._parameters.search_arithmetic.sum_bits(symbols)
            sums[part] = total = Signal(signed(bits), name=f"{name}_{part}")
            with m.If(adding):
                m.d.sync += total.eq(add_with_carry(total, term, carry))
        return dict(sums)

    def _sum_energy(self, m: Module, valid: Value, sample: Value) -> Value:
        """Gives a flag that stays high once the sum is whole."""
        parameters = self._parameters
        m.submodules.symbol_energy = squares = SymbolEnergy(SEARCH_BITS)
        m.d.comb += [squares.i.eq(sample.i), squares.q.eq(sample.q)]
        adding = delayed(m, valid, "squared", squares.latency, reset=True)
        # The judge's energy is the one that is summed, since most cores need no other.
        energy = Signal(
            parameters.energy_bits, init=-parameters.energy_excess % (1 << parameters.energy_bits)
        )
        begun = Signal()
        with m.If(adding):
            m.d.sync += [energy.eq(energy + squares.energy), begun.eq(1)]
        m.d.comb += self.measurement.net_energy.eq(energy[parameters.energy_shift :])
        whole = (energy + parameters.energy_excess) >> parameters.energy_shift
        m.d.comb += self.measurement.energy.eq(delayed(m, whole, "whole_energy"))
        return begun & ~adding
