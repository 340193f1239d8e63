"""Sign-flip accumulators."""

from amaranth.hdl import Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh_hdl.stages.blocks import data


class Bank(wiring.Component):
    """A ring of complex accumulators that all add the same term.

    A lane never subtracts. Where its word changes sign it inverts its sum instead, since
    a - x = ~(~a + x), and the inversion fits in the adder's own look-up table.

    At each step every sum moves on to the next lane. Finished sums therefore come past the last
    lane, `sum_re` and `sum_im`, one after another, and no multiplexer has to fetch them.

    `clear` zeroes the lanes and needs `step`. A `seamless` bank spares its last lane, whose sum
    is still to be read, and instead ignores that sum in the step marked `fresh`.
    """

    def __init__(self, lanes: int, term_bits: int, sum_bits: int, seamless: bool) -> None:
        self._seamless = seamless
        term, total = In(signed(term_bits)), Out(signed(sum_bits))
        controls = {"step": In(1), "clear": In(1), "fresh": In(1), "flip": In(lanes)}
        super().__init__(
            {**controls, "term_re": term, "term_im": term, "sum_re": total, "sum_im": total}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        parts = (("re", self.term_re, self.sum_re), ("im", self.term_im, self.sum_im))
        for part, term, output in parts:
            sums = [data(output.shape(), f"lane{lane}_{part}") for lane in range(len(self.flip))]
            wrapped = Mux(self.fresh, 0, sums[-1]) if self._seamless else sums[-1]
            with m.If(self.step):
                for total, before, flip in zip(sums, [wrapped, *sums], self.flip, strict=False):
                    m.d.sync += total.eq((before + term)[: len(total)] ^ flip.replicate(len(total)))
                with m.If(self.clear):
                    m.d.sync += [total.eq(0) for total in sums[: -1 if self._seamless else None]]
            m.d.comb += output.eq(sums[-1])
        return m
