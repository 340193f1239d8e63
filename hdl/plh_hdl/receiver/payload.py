"""The payload's buffer, and its way out: through the rotator and a skid register."""

from amaranth.hdl import Cat, EnableInserter, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.codes.payload import REGISTER_BITS
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.rotator import ANGLE_BITS, FINE_PAYLOAD_ROTATOR, PAYLOAD_ROTATOR
from plh.receiver.schedule import TICK_DELAY
from plh_hdl.carrier.blocks import fine_stream
from plh_hdl.framing.skid import skid_output
from plh_hdl.receiver.descrambler import Descrambler
from plh_hdl.receiver.links import frame_link, measurement_link, payload_stream, symbols_link
from plh_hdl.receiver.rotator import Rotator, rotator_latency
from plh_hdl.stages.blocks import NEVER_COLLIDES, Part, data, delayed
from plh_hdl.stages.id_rom import ID_BITS

_IN_FLIGHT = 4
"""Reads that are under way, but that the buffer's level does not show yet."""
_SLACK_BITS = 4
"""The input stops 2^4 symbols short of a full buffer, since `full` takes some clocks to act."""

PAYLOAD_CLOCKS = 9 + rotator_latency(PAYLOAD_ROTATOR)
"""What a payload takes beyond a clock a symbol, from `begin` until `busy` falls."""


class Payload(wiring.Component):
    """Hands on each accepted frame's payload, derotated and descrambled.

    Every symbol goes into a ring. Those of an accepted frame's payload are read out again.

    symbols: in, the stream.
    frame: in, the accepted header.
    measurement: in, read at `frame.begin`: the position and phase at which the payload starts.
    id: in, the frame's word, from the clock after `frame.begin`.
    descramble, scrambler_root: in, as on the core.
    m_axis: out, the core's payload stream.
    fine: out, in its place for carrier recovery: always descrambled, and with two more bits.
    busy: out, the last symbol has not been taken yet.
    full: out, the input must wait.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        output = {"m_axis": Out(payload_stream(parameters))}
        if parameters.carrier_recovery:
            output = {"fine": Out(fine_stream(parameters.arithmetic.input_bits))}
        super().__init__(
            {
                "symbols": In(symbols_link(parameters)),
                "frame": In(frame_link(parameters)),
                "measurement": In(measurement_link(parameters)),
                "id": In(ID_BITS),
                "descramble": In(1),
                "scrambler_root": In(REGISTER_BITS),
                **output,
                "busy": Out(1),
                "full": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, pipeline = Module(), Module()
        frame, parameters = self.frame, self._parameters
        advance = Signal(init=1)  # low only while the skid register is in use
        m.submodules.pipeline = EnableInserter(advance)(
            Part(pipeline, "The stages that stand still while the output waits.")
        )

        # A symbol takes a clock each for its scrambling, its angle, and the buffer's address.
        issued = Signal()
        descrambled = delayed(pipeline, issued, "descrambled", reset=True)
        addressed = delayed(pipeline, descrambled, "addressed", reset=True)
        sample, fetched, last = self._read(m, pipeline, advance, (issued, descrambled, addressed))

        pipeline.submodules.descrambler = descrambler = Descrambler(parameters.frames)
        m.d.comb += [
            descrambler.begin.eq(frame.begin),
            descrambler.id.eq(self.id),
            descrambler.enable.eq(1 if parameters.carrier_recovery else self.descramble),
            descrambler.root.eq(self.scrambler_root),
            descrambler.step.eq(issued),
        ]
        phase = data(parameters.frequency_bits, "phase")
        with pipeline.If(frame.begin):
            pipeline.d.sync += phase.eq(self.measurement.end_phase)
        with pipeline.Elif(descrambled):
            pipeline.d.sync += phase.eq(phase + frame.frequency)
        quadrant = Mux(
            frame.inverted, phase[-2:] - descrambler.turns, phase[-2:] + descrambler.turns
        )

        design = FINE_PAYLOAD_ROTATOR if parameters.carrier_recovery else PAYLOAD_ROTATOR
        rotator = Rotator(design, parameters.arithmetic.input_bits)
        pipeline.submodules.rotator = rotator
        m.d.comb += [
            rotator.angle.eq(delayed(pipeline, Cat(phase[-ANGLE_BITS:-2], quadrant[:2]), "angle")),
            rotator.inverted.eq(frame.inverted),
            rotator.sample.eq(sample),
        ]
        clocks = rotator_latency(design)
        turned = delayed(pipeline, fetched, "turning", clocks, reset=True)
        m.d.comb += [
            descrambler.turned.eq(turned),
            descrambler.negative.eq(Cat(rotator.turned.i[-1], rotator.turned.q[-1])),
        ]
        flags = Cat(
            delayed(pipeline, descrambler.pilot, "pilot", clocks + 2),
            delayed(pipeline, last, "last", clocks),
        )
        if parameters.carrier_recovery:
            turns = delayed(pipeline, descrambler.turns, "turns", clocks + 2)
            self._send_fine(m, advance, turned, rotator.turned, turns, flags)
        else:
            self._send(m, advance, turned, Cat(rotator.turned, flags))
        return m

    def _read(
        self, m: Module, pipeline: Module, advance: Value, stages: tuple[Value, Value, Value]
    ) -> tuple[Value, Value, Value]:
        """Drives `issued`. Gives the sample and its two flags, a clock after `addressed`."""
        symbols, frame, schedule = self.symbols, self.frame, self._parameters.schedule
        bits = schedule.buffer_bits
        issued, descrambled, addressed = stages
        # The write port must run on while the output is stalled.
        m.submodules.symbol_ram = ram = Memory(
            shape=len(symbols.sample.as_value()), depth=1 << bits, init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        head, tail = symbols.count[:bits] + TICK_DELAY, data(schedule.position_bits, "tail")
        m.d.comb += [
            write.en.eq(symbols.step),
            write.addr.eq(head),
            write.data.eq(symbols.sample),
            read.en.eq(advance),
            read.addr.eq(tail),
        ]

        reading = Signal()
        fetched = Signal()
        at_end = Signal()
        m.d.comb += at_end.eq(tail == frame.end)
        with pipeline.If(frame.begin):
            pipeline.d.sync += tail.eq(self.measurement.end_position)
        with pipeline.Elif(addressed):
            pipeline.d.sync += tail.eq(tail + 1)
        begun = delayed(pipeline, frame.begin, "begun", reset=True)  # the level is then right
        # Reads run on past the end for a few clocks, and are dropped here.
        pipeline.d.sync += reading.eq(begun | reading & ~at_end)
        pipeline.d.sync += fetched.eq(addressed & reading & ~at_end)

        level = delayed(m, (head - tail)[:bits], "level")
        settled = ~(issued | descrambled | addressed | fetched)
        pipeline.d.sync += issued.eq(reading & ((level >= 2 * _IN_FLIGHT) | settled & (level != 0)))
        m.d.comb += self.full.eq(reading & level[_SLACK_BITS:].all())
        return read.data, fetched, at_end

    def _send_fine(
        self, m: Module, advance: Signal, valid: Value, sample: Value, turns: Value, flags: Value
    ) -> None:
        """The stage's `ready` comes straight from a register, so no skid register is needed."""
        port, stays_scrambled = self.fine, data(1, "stays_scrambled")
        with m.If(self.frame.begin):
            m.d.sync += [self.busy.eq(1), stays_scrambled.eq(~self.descramble)]
        with m.Elif(valid & advance & port.payload.last):
            m.d.sync += self.busy.eq(0)
        m.d.comb += [
            advance.eq(port.ready | ~valid),
            port.valid.eq(valid),
            port.payload.eq(Cat(sample, Mux(stays_scrambled, turns, 0), flags)),
        ]

    def _send(self, m: Module, advance: Signal, valid: Value, beat: Value) -> None:
        port = self.m_axis
        offered, sent = skid_output(m, advance, valid, beat, port.tready)
        first = data(1, "first")
        with m.If(self.frame.begin):
            m.d.sync += [self.busy.eq(1), first.eq(1)]
        with m.Elif(offered & port.tready):
            m.d.sync += [self.busy.eq(~port.tlast), first.eq(0)]

        bits, half = self._parameters.arithmetic.input_bits, len(port.tdata) // 2
        m.d.comb += [
            port.tvalid.eq(offered & ~ResetSignal()),
            port.tdata[:half].eq(sent[:bits].as_signed()),
            port.tdata[half:].eq(sent[bits:-2].as_signed()),
            port.tuser.eq(Cat(self.id, first, sent[-2])),
            port.tlast.eq(sent[-1]),
        ]
