"""Whether a VL-SNR frame's data is π/2-BPSK. `plh.receiver.vlsnr_mode` explains the method."""

from itertools import combinations

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.formats import signed_bits
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS, VLSNR_PLS
from plh.receiver.vlsnr_mode import FLIP_OCTANTS, ROW_ENDS, plain_turns
from plh_hdl.stages.blocks import data, delayed, rom

_PLACE_BITS = VLSNR_HEADER_SYMBOLS.bit_length()


class VlsnrMode(wiring.Component):
    """Watches the start of each payload for the phase flips of a VL-SNR header.

    begin: in, a payload starts.
    second_set: in, its PLS value is 131 and not 129.
    valid, negative: in, a payload symbol passes, and the signs of its I and Q.
    is_bpsk: out, final a few clocks after the header's fifteenth row.
    """

    def __init__(self) -> None:
        inputs = {"begin": In(1), "second_set": In(1), "valid": In(1), "negative": In(2)}
        super().__init__({**inputs, "is_bpsk": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        valid, closes, (re, im) = self._strip(m)
        # Whether each line's sum steps, and whether down. A symbol lies on one of the diagonals.
        steps = {"re": (1, re), "plus": (re == im, re), "im": (1, im), "minus": (re != im, im)}
        sums = []
        for name, (moves, down) in steps.items():
            sums.append(total := data(signed(signed_bits(int(ROW_ENDS[0]))), f"sum_{name}"))
            with m.If(self.begin | closes):
                m.d.sync += total.eq(0)
            with m.Elif(valid & moves):
                m.d.sync += total.eq(total + Cat(1, down).as_signed())

        sides = Cat(total[-1] for total in sums)
        last_sides, has_last = data(len(sides), "last_sides"), data(1, "has_last")
        changed = combinations(sides ^ last_sides, FLIP_OCTANTS)
        flips = Cat(Cat(some).all() for some in changed).any()
        is_bpsk = data(1, "flipped")
        with m.If(self.begin):
            m.d.sync += [has_last.eq(0), is_bpsk.eq(0)]
        with m.Elif(closes):
            m.d.sync += [has_last.eq(1), is_bpsk.eq(is_bpsk | has_last & flips)]
        with m.If(closes):
            m.d.sync += last_sides.eq(sides)
        m.d.comb += self.is_bpsk.eq(is_bpsk)
        return m

    def _strip(self, m: Module) -> tuple[Value, Value, Value]:
        """Two clocks on: a symbol is here, it ends a row, and its signs with the header undone."""
        place = data(_PLACE_BITS + 1, "place")  # stops once its top bit is set
        with m.If(self.begin):
            m.d.sync += place.eq(0)
        with m.Elif(self.valid & ~place[-1]):
            m.d.sync += place.eq(place + 1)
        negates, closes = np.zeros((2, len(VLSNR_PLS), 1 << _PLACE_BITS), np.int64)
        negates[:, :VLSNR_HEADER_SYMBOLS] = [plain_turns(pls) // 2 for pls in VLSNR_PLS]
        closes[:, ROW_ENDS] = 1
        fields = {"negates": negates.ravel(), "closes": closes.ravel()}
        row = rom(m, "row_rom", fields, Cat(place[:-1], self.second_set))

        i, q = self.negative  # π/2-BPSK turns each odd symbol by a quarter
        unturned = delayed(m, Mux(place[0], Cat(q, ~i), Cat(i, q)), "unturned")
        valid = delayed(m, self.valid, "fetched")
        return (
            delayed(m, valid, "stripped_valid"),
            delayed(m, valid & row["closes"], "closes"),
            delayed(m, unturned ^ row["negates"].replicate(2), "stripped"),
        )
