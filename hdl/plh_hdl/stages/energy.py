"""A symbol's energy, exactly and with no multiplier."""

from collections.abc import Callable

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.precision import DEFAULT_PRECISION, Precision
from plh_hdl.stages.blocks import TABLE_CLOCKS, delayed, function_clocks, function_of, look_up

SQUARED_BITS = 8
"""The most bits that a table squares."""


def symbol_energy_latency(bits: int, precision: Precision = DEFAULT_PRECISION) -> int:
    table = TABLE_CLOCKS if precision.is_default else function_clocks(bits)
    return table + max(0, bits - SQUARED_BITS) + 1


class SymbolEnergy(wiring.Component):
    """Takes I^2 + Q^2 of a symbol in every clock, with a table for each square.

    i, q: in, signed(bits).
    energy: out, unsigned(2 * bits), `latency` clocks later.
    """

    def __init__(self, bits: int, precision: Precision = DEFAULT_PRECISION) -> None:
        self.latency = symbol_energy_latency(bits, precision)
        # At the default precision even a small table stays in RAM, so that no core grows in cells.
        self._table = look_up if precision.is_default else function_of
        super().__init__({"i": In(signed(bits)), "q": In(signed(bits)), "energy": Out(2 * bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = _square(m, self._table, self.i, "i") + _square(m, self._table, self.q, "q")
        m.d.comb += self.energy.eq(delayed(m, total, "both_squares"))
        return m


def _square(m: Module, table: Callable[..., Value], value: Value, name: str) -> Value:
    """A table squares the top bits, a. Each lower bit b takes a clock: (2a+b)² = 4a² + b(4a+1)."""
    known = min(len(value), SQUARED_BITS)
    entries = np.fft.ifftshift(np.arange(-1 << known - 1, 1 << known - 1)) ** 2
    square = table(m, f"square_{name}", entries, 2 * known - 1, value[-known:])
    for bits in range(known, len(value)):
        value = delayed(m, value, f"{name}_at{bits}", TABLE_CLOCKS if bits == known else 1)
        top, bit = value[-bits:].as_signed(), value[-bits - 1]
        upper = (square + Mux(bit, top, 0))[: len(square)]
        square = delayed(m, Cat(bit, Const(0, 1), upper), f"square_{name}_of{bits + 1}")
    return square
