"""One stage of a streaming Hadamard transform."""

from amaranth.hdl import Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh_hdl.stages.blocks import NEVER_COLLIDES, data, delayed

_SHORTEST_RAM = 8


class Butterfly(wiring.Component):
    """Sums and differences of values that come `distance` clocks apart, a power of two.

    The first `distance` values wait in a delay line. As the next come, the sums leave and the
    differences take the waiting values' place, to leave while the line fills again.

    value: in, a value each clock.
    second_half: in, 1 while the later value of each two comes.
    write_address, read_address: in, a count of clocks, and the same count plus two.
    result: out, `distance` sums and then as many differences, `distance` + 1 clocks behind.
    """

    def __init__(self, distance: int, value_bits: int, result_bits: int) -> None:
        self._distance = distance
        address = In(range(distance))
        super().__init__(
            {
                "value": In(signed(value_bits)),
                "second_half": In(1),
                "write_address": address,
                "read_address": address,
                "result": Out(signed(result_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entering, result = data(self.result.shape(), "entering"), data(self.result.shape(), "sum")
        waiting = self._delay_line(m, entering)
        # Written so, each choice fits in its adder's own look-up table.
        difference = ~(~waiting + self.value)
        m.d.sync += [
            result.eq(Mux(self.second_half, waiting + self.value, waiting)),
            entering.eq(Mux(self.second_half, difference, self.value)),
        ]
        m.d.comb += self.result.eq(result)
        return m

    def _delay_line(self, m: Module, entering: Value) -> Value:
        if self._distance < _SHORTEST_RAM:
            return delayed(m, entering, "waiting", self._distance - 1)
        m.submodules.delay_ram = ram = Memory(
            shape=len(entering), depth=self._distance, init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.en.eq(1),
            write.addr.eq(self.write_address),
            write.data.eq(entering),
            read.addr.eq(self.read_address),
        ]
        return read.data.as_signed()
