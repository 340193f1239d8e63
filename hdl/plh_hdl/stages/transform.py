"""From a window's symbols to each word's sum, by a Hadamard transform for each coset."""

import numpy as np
from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh_hdl.stages.blocks import NEVER_COLLIDES, Part, add_with_carry, data, delayed, shape_of
from plh_hdl.stages.butterfly import Butterfly
from plh_hdl.stages.cosets import NO_SYMBOL, Cosets
from plh_hdl.stages.links import steps_link, sums_link
from plh_hdl.stages.patterned_rom import patterned_rom

Controls = dict[str, Value]

_FETCH_CLOCKS = 2


class Transform(wiring.Component):
    """Correlates the window with every word, by a Hadamard transform for each coset of words.

    The first pass runs as the symbols come.
    A transformed value serves two words, the prefix's sum plus it and minus it. So the butterflies
    have two clocks for each value, and take its real and imaginary part in turn.

    steps: in, the sequencer's steps.
    sums: out, a word's sum in each clock, `latency` clocks after its step.
    """

    latency = _FETCH_CLOCKS + 1

    def __init__(self, arithmetic: Arithmetic, cosets: Cosets) -> None:
        self._arithmetic = arithmetic
        self._cosets = cosets
        steps = steps_link(arithmetic, cosets.steps)
        super().__init__({"steps": In(steps), "sums": Out(sums_link(arithmetic))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        number = delayed(m, self.steps.number, "fetched_number")
        i, q = self._replay(m, number)
        controls = patterned_rom(m, "code_rom", _program(self._cosets), number)
        step = delayed(m, self.steps.valid, "step", _FETCH_CLOCKS, reset=True)
        first = delayed(m, self.steps.first, "first", _FETCH_CLOCKS)

        # The whole datapath stands still between steps, so gaps in the input change nothing.
        path = Module()
        terms = self._derotate(path, i, q, controls)
        value = self._butterflies(path, self._add_pairs(path, terms, controls), controls)
        parts = (delayed(path, value, "transformed_re"), value)
        for name, term, part in zip(("re", "im"), terms, parts, strict=True):
            prefix = self._sum_prefix(path, name, term, first, controls)
            total = self._add_prefix(path, name, prefix, part, controls)
            m.d.comb += getattr(self.sums, name).eq(total)
        m.submodules.path = EnableInserter(step)(
            Part(path, "The transform's datapath, which moves only on a step.")
        )

        m.d.comb += [
            self.sums.valid.eq(delayed(m, step & controls["word"], "read_word", reset=True)),
            self.sums.restart.eq(delayed(m, first, "restart")),
        ]
        return m

    def _replay(self, m: Module, number: Value) -> tuple[Value, Value]:
        """The RAM holds one span, so the tails overwrite the prefix and then repeat."""
        steps, bits = self.steps, len(self.steps.i)
        m.submodules.window_ram = ram = Memory(
            shape=2 * bits, depth=self._cosets.span, init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.en.eq(steps.live),
            write.addr.eq(steps.number),
            write.data.eq(Cat(steps.i, steps.q)),
            read.addr.eq(number),
        ]
        return read.data[:bits].as_signed(), read.data[bits:].as_signed()

    def _derotate(self, m: Module, i: Value, q: Value, controls: Controls) -> list[Value]:
        """The sample times j^-d, two steps later."""
        terms = []
        for name, straight, swapped in (("re", i, q), ("im", q, i)):
            chosen = Mux(controls["add"], Mux(controls["swap"], swapped, straight), 0)
            sign = controls[f"negate_{name}"].as_signed()
            term = data(shape_of(self._arithmetic.term), f"term_{name}")
            m.d.sync += term.eq((delayed(m, chosen, f"chosen_{name}") + sign) ^ sign)
            terms.append(term)
        return terms

    def _add_pairs(self, m: Module, terms: list[Value], controls: Controls) -> Value:
        """The sum of each two terms: its real part, then its imaginary part."""
        re, im = terms
        late_im = delayed(m, im, "late_im")
        earlier = delayed(m, Mux(controls["later_term"], late_im, re), "earlier_term")
        return delayed(m, earlier + Mux(controls["later_term"], re, late_im), "pair")

    def _butterflies(self, m: Module, value: Value, controls: Controls) -> Value:
        for stage, distance in enumerate(self._cosets.distances):
            symbols = min(4 << stage, self._arithmetic.code.max_length)
            butterfly = Butterfly(distance, len(value), self._arithmetic.sum_bits(symbols))
            m.submodules[f"butterfly{stage}"] = butterfly
            m.d.comb += [
                butterfly.value.eq(value),
                butterfly.second_half.eq(controls[f"second_half{stage}"]),
                butterfly.write_address.eq(controls["write_address"]),
                butterfly.read_address.eq(controls["read_address"]),
            ]
            value = butterfly.result
        return value

    def _sum_prefix(
        self, m: Module, name: str, term: Value, first: Value, controls: Controls
    ) -> Value:
        if not len(self._cosets.prefix):
            return Const(0, signed(1))
        total = data(signed(self._arithmetic.sum_bits(len(self._cosets.prefix))), f"prefix_{name}")
        with m.If(controls["prefix"]):
            m.d.sync += total.eq(Mux(first, 0, total + term))
        return total

    def _add_prefix(
        self, m: Module, name: str, prefix: Value, part: Value, controls: Controls
    ) -> Value:
        """The prefix's sum plus the tail's, and then minus it."""
        tail = data(part.shape(), f"tail_{name}")
        total = data(shape_of(self._arithmetic.sum), f"word_{name}")
        m.d.sync += [
            tail.eq(Mux(controls["negated_tail"], part, ~tail)),
            total.eq(add_with_carry(prefix, tail, controls["negated_tail"])),
        ]
        return total


def _program(cosets: Cosets) -> dict[str, NDArray]:
    """Each control's value at each step."""
    step, prefix = np.arange(cosets.steps), len(cosets.prefix)
    turns = np.resize(np.concatenate([cosets.prefix, cosets.leaders.ravel()]), cosets.steps)
    chosen = np.roll(turns, 1)
    controls = {
        "add": turns != NO_SYMBOL,
        "swap": turns & 1,
        "negate_re": np.isin(chosen, (2, 3)),
        "negate_im": np.isin(chosen, (1, 2)),
        "prefix": (step < prefix + 2) & (step != 1),  # step 0 clears the sum
        "later_term": (step - prefix) & 1,
        "write_address": step % cosets.distances[0],
        "read_address": (step + 2) % cosets.distances[0],
        "negated_tail": (step - cosets.first_slot) & 1,
        "word": np.isin(step - cosets.first_slot, cosets.slots),
    }
    start = cosets.first_pair
    for stage, distance in enumerate(cosets.distances):
        controls[f"second_half{stage}"] = (step - start) // distance & 1
        start += distance + 1
    return controls
