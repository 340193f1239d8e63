"""Which symbol comes next: header, data, pilot or padding. It also deals with bad frames."""

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.codes.payload import REGISTER_BITS
from plh_hdl.framing.pilots import PilotCounter
from plh_hdl.framing.scrambler import Scrambler
from plh_hdl.stages.blocks import data, delayed
from plh_hdl.stages.id_rom import ID_BITS
from plh_hdl.transmitter.config import TransmitterConfig
from plh_hdl.transmitter.headers import HeaderRom, HeaderTable
from plh_hdl.transmitter.look_up import LookUp

LOOK_UP_CLOCKS = 4
"""A clock each to take the id, to read each of two ROMs, and to decide."""


class Sequencer(wiring.Component):
    """Issues a frame's symbols in order, one in each clock unless data is wanted and not there.

    A header starts before its id is looked up, since every header opens alike. If the id then
    proves unknown, `cancel` takes back the few symbols that are still in the pipeline.

    offered, id, last: in, the input's `tvalid`, `tuser` and `tlast`.
    takes: out, the input's `tready`.
    root, fill, error: as on the core.
    issued, first, final: out, a symbol is issued in this clock; it starts a frame; it ends one.
    is_data, is_padding: out, it is the input's symbol; it is zero. Any other is the pilots' point.
    turns: out, its quarter turns, `DIGIT_CLOCKS` later.
    """

    def __init__(self, config: TransmitterConfig) -> None:
        self._config = config
        inputs = {"offered": 1, "id": ID_BITS, "last": 1, "root": REGISTER_BITS, "fill": 1}
        flags = ("takes", "error", "issued", "first", "final", "is_data", "is_padding", "cancel")
        members = {name: In(bits) for name, bits in inputs.items()}
        super().__init__(members | dict.fromkeys(flags, Out(1)) | {"turns": Out(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        dummy_id = self._config.dummy_id
        fill = Const(0) if dummy_id is None else self.fill
        # The frame is in one of these three states.
        between = Signal(init=1)
        in_header = Signal()
        in_payload = Signal()
        feeding = Signal()  # the frame's packet has not ended
        wants = Signal()  # and this symbol is one of its own, not a pilot
        dropping = Signal()  # the rest of a packet is being thrown away

        waiting = self.offered & ~dropping
        starts = between & (waiting | fill)
        moves = ~wants | self.offered
        packet_ends = wants & self.offered & self.last

        word_id = data(ID_BITS, "word_id")
        layouts = list(self._config.layouts.values())
        table = HeaderTable(layouts)
        m.submodules.look_up = word = LookUp(layouts, table.starts)
        unknown, discards = self._check_id(m, word, between & waiting, fill)
        with m.If(between):
            m.d.sync += word_id.eq(self.id)
        if dummy_id is not None:
            with m.If(between & ~waiting | unknown):
                m.d.sync += word_id.eq(dummy_id)
        m.submodules.header = header = HeaderRom(table)
        at_last, is_pilot, pilot_is_next = self._count_payload(m, word, in_payload, moves)
        m.d.comb += [
            header.starts.eq(starts),
            header.runs.eq(in_header & ~self.cancel),
            header.id.eq(word_id),
            header.start.eq(word.start),
            word.id.eq(word_id),
        ]

        ends = in_payload & moves & at_last
        too_long, too_short = wants & self.offered & ~self.last & at_last, packet_ends & ~at_last
        goes_on = feeding & ~(wants & self.last)  # in a clock in which the payload moves
        m.d.sync += [
            between.eq(between & ~starts | ends | self.cancel),
            in_header.eq(starts | in_header & ~header.ends & ~self.cancel),
            in_payload.eq(header.ends | in_payload & ~ends),
            feeding.eq(Mux(between, waiting, feeding & ~packet_ends & ~discards)),
            wants.eq(
                Mux(in_payload, ~moves | goes_on & ~pilot_is_next & ~at_last, header.ends & feeding)
            ),
            dropping.eq(discards | too_long | dropping & ~(self.offered & self.last)),
        ]

        m.submodules.scrambler = scrambler = Scrambler()
        scrambling = delayed(m, scrambler.turns, "scrambling_turns", 2)
        turns = Mux(delayed(m, in_payload, "is_payload", 2), scrambling, header.turns)
        m.d.comb += [
            scrambler.begin.eq(between),
            scrambler.root.eq(self.root),
            scrambler.step.eq(~in_header & moves),
            self.turns.eq(delayed(m, turns, "quarter_turns")),
            self.takes.eq(wants | dropping),
            self.error.eq(unknown | too_long | too_short),
            self.issued.eq(starts | ~between & moves),
            self.first.eq(between),
            self.final.eq(in_payload & at_last),
            self.is_data.eq(wants),
            self.is_padding.eq(in_payload & ~wants & ~is_pilot & ~word.is_dummy),
        ]
        return m

    def _check_id(self, m: Module, word: LookUp, asked: Value, fill: Value) -> tuple[Value, Value]:
        """Pulses for an id that is unknown, and for a packet to drop. Drives `cancel`."""
        answered = delayed(m, asked, "asked", LOOK_UP_CLOCKS - 1, reset=True)
        unknown = answered & word.unknown
        # With `fill` the header goes on as a dummy frame's, so that the output has no gap.
        m.d.comb += self.cancel.eq(delayed(m, unknown & ~fill, "cancels", reset=True))
        return (
            delayed(m, unknown, "unknown", reset=True),
            delayed(m, unknown | answered & word.is_dummy, "discards", reset=True),
        )

    def _count_payload(
        self, m: Module, word: LookUp, in_payload: Value, moves: Value
    ) -> tuple[Value, Value, Value]:
        """Whether this symbol is the payload's last, is a pilot, and is followed by one."""
        # It counts down to -1, so that its sign is the flag and no comparison is needed.
        left = data(word.left.shape(), "left")
        is_pilot, pilot_is_next = data(1, "is_pilot"), data(1, "pilot_is_next")
        m.submodules.pilots = counter = PilotCounter(first=2)
        m.d.comb += [counter.begin.eq(~in_payload), counter.step.eq(moves)]
        with m.If(~in_payload):
            m.d.sync += [left.eq(word.left), is_pilot.eq(0), pilot_is_next.eq(0)]
        with m.Elif(moves):
            m.d.sync += [left.eq(left - 1), is_pilot.eq(pilot_is_next)]
            m.d.sync += pilot_is_next.eq(word.has_pilots & counter.in_block)
        at_last = Signal()
        m.d.comb += at_last.eq(left[-1])
        return at_last, is_pilot, pilot_is_next
