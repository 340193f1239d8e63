"""The payload's scrambling sequence. The model reads it from `plh.codes.payload`."""

from functools import reduce
from operator import xor

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.codes import payload as standard
from plh_hdl.stages.blocks import data


class Scrambler(wiring.Component):
    """Gives the quarter turns by which each payload symbol is scrambled.

    begin: in, go to a payload's first symbol. Reads `root`.
    step: in, go on to the next symbol.
    turns: out, R for the present symbol.
    """

    def __init__(self) -> None:
        root = In(standard.REGISTER_BITS)
        super().__init__({"begin": In(1), "root": root, "step": In(1), "turns": Out(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        x, y = (data(standard.REGISTER_BITS, name) for name in "xy")
        with m.If(self.begin):
            m.d.sync += [x.eq(self.root), y.eq(-1)]
        with m.Elif(self.step):
            m.d.sync += x.eq(Cat(x[1:], _parity(x, standard.X_FEEDBACK)))
            m.d.sync += y.eq(Cat(y[1:], _parity(y, standard.Y_FEEDBACK)))
        high = _parity(x, standard.X_HIGH_TAPS) ^ _parity(y, standard.Y_HIGH_TAPS)
        m.d.comb += self.turns.eq(Cat(x[0] ^ y[0], high))
        return m


def _parity(register: Value, taps: tuple[int, ...]) -> Value:
    return reduce(xor, (register[tap] for tap in taps))
