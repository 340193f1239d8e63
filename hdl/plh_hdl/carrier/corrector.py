"""The buffer in which a payload waits for its pieces, and its way out: a gain, and then a turn."""

import numpy as np
from amaranth.hdl import Cat, EnableInserter, Module, Mux, ResetSignal, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.carrier.design import (
    FINE_BITS,
    PHASOR_FRACTION_BITS,
    PHASOR_INDEX_BITS,
    SCALED_FRACTION_BITS,
    phasors,
)
from plh.carrier.events import GAIN_FRACTION_BITS
from plh_hdl.carrier.blocks import fine_symbol
from plh_hdl.carrier.pieces import piece_layout
from plh_hdl.framing.skid import skid_output
from plh_hdl.stages.blocks import BLOCK_ROM, NEVER_COLLIDES, Part, data, delayed
from plh_hdl.stages.id_rom import ID_BITS

BUFFER_BITS = 13
"""Room for two pieces with pilots, the wait for the next header, and the tracker's work on it."""
_SLACK_BITS = 5
"""`full` rises this far short of the end, since some symbols are already on their way."""
_TURN_CLOCKS = 6


class Corrector(wiring.Component):
    """Corrects each symbol by its piece, once that has had its verdict.

    valid, symbol, starts_piece: in, the payload.
    full: out, the payload must wait.
    ready, piece, unsure, take: as on `Pieces`.
    m_axis: out, the core's payload stream.
    """

    def __init__(self, input_bits: int, id_bits: int, stream: wiring.Signature) -> None:
        self._input_bits = input_bits
        super().__init__(
            {
                "valid": In(1),
                "symbol": In(fine_symbol(input_bits)),
                "starts_piece": In(1),
                "full": Out(1),
                "ready": In(1),
                "piece": In(piece_layout(id_bits)),
                "unsure": In(1),
                "take": Out(1),
                "m_axis": Out(stream),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, pipeline = Module(), Module()
        advance = Signal(init=1)  # low only while the skid register is in use
        m.submodules.pipeline = EnableInserter(advance)(
            Part(pipeline, "The stages that stand still while the output waits.")
        )
        moves, symbol, starts = self._read(m, advance)
        piece, unsure = data(self.piece.shape(), "piece"), data(1, "unsure")
        m.d.comb += self.take.eq(advance & moves & starts)
        with pipeline.If(moves & starts):
            pipeline.d.sync += [piece.eq(self.piece), unsure.eq(self.unsure)]
        with pipeline.Elif(moves):
            pipeline.d.sync += piece.phase.eq(piece.phase + piece.slope)
        symbol = symbol.shape()(delayed(pipeline, symbol.as_value(), "symbol"))

        parts = self._correct(pipeline, symbol, piece)
        tags = Cat(piece.id, symbol.pilot, unsure, symbol.last)
        beat = Cat(*parts, delayed(pipeline, tags, "tags", _TURN_CLOCKS))
        valid = delayed(pipeline, moves, "turning", 1 + _TURN_CLOCKS, reset=True)
        self._send(m, *skid_output(m, advance, valid, beat, self.m_axis.tready))
        return m

    def _read(self, m: Module, advance: Value) -> tuple[Value, Value, Value]:
        """Gives whether a symbol is ready to go on, that symbol, and whether it starts a piece."""
        entry = Cat(self.symbol, self.starts_piece)
        m.submodules.symbol_ram = ram = Memory(
            shape=len(entry), depth=1 << BUFFER_BITS, init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        head = Signal(BUFFER_BITS)
        tail = Signal(BUFFER_BITS)
        m.d.comb += [write.en.eq(self.valid), write.addr.eq(head), write.data.eq(entry)]
        with m.If(self.valid):
            m.d.sync += head.eq(head + 1)
        level = delayed(m, (head - tail)[:BUFFER_BITS], "level", reset=True)
        m.d.sync += self.full.eq(level[_SLACK_BITS:].all())

        fetched = Signal()
        is_held = Signal()
        held = data(len(entry), "held")
        waits = is_held & held[-1] & ~self.ready
        m.d.comb += [read.en.eq(advance & ~waits), read.addr.eq(tail)]
        with m.If(read.en):
            m.d.sync += [fetched.eq(head != tail), is_held.eq(fetched), held.eq(read.data)]
            with m.If(head != tail):
                m.d.sync += tail.eq(tail + 1)
        return is_held & ~waits, self.symbol.shape()(held[:-1]), held[-1]

    def _correct(self, m: Module, symbol: Value, piece: Value) -> list[Value]:
        """I and Q, `_TURN_CLOCKS` later. The turn takes three products, which share a sum."""
        cos, sin = phasors().T
        bits = PHASOR_FRACTION_BITS + 2
        columns = np.stack([cos, cos + sin, sin - cos], axis=-1)
        words = columns % (1 << bits) @ (1 << bits * np.arange(3))
        m.submodules.phasor_rom = rom = Memory(
            shape=3 * bits, depth=len(cos), init=words.tolist(), attrs=BLOCK_ROM
        )
        port, angle = rom.read_port(), piece.phase[-PHASOR_INDEX_BITS:]
        m.d.comb += port.addr.eq(Cat(angle[:-2], angle[-2:] - symbol.turns))
        entry = delayed(m, port.data, "phasor")

        dropped = FINE_BITS + GAIN_FRACTION_BITS - SCALED_FRACTION_BITS
        width = len(symbol.i) + len(piece.gain)
        i, q = (
            delayed(m, part * piece.gain, f"scaled_{name}")[dropped:width].as_signed()
            for name, part in (("i", symbol.i), ("q", symbol.q))
        )
        shared, from_q, from_i = (
            delayed(
                m,
                delayed(m, factor, f"{name}_factor") * entry.word_select(n, bits).as_signed(),
                f"{name}_product",
            )
            for n, (name, factor) in enumerate((("shared", i + q), ("q", q), ("i", i)))
        )
        return [self._narrow(m, "i", shared - from_q), self._narrow(m, "q", shared + from_i)]

    def _narrow(self, m: Module, name: str, value: Value) -> Value:
        bits, fraction = self._input_bits, SCALED_FRACTION_BITS + PHASOR_FRACTION_BITS
        halves = delayed(m, value.shift_right(fraction - 1), f"turned_{name}")
        rounded = data(signed(len(halves) - 1), f"rounded_{name}")
        m.d.sync += rounded.eq(halves.shift_right(1) + halves[0])
        sign, top = rounded[-1], rounded[bits - 1 :]
        limit = Cat((~sign).replicate(bits - 1), sign)
        return delayed(m, Mux(top.all() | ~top.any(), rounded[:bits], limit), f"saturated_{name}")

    def _send(self, m: Module, offered: Value, sent: Value) -> None:
        port = self.m_axis
        first = Signal(init=1)
        with m.If(offered & port.tready):
            m.d.sync += first.eq(port.tlast)
        bits, half = self._input_bits, len(port.tdata) // 2
        pilot, unsure, last = sent[-3:]
        m.d.comb += [
            port.tvalid.eq(offered & ~ResetSignal()),
            port.tdata[:half].eq(sent[:bits].as_signed()),
            port.tdata[half:].eq(sent[bits : 2 * bits].as_signed()),
            port.tuser[:ID_BITS].eq(sent[2 * bits : -3]),
            port.tuser[ID_BITS:].eq(Cat(first, pilot, unsure)),
            port.tlast.eq(last),
        ]
