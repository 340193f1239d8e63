"""Turning a symbol by whole quarter turns, which makes headers and scrambles payloads alike."""

from amaranth.hdl import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh_hdl.stages.blocks import delayed

TURNER_CLOCKS = 2


class Turner(wiring.Component):
    """Multiplies a symbol by j^turns. Negating the most negative value saturates.

    early: in, I and then Q, a clock ahead of its `turns`.
    turned: out, `TURNER_CLOCKS` after `turns`.
    """

    def __init__(self, bits: int) -> None:
        self._bits = bits
        super().__init__({"early": In(2 * bits), "turns": In(2), "turned": Out(2 * bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, (swap, half_turn) = self._bits, self.turns
        parts = {"i": self.early[:bits], "q": self.early[bits:]}
        # -x is ~x + 1. Leaving out the 1 for the most negative x is the saturation.
        i, q = (
            delayed(m, Cat(part, part != 1 << bits - 1), f"{name}_and_carry")
            for name, part in parts.items()
        )
        turned = []
        for name, chosen, negate in (
            ("i", Mux(swap, q, i), swap ^ half_turn),
            ("q", Mux(swap, i, q), half_turn),
        ):
            inverted = delayed(m, chosen[:bits] ^ negate.replicate(bits), f"inverted_{name}")
            carry = delayed(m, chosen[bits] & negate, f"carry_{name}")
            turned.append(delayed(m, (inverted + carry)[:bits], f"turned_{name}"))
        m.d.comb += self.turned.eq(Cat(turned))
        return m
