"""The input port and the program counter."""

from amaranth.hdl import Module, Mux, ResetSignal, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.arithmetic import Arithmetic
from plh_hdl.stages.blocks import data, delayed
from plh_hdl.stages.links import axi_stream, steps_link, symbol_bits


class Sequencer(wiring.Component):
    """Takes the input symbols, and counts the steps of the correlator's program.

    Each symbol of a window makes one step. Any further steps follow at one a clock.
    Only a window's first symbol ever waits: for the last program to end, and for room for its
    result. There is room for two, in the selector's registers and at the output, and `taken`
    frees one. So nothing further on needs a stall signal.
    """

    latency = 2

    def __init__(self, arithmetic: Arithmetic, steps: int) -> None:
        self._window = arithmetic.code.max_length
        self._steps = steps
        self._sample_bits = arithmetic.input_bits
        super().__init__(
            {
                "s_axis": In(axi_stream(symbol_bits(arithmetic), tuser=1)),
                "taken": In(1),
                "steps": Out(steps_link(arithmetic, steps)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, steps = self.s_axis, self.steps

        marked = Signal()  # the input register holds a window's first symbol
        unmarked = Signal()  # it holds any other symbol
        receiving = Signal()  # a window is open
        finishing = Signal()  # the window is whole and its program runs on
        owed = Signal(2)  # whole windows whose results are not yet taken: 0b00, 0b01 or 0b11

        blocked = finishing | owed[1]
        ready = Signal()
        start = Signal()
        receive = Signal()
        m.d.comb += [
            ready.eq(~(marked & blocked)),
            port.tready.eq(ready & ~ResetSignal()),
            start.eq(marked & ~blocked),
            receive.eq(unmarked & receiving),
        ]
        advance = receive | finishing

        i, q = data(self._sample_bits, "held_i"), data(self._sample_bits, "held_q")
        with m.If(ready):
            m.d.sync += [
                marked.eq(port.tvalid & port.tuser),
                unmarked.eq(port.tvalid & ~port.tuser),
                i.eq(port.tdata),
                q.eq(port.tdata[len(port.tdata) // 2 :]),
            ]

        number = data(range(self._steps), "number")
        with m.If(start):
            m.d.sync += number.eq(0)
        with m.Elif(advance):
            m.d.sync += number.eq(number + 1)

        def next_step_is(step: int, name: str) -> Signal:
            """Worked out a step early, to keep the comparison out of the control loop."""
            flag = data(1, name)
            with m.If(start):
                m.d.sync += flag.eq(step == 1)
            with m.Elif(advance):
                m.d.sync += flag.eq(number == step - 2 if step > 1 else 0)
            return flag

        whole = Signal()
        m.d.comb += whole.eq(receive & next_step_is(self._window - 1, "window_ends"))
        m.d.sync += receiving.eq(start | receiving & ~whole)
        if self._steps > self._window:
            ends = next_step_is(self._steps - 1, "program_ends")
            m.d.sync += finishing.eq(whole | finishing & ~ends)

        freed = delayed(m, self.taken, "freed", reset=True)
        with m.If(whole != freed):
            m.d.sync += owed.eq(Mux(freed, owed >> 1, owed << 1 | 1))

        m.d.sync += [steps.valid.eq(start | advance), steps.first.eq(start)]
        m.d.comb += [
            steps.live.eq(delayed(m, start | receive, "live")),
            steps.number.eq(number),
            steps.i.eq(delayed(m, i, "sample_i")),
            steps.q.eq(delayed(m, q, "sample_q")),
        ]
        return m
