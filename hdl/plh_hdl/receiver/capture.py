"""Storing a header, so that it can be decoded more than once. The model keeps the stream."""

from amaranth.hdl import Module, Mux
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import SEARCH_BITS, ReceiverParameters
from plh.receiver.schedule import BLOCK, TICK_DELAY
from plh_hdl.receiver.links import sample_layout, symbols_link
from plh_hdl.stages.blocks import NEVER_COLLIDES, delayed

_DELAY = TICK_DELAY + BLOCK
"""A block leaves the delay line just after the tick that follows its own."""


class Capture(wiring.Component):
    """A delay line that feeds two stores: one for a candidate, one for the header that is due.

    symbols: in, the stream.
    store_candidate, store_check: in, record the delayed stream.
    from_check, position: in, which store to read, and where.
    sample: out, `latency` clocks later.
    """

    latency = 2

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._address_bits = (BLOCK * (parameters.schedule.capture_blocks - 1) - 1).bit_length()
        super().__init__(
            {
                "symbols": In(symbols_link(parameters)),
                "store_candidate": In(1),
                "store_check": In(1),
                "from_check": In(1),
                "position": In(self._address_bits),
                "sample": Out(sample_layout(SEARCH_BITS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        symbols, bits = self.symbols, 2 * SEARCH_BITS
        m.submodules.delay_ram = delay = Memory(
            shape=bits, depth=1 << _DELAY.bit_length(), init=[], attrs=NEVER_COLLIDES
        )
        newest, oldest = delay.write_port(), delay.read_port()
        m.d.comb += [
            newest.en.eq(symbols.step),
            newest.addr.eq(symbols.count),
            newest.data.eq(symbols.search_sample),
            oldest.en.eq(symbols.step),
            oldest.addr.eq(symbols.count[: len(oldest.addr)] - (_DELAY - 1)),
        ]

        stored = {}
        for name, record in (("candidate", self.store_candidate), ("check", self.store_check)):
            m.submodules[f"{name}_ram"] = ram = Memory(
                shape=bits, depth=1 << self._address_bits, init=[], attrs=NEVER_COLLIDES
            )
            write, read = ram.write_port(), ram.read_port()
            m.d.comb += [
                write.en.eq(symbols.step & record),
                write.addr.eq(symbols.count[: self._address_bits] - BLOCK),
                write.data.eq(oldest.data),
                read.addr.eq(self.position),
            ]
            stored[name] = read.data
        chosen = Mux(self.from_check, stored["check"], stored["candidate"])
        m.d.comb += self.sample.eq(delayed(m, chosen, "stored_sample"))
        return m
