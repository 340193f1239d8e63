"""The input port, the symbol count, and the tick that ends each block."""

from amaranth.hdl import Module, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.report import COUNT_BITS
from plh.receiver.schedule import BLOCK, BLOCK_BITS, TICK_DELAY
from plh_hdl.receiver.links import symbols_link
from plh_hdl.stages.blocks import data
from plh_hdl.stages.links import axi_stream, symbol_bits

HOLD_FROM = BLOCK - 4
"""The controller has this many clocks after a tick. If it is still busy then, the input waits."""


class Schedule(wiring.Component):
    """Takes symbols, counts them, and ticks with the last symbol of each block.

    s_axis: in, the core's input.
    symbols: out, the same a clock later.
    busy: in, the controller has not finished the last tick.
    full: in, the payload's buffer has little room left.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        super().__init__(
            {
                "s_axis": In(axi_stream(symbol_bits(parameters.arithmetic))),
                "symbols": Out(symbols_link(parameters)),
                "busy": In(1),
                "full": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, symbols = self.s_axis, self.symbols
        first_count = -self._parameters.schedule.report_delay % (1 << COUNT_BITS)
        count = Signal(COUNT_BITS, init=first_count)
        place = count[:BLOCK_BITS]

        ready = Signal(init=1)
        step = Signal()
        m.d.sync += ready.eq(~(self.full | self.busy & (place >= HOLD_FROM)))
        m.d.sync += step.eq(port.tvalid & ready)
        m.d.comb += port.tready.eq(ready & ~ResetSignal())

        bits = self._parameters.arithmetic.input_bits
        for name, offset in (("i", 0), ("q", len(port.tdata) // 2)):
            part = data(bits, f"sample_{name}")
            with m.If(port.tvalid):
                m.d.sync += part.eq(port.tdata[offset:])
            m.d.comb += symbols.sample[name].eq(part)
            m.d.comb += symbols.search_sample[name].eq(part.shift_left(SEARCH_BITS - bits))

        # The first tick waits until the screens have finished the first block.
        started = Signal()
        ends_block = Signal()
        with m.If(count[BLOCK_BITS:][:2] == (first_count + TICK_DELAY - BLOCK) // BLOCK % 4):
            m.d.sync += started.eq(1)
        with m.If(step):
            m.d.sync += [count.eq(count + 1), ends_block.eq(started & (place == BLOCK - 2))]
        m.d.comb += [
            symbols.step.eq(step),
            symbols.count.eq(count),
            symbols.tick.eq(step & ends_block),
        ]
        return m
