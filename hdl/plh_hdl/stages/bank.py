"""The lanes' accumulators, in a form for each kind of carry chain."""

from typing import Literal

from amaranth.hdl import Cat, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh_hdl.stages.blocks import data, delayed

LaneForm = Literal["invert after", "invert before", "gate"]
"""How a lane deals with a minus sign. The best form depends on the FPGA family.

invert after: inverts the adder's output. An iCE40 has a look-up table after each carry.
invert before: inverts the adder's input. Xilinx has the look-up table before the carry.
gate: adds only the terms with a minus sign, and the bank corrects for that as each sum leaves.
    This needs more flip-flops but no look-up table. It suits the ECP5 and the Cyclone V, into
    whose adders Yosys merges no logic. On Gowin it saves cells too, but lowers the clock.
"""

_FEWEST_GATED = 4
"""In a smaller bank the correction costs more than the lanes save."""


def bank_form(form: LaneForm, lanes: int) -> LaneForm:
    return "invert after" if form == "gate" and lanes < _FEWEST_GATED else form


class Bank(wiring.Component):
    """Accumulates a complex sum for each of several words that differ only in their signs.

    At each step every sum moves on to the next lane. Finished sums therefore come past the last
    lane one after another, and no multiplexer has to fetch them.

    A lane never subtracts. Where its word changes sign it inverts its sum instead, since
    a - x = ~(~a + x). A bank that gates instead sums the terms with a minus sign, N, and all
    the terms, T, and gives T - 2N.

    term_re, term_im: in, what every lane adds, a clock before its step.
    flip: in, with the term. Which lanes invert their sum after adding; or, if the bank gates,
        for which lanes the term has a minus sign.
    step: in, the lanes add and move on.
    clear: in, with `step`: the lanes become zero.
    fresh: in, 1 in a window's first step. It matters only if windows follow back to back, which
        is what `seamless` means. The last lane is then not cleared, since its sum is still to be
        read, so this step ignores that sum.
    sum_re, sum_im: out, the last lane's sum.
    """

    def __init__(
        self,
        lanes: int,
        term_bits: int,
        sum_bits: int,
        seamless: bool,
        form: LaneForm = "invert after",
    ) -> None:
        self._seamless = seamless
        self._form = form
        term, total = In(signed(term_bits)), Out(signed(sum_bits))
        controls = {"step": In(1), "clear": In(1), "fresh": In(1), "flip": In(lanes)}
        super().__init__(
            {**controls, "term_re": term, "term_im": term, "sum_re": total, "sum_im": total}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        terms = {"re": self.term_re, "im": self.term_im}
        held = {part: delayed(m, term, f"held_{part}") for part, term in terms.items()}
        if self._form == "gate":
            sums = [self._gated(m, part, terms[part], held[part]) for part in terms]
        else:
            flip = delayed(m, self.flip, "held_flip")
            build = self._invert_after if self._form == "invert after" else self._invert_before
            sums = build(m, held, flip)
        m.d.comb += [self.sum_re.eq(sums[0]), self.sum_im.eq(sums[1])]
        return m

    def _invert_after(self, m: Module, terms: dict[str, Value], flip: Value) -> list[Value]:
        results = []
        for part, term in terms.items():
            lanes = self._lanes(part, len(self.sum_re))
            added = [(before + term)[: len(before)] for before in self._moved(lanes)]
            self._step(m, lanes, list(map(_inverted, added, flip)))
            results.append(lanes[-1])
        return results

    def _invert_before(self, m: Module, terms: dict[str, Value], flip: Value) -> list[Value]:
        """Each sum carries its inversion along, and the next lane applies it."""
        pending = [data(1, f"lane{lane}_inverted") for lane in range(len(flip))]
        self._step(m, pending, list(flip))
        results = []
        for part, term in terms.items():
            lanes = self._lanes(part, len(self.sum_re))
            true = list(map(_inverted, lanes, pending))
            self._step(m, lanes, [term + before for before in self._moved(true)])
            results.append(true[-1])
        return results

    def _gated(self, m: Module, part: str, term: Value, held: Value) -> Value:
        """Each lane has its own copy of the term, which a flip-flop's reset makes zero."""
        lanes = self._lanes(part, len(self.sum_re) - 1)  # 2N wraps as the sum does
        copies = [data(term.shape(), f"lane{lane}_term_{part}") for lane in range(len(lanes))]
        m.d.sync += [c.eq(Mux(minus, term, 0)) for c, minus in zip(copies, self.flip, strict=True)]
        moved = self._moved(lanes)
        self._step(m, lanes, [before + copy for before, copy in zip(moved, copies, strict=True)])
        every = [data(self.sum_re.shape(), f"all_terms_{part}")]
        self._step(m, every, [self._moved(every)[0] + held])
        return every[0] - Cat(0, lanes[-1])

    def _lanes(self, part: str, bits: int) -> list[Value]:
        return [data(signed(bits), f"lane{lane}_{part}") for lane in range(len(self.flip))]

    def _moved(self, lanes: list[Value]) -> list[Value]:
        """What each lane receives from the lane before it."""
        return [Mux(self.fresh, 0, lanes[-1]) if self._seamless else lanes[-1], *lanes[:-1]]

    def _step(self, m: Module, lanes: list[Value], values: list[Value]) -> None:
        with m.If(self.step):
            m.d.sync += [lane.eq(value) for lane, value in zip(lanes, values, strict=True)]
            with m.If(self.clear):
                m.d.sync += [lane.eq(0) for lane in lanes[: -1 if self._seamless else None]]


def _inverted(value: Value, flip: Value) -> Value:
    return (value.as_unsigned() ^ flip.replicate(len(value))).as_signed()
