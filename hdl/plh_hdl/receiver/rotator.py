"""The CORDIC: a stage a clock, and a sample every clock."""

from amaranth.hdl import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver import rotator as model
from plh_hdl.receiver.links import sample_layout
from plh_hdl.stages.blocks import add_with_carry, data, delayed, rom


def rotator_latency(design: model.Rotator) -> int:
    """The quadrant, the stages, the trims, rounding and saturation."""
    return 1 + design.stages + len(design.trims) + 2


class Rotator(wiring.Component):
    """Turns each sample back by its angle less 1/8 turn.

    angle: in, in 1/256 turn, a clock ahead of its sample.
    inverted: in, conjugate the result. It must hold while samples are inside.
    sample: in, I and Q.
    turned: out, `rotator_latency` clocks after the sample.
    """

    def __init__(self, design: model.Rotator, bits: int) -> None:
        self._design = design
        self._bits = bits
        super().__init__(
            {
                "angle": In(model.ANGLE_BITS),
                "inverted": In(1),
                "sample": In(sample_layout(bits)),
                "turned": Out(sample_layout(bits + design.fine_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._design
        fields = {"mirrors": design.mirrors[1:].T}
        mirrors = rom(m, "mirror_rom", fields, self.angle[:-2])["mirrors"]
        x, y = self._turn_quadrant(m)
        for k in range(1, design.stages + 1):
            flip = mirrors[k - 1] ^ self.inverted if k == design.stages else mirrors[k - 1]
            mirror = delayed(m, flip, f"mirror{k}", k).as_signed()
            x, y = (
                self._register(m, f"stage{k}_x", _plus_fraction(x, y, k)),
                self._register(m, f"stage{k}_y", _plus_fraction(y, ~x, k).as_signed() ^ mirror),
            )
        for name, part in (("i", x), ("q", y)):
            for k in design.trims:
                part = self._register(m, f"trim{k}_{name}", _plus_fraction(part, ~part, k))
            m.d.comb += self.turned[name].eq(self._narrow(m, name, part))
        return m

    def _turn_quadrant(self, m: Module) -> list[Value]:
        upper_half, odd, far = self.angle[-3:]
        swap = delayed(m, odd, "swap")
        # The first stage's mirror is folded in.
        negations = (delayed(m, far, "negate_x"), delayed(m, odd ^ far ^ ~upper_half, "negate_y"))
        i, q = self.sample.i, self.sample.q
        parts = []
        for name, chosen, negate in zip(
            "xy", (Mux(swap, q, i), Mux(swap, i, q)), negations, strict=True
        ):
            wide = Cat(Const(0, self._design.guard_bits), chosen).as_signed()
            parts.append(delayed(m, wide ^ negate.as_signed(), f"quadrant_{name}"))
        return parts

    def _register(self, m: Module, name: str, value: Value) -> Value:
        """A corner of the input's range grows by √2, and the stages' gain is under √2."""
        register = data(signed(self._bits + self._design.guard_bits + 1), name)
        m.d.sync += register.eq(value.as_signed())
        return register

    def _narrow(self, m: Module, name: str, value: Value) -> Value:
        guard = self._design.guard_bits - self._design.fine_bits
        rounded = delayed(m, (value[guard:] + value[guard - 1])[:-1], f"rounded_{name}")
        sign = rounded[-1]
        limit = Cat((~sign).replicate(len(rounded) - 2), sign)
        return delayed(m, Mux(sign == rounded[-2], rounded[:-1], limit), f"saturated_{name}")


def _plus_fraction(whole: Value, other: Value, places: int) -> Value:
    """whole + other / 2^places, rounded. With `other` inverted, that is exactly a subtraction."""
    return add_with_carry(whole, other.shift_right(places), other.shift_right(places - 1)[0])
