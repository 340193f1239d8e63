"""Base-2 logarithms by table: `log_power` and `log_energy` of `plh.bit_true.fixed`, pipelined.

Both take a value in every clock, and neither has an enable; `EnableInserter` adds one.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.precision import DEFAULT_PRECISION, Precision
from plh.bit_true.widths import LOWEST_OCTAVE
from plh_hdl.stages.blocks import delayed, function_clocks, function_of, named


def log_power_latency(bits: int, precision: Precision = DEFAULT_PRECISION) -> int:
    """Absolute value, shifts, squares, power, octave, logarithm."""
    squares, logarithm = map(function_clocks, (precision.mantissa, precision.log_index))
    return 1 + len(_shifts(bits - 1)) + squares + 1 + 1 + logarithm


def log_energy_latency(bits: int, precision: Precision) -> int:
    return len(_shifts(bits)) + function_clocks(precision.log_index)


class LogPower(wiring.Component):
    """Takes log2 |S|^2 of a complex sum, with three tables and no multiplier.

    re, im: in, signed(bits). The most negative value counts as zero.
    log: out, unsigned, in LSBs of the log table, `latency` clocks later.
    zero: out, 1 in the same clock if the sum was zero. `log` then means nothing.
    """

    def __init__(self, arithmetic: Arithmetic, bits: int) -> None:
        self._arithmetic = arithmetic
        self.latency = log_power_latency(bits, arithmetic.precision)
        log_bits = (2 * (bits - 1)).bit_length() + arithmetic.log.fraction
        part = In(signed(bits))
        super().__init__({"re": part, "im": part, "log": Out(log_bits), "zero": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        arithmetic = self._arithmetic

        magnitudes = {part: _magnitude(m, getattr(self, part), part) for part in ("re", "im")}
        mantissas, shift = _normalise(m, magnitudes, arithmetic.mantissa.bits)
        # A table each: one RAM with two ports is slower on an ECP5, and an iCE40 has none.
        table = arithmetic.square_table, arithmetic.square.bits
        squares = [
            function_of(m, f"square_{part}", *table, named(m, value, f"mantissa_{part}"))
            for part, value in mantissas.items()
        ]
        power = delayed(m, squares[0] + squares[1], "power")
        shift = delayed(m, shift, "shift", function_clocks(arithmetic.mantissa.bits) + 1)

        # The leading one is in the top three bits, unless the sum is zero.
        bits = arithmetic.log_index.bits
        clocks = function_clocks(bits)
        below = [_top(power[: -1 - place], bits) for place in range(1 - LOWEST_OCTAVE)]
        log_index = Mux(power[-1], below[0], Mux(power[-2], below[1], below[2]))
        log_index = delayed(m, log_index, "log_index")
        fraction = function_of(m, "fraction", arithmetic.log_table, arithmetic.log.bits, log_index)
        zero = delayed(m, power[LOWEST_OCTAVE - 1 :] == 0, "is_zero", 1 + clocks)
        octaves_up = delayed(m, Cat(power[-2] & ~power[-1], power[-1]), "octaves_up")
        # The exponent is the magnitude's width less the shift.
        octave = Signal(len(self.log) - len(fraction))
        exponent = delayed(m, len(self.re) - 1 + LOWEST_OCTAVE // 2 - shift, "exponent")
        m.d.comb += [
            octave.eq((exponent << 1) + octaves_up),
            self.log.eq(Cat(fraction, delayed(m, octave, "octave", clocks))),
            self.zero.eq(zero),
        ]
        return m


class LogEnergy(wiring.Component):
    """Takes log2 of a positive integer: the place of its leading one, and a table for the rest.

    energy: in, unsigned(bits).
    log: out, unsigned, in LSBs of the log table, `latency` clocks later. It means nothing for zero.
    """

    def __init__(self, arithmetic: Arithmetic, bits: int) -> None:
        self._arithmetic = arithmetic
        self.latency = log_energy_latency(bits, arithmetic.precision)
        log_bits = (bits - 1).bit_length() + arithmetic.log.fraction
        super().__init__({"energy": In(bits), "log": Out(log_bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        arithmetic = self._arithmetic
        mantissas, shift = _normalise(m, {"energy": self.energy}, 1 + arithmetic.log_index.bits)
        log_index = mantissas["energy"][:-1]
        fraction = function_of(m, "fraction", arithmetic.log_table, arithmetic.log.bits, log_index)
        octave = (len(self.energy) - 1 - shift)[: len(shift)]
        octave = delayed(m, octave, "octave", function_clocks(len(log_index)))
        m.d.comb += self.log.eq(Cat(fraction, octave))
        return m


def _shifts(bits: int) -> list[int]:
    return [1 << bit for bit in reversed(range((bits - 1).bit_length()))]


def _magnitude(m: Module, value: Value, part: str) -> Value:
    sign = value[-1].replicate(len(value) - 1)
    return delayed(m, (value[:-1] + sign)[: len(sign)] ^ sign, f"magnitude_{part}")


def _normalise(m: Module, parts: dict[str, Value], kept: int) -> tuple[dict[str, Value], Value]:
    """Shift the parts up together until one has its top bit set. Gives the top bits and shift."""
    shift = Cat()
    for places in _shifts(max(map(len, parts.values()))):
        room = Cat(part[-places:] for part in parts.values()) == 0
        parts = {
            name: delayed(m, Mux(room, (part << places)[: len(part)], part), f"by{places}_{name}")
            for name, part in parts.items()
        }
        shift = delayed(m, Cat(room, shift), f"by{places}_shift")
    return {name: _top(part, kept) for name, part in parts.items()}, shift


def _top(value: Value, bits: int) -> Value:
    """The top bits, with zeros below if there are too few."""
    return Cat(Const(0, bits), value)[-bits:]
