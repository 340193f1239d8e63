"""The deframer's buffer."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh_hdl.stages.blocks import NEVER_COLLIDES, data, delayed
from plh_hdl.stages.links import axi_stream

_SLACK = 4
"""Symbols that can still arrive once the level is too high, since `room` lags it."""


class WindowFifo(wiring.Component):
    """A FIFO that shows a window only once it is whole, and forgets an abandoned one.

    Each mark that comes out therefore has exactly one result from the decoder. `write` takes a
    symbol, and must wait for `room`.
    """

    def __init__(self, symbol_bits: int, window: int, least_depth: int) -> None:
        self._window = window
        self.depth = 1 << (least_depth + _SLACK - 1).bit_length()
        inputs = {"write": In(1), "mark": In(1), "symbol": In(symbol_bits), "room": Out(1)}
        super().__init__({**inputs, "out": Out(axi_stream(symbol_bits, tuser=1))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.symbol_ram = ram = Memory(
            shape=len(self.symbol) + 1, depth=self.depth, init=[], attrs=NEVER_COLLIDES
        )
        write_port, read_port = ram.write_port(), ram.read_port()
        write = delayed(m, self.write, "writing", reset=True)
        mark = delayed(m, self.mark, "marked")

        # While a window is open, `shown` stays at its first symbol.
        head = Signal(range(self.depth))
        shown = Signal.like(head)
        tail = Signal.like(head)
        is_open = Signal()
        missing, closing = data(range(self._window), "missing"), data(1, "closing")
        address = Mux(mark, shown, head)
        m.d.comb += [
            write_port.en.eq(write),
            write_port.addr.eq(address),
            write_port.data.eq(Cat(delayed(m, self.symbol, "written"), mark)),
        ]
        with m.If(write):
            m.d.sync += head.eq(Mux(mark, shown + 1, head + 1))
            with m.If(mark):
                m.d.sync += [
                    is_open.eq(1),
                    missing.eq(self._window - 1),
                    closing.eq(self._window == 2),
                ]
            with m.Else():
                m.d.sync += [missing.eq(missing - 1), closing.eq(missing == 2)]
                with m.If(~is_open | closing):
                    m.d.sync += [is_open.eq(0), shown.eq(head + 1)]

        level = delayed(m, (head - tail)[: len(head)], "level", reset=True)
        m.d.sync += self.room.eq(level < self.depth - _SLACK)

        # The RAM's output is slow, so a second register follows it.
        fetched = Signal()
        advance = ~self.out.tvalid | self.out.tready
        m.d.comb += [read_port.addr.eq(tail), read_port.en.eq(advance)]
        with m.If(advance):
            m.d.sync += [fetched.eq(tail != shown), self.out.tvalid.eq(fetched)]
            m.d.sync += Cat(self.out.tdata, self.out.tuser).eq(read_port.data)
            with m.If(tail != shown):
                m.d.sync += tail.eq(tail + 1)
        return m
