"""The stage as a whole."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out, connect, flipped

from plh.carrier.design import ENERGY_SHIFT, traits_of
from plh.carrier.events import HEADER
from plh.codes.layout import layouts
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.payload import carrier_design
from plh_hdl.carrier.blocks import BLOCK, BLOCK_CLOCKS, Blocks, fine_stream
from plh_hdl.carrier.compiler import DONE, WAITING, tracker_program
from plh_hdl.carrier.corrector import Corrector
from plh_hdl.carrier.pieces import QUEUE_BITS, Pieces
from plh_hdl.carrier.processor import Processor
from plh_hdl.stages.blocks import NEVER_COLLIDES, data, delayed
from plh_hdl.stages.id_rom import ID_BITS, id_rom


def _header_layout(parameters: ReceiverParameters) -> StructLayout:
    part, frequency = signed(parameters.judged_bits), signed(parameters.frequency_bits)
    return StructLayout(
        dict.fromkeys(("head_re", "head_im", "total_re", "total_im"), part)
        | dict.fromkeys(("header_frequency", "payload_frequency"), frequency)
        | {
            "energy": parameters.energy_bits - ENERGY_SHIFT,
            "length": parameters.code.max_length.bit_length(),
            "inverted": 1,
        }
    )


def header_event(
    m: Module, parameters: ReceiverParameters, measurement: Any, job: Any, frame: Any
) -> Value:
    """The model's function of this name, from three of the receiver's links.

    It is right in the clock after a check ends.
    """
    header = Signal(_header_layout(parameters), name="header_event")
    assert parameters.energy_shift <= ENERGY_SHIFT
    copied = ("head_re", "head_im", "total_re", "total_im", "length")
    m.d.comb += [header[name].eq(getattr(measurement, name)) for name in copied]
    m.d.comb += [
        header.energy.eq(measurement.energy[ENERGY_SHIFT - parameters.energy_shift :]),
        header.header_frequency.eq(job.frequency),
        header.payload_frequency.eq(frame.frequency),
        header.inverted.eq(frame.inverted),
    ]
    return header


class Stage(wiring.Component):
    """Corrects the phase and gain of the receiver's payload.

    payload: in, the fine payload. Its `ready` must stop all that makes it.
    id: in, the word of the last frame that was reported.
    checked, reported: in, a header's check has ended. The payload before it must be wholly here.
    header: in, from `header_event`, read in the clock after `checked`.
    busy: out, the tracker has not finished with the last check, so no other may end.
    esn0: out, from the headers that it has finished with, in quarters of a decibel.
    m_axis: out, the core's payload stream.
    """

    def __init__(self, parameters: ReceiverParameters, stream: wiring.Signature) -> None:
        self._design, self._code = carrier_design(parameters), parameters.code
        self._input_bits = parameters.arithmetic.input_bits
        self._stream = stream
        super().__init__(
            {
                "payload": In(fine_stream(self._input_bits)),
                "id": In(ID_BITS),
                "checked": In(1),
                "reported": In(1),
                "header": In(_header_layout(parameters)),
                "busy": Out(1),
                "esn0": Out(signed(8)),
                "m_axis": Out(self._stream),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        program, id_bits = (
            tracker_program(self._design),
            max(int(self._code.ids.max()).bit_length(), 1),
        )
        m.submodules.blocks = blocks = Blocks(self._input_bits)
        m.submodules.tracker = tracker = Processor(program)
        m.submodules.pieces = pieces = Pieces(id_bits)
        m.submodules.corrector = corrector = Corrector(self._input_bits, id_bits, self._stream)
        connect(m, corrector.m_axis, flipped(self.m_axis))

        known = [traits_of(layout) for layout in layouts(self._code)]
        columns = {name: [int(getattr(one, name)) for one in known] for name in known[0]._fields}
        traits = id_rom(m, "traits_rom", self._code.ids, columns, self.id)
        m.d.comb += [blocks.traits[name].eq(value) for name, value in traits.items()]
        m.d.comb += [
            self.payload.ready.eq(~corrector.full),
            blocks.valid.eq(self.payload.valid & self.payload.ready),
            blocks.symbol.eq(self.payload.payload),
            corrector.valid.eq(blocks.passed),
            corrector.symbol.eq(blocks.passed_symbol),
            corrector.starts_piece.eq(blocks.starts_piece),
            corrector.ready.eq(pieces.ready),
            corrector.piece.eq(pieces.piece),
            corrector.unsure.eq(pieces.unsure),
            pieces.take.eq(corrector.take),
        ]
        inputs = self._events(m, blocks, getattr(tracker.written, DONE))
        inputs |= traits | {"id": self.id[:id_bits]}
        m.d.comb += [getattr(tracker.inputs, name).eq(inputs[name]) for name in program.inputs]
        self._answers(m, tracker, pieces)
        return m

    def _events(self, m: Module, blocks: Blocks, done: Value) -> dict[str, Value]:
        """Blocks wait in a queue. A header has a place in it too, but its fields are held here."""
        is_open = Signal()  # the last check was reported
        counts = delayed(m, self.checked & (self.reported | is_open), "counts", reset=True)
        header = data(self.header.shape(), "header")
        with m.If(self.checked):
            m.d.sync += is_open.eq(self.reported)
        with m.If(counts):
            m.d.sync += header.eq(self.header)

        m.submodules.event_ram = ram = Memory(
            shape=BLOCK.size, depth=1 << QUEUE_BITS, init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        head = Signal(QUEUE_BITS)
        tail = Signal(QUEUE_BITS)
        is_header = delayed(m, counts, "is_header", BLOCK_CLOCKS, reset=True)
        m.d.comb += [
            write.en.eq(blocks.summed | is_header),
            write.addr.eq(head),
            write.data.eq(blocks.block),
            BLOCK(write.data).kind.eq(Mux(is_header, HEADER, blocks.block.kind)),
            read.addr.eq(tail),
        ]
        event = BLOCK(delayed(m, read.data, "event"))
        with m.If(write.en):
            m.d.sync += head.eq(head + 1)
        with m.If(done):
            m.d.sync += tail.eq(tail + 1)
        with m.If(counts):
            m.d.sync += self.busy.eq(1)
        with m.Elif(done & (event.kind == HEADER)):
            m.d.sync += self.busy.eq(0)
        # The tracker's jump back to its start outlasts this flag's delay.
        fields = {WAITING: delayed(m, head != tail, "waiting", reset=True), "reported": is_open}
        fields |= {name: event[name] for name, _ in BLOCK}
        return fields | {name: header[name] for name, _ in header.shape()}

    def _answers(self, m: Module, tracker: Processor, pieces: Pieces) -> None:
        added = data(pieces.added.shape(), "added")
        held = {name: added[name] for name in ("phase", "gain", "id")}
        held |= {"unsure": pieces.verdict, "esn0": self.esn0}
        for name, register in held.items():
            with m.If(getattr(tracker.written, name)):
                m.d.sync += register.eq(tracker.value)
        m.d.comb += [
            pieces.added.eq(added),
            pieces.added.slope.eq(tracker.value),
            pieces.add.eq(tracker.written.slope),
            pieces.count.eq(tracker.value),
            pieces.release.eq(tracker.written.pieces),
        ]
