"""Cutting a payload into blocks, and summing each for the tracker."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.carrier.design import (
    FINE_BITS,
    HALF_PILOT,
    HARMONIC_INDEX_BITS,
    HARMONIC_STEP_BITS,
    LONG_BLOCK,
    SHORT_BLOCK,
    SUMMED_BITS,
    harmonics,
)
from plh.carrier.events import DATA, PILOT
from plh_hdl.stages.blocks import BLOCK_ROM, data, delayed

_SUM = signed(SUMMED_BITS + (LONG_BLOCK - 1).bit_length())
BLOCK = StructLayout({"kind": 2, "re": _SUM, "im": _SUM, "count": LONG_BLOCK.bit_length()})
TRAITS = StructLayout({"has_pilots": 1, "order": 4})

_TERM_CLOCKS = 4
BLOCK_CLOCKS = _TERM_CLOCKS + 1
"""From a payload's last symbol to its last block."""


def fine_symbol(input_bits: int) -> StructLayout:
    """The model's `FINE_SYMBOL`. Each payload follows a last symbol, so `first` is left out."""
    part = signed(input_bits + FINE_BITS)
    return StructLayout({"i": part, "q": part, "turns": 2, "pilot": 1, "last": 1})


def fine_stream(input_bits: int) -> stream.Signature:
    return stream.Signature(fine_symbol(input_bits))


class Blocks(wiring.Component):
    """It never waits. Payloads must be some clocks apart.

    valid, symbol: in, the payload.
    traits: in, the frame's, read with each symbol.
    passed, passed_symbol, starts_piece: out, the same payload some clocks later.
    summed, block: out, high for a clock with each block.
    """

    def __init__(self, input_bits: int) -> None:
        self._input_bits = input_bits
        super().__init__(
            {
                "valid": In(1),
                "symbol": In(fine_symbol(input_bits)),
                "traits": In(TRAITS),
                "passed": Out(1),
                "passed_symbol": Out(fine_symbol(input_bits)),
                "starts_piece": Out(1),
                "summed": Out(1),
                "block": Out(BLOCK),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        traits, layout = data(TRAITS, "traits"), fine_symbol(self._input_bits)
        with m.If(self.valid):
            m.d.sync += traits.eq(self.traits)
        early = layout(delayed(m, self.symbol.as_value(), "early"))
        late = layout(delayed(m, early.as_value(), "late", _TERM_CLOCKS - 2))
        is_late_pilot = late.pilot & traits.has_pilots
        is_plain = is_late_pilot | (traits.order < 4)
        terms = [
            delayed(m, Mux(is_plain, self._top(part), power), f"term_{name}")
            for name, part, power in zip(
                ("re", "im"), (late.i, late.q), self._powers(m, early, traits), strict=True
            )
        ]
        valid = delayed(m, self.valid, "valid", _TERM_CLOCKS, reset=True)
        pilot = delayed(m, is_late_pilot, "pilot")
        m.d.sync += self.passed_symbol.eq(late)

        sums = [data(_SUM, f"sum_{name}") for name in ("re", "im")]
        count, was_pilot = data(len(self.block.count), "count"), data(1, "was_pilot")
        is_first = Signal(init=1)
        is_full = data(1, "is_full")
        starts = is_first | is_full | (pilot ^ was_pilot)
        with m.If(valid):
            short = traits.order == 8
            fills = Mux(short, count == SHORT_BLOCK - 1, count == LONG_BLOCK - 1)
            m.d.sync += [
                count.eq(Mux(starts, 0, count) + 1),
                is_full.eq(~starts & Mux(pilot, count == HALF_PILOT - 1, fills)),
                was_pilot.eq(pilot),
                is_first.eq(self.passed_symbol.last),
            ]
            for total, term in zip(sums, terms, strict=True):
                m.d.sync += total.eq(Mux(starts, term, total + term))
        ended = delayed(m, valid & self.passed_symbol.last, "ended", reset=True)
        m.d.comb += [
            self.passed.eq(valid),
            self.starts_piece.eq(Mux(traits.has_pilots, is_first | was_pilot & ~pilot, starts)),
            self.summed.eq(valid & starts & ~is_first | ended),
            self.block.kind.eq(Mux(was_pilot, PILOT, DATA)),
            self.block.re.eq(sums[0]),
            self.block.im.eq(sums[1]),
            self.block.count.eq(count),
        ]
        return m

    def _top(self, part: Value) -> Value:
        return part.shift_left(SUMMED_BITS - len(part))

    def _powers(self, m: Module, symbol: Value, traits: Value) -> list[Value]:
        """Two clocks later."""
        bits = HARMONIC_INDEX_BITS + 1
        words = (harmonics() % (1 << bits) @ (1, 1 << bits)).ravel().tolist()
        m.submodules.harmonic_rom = rom = Memory(
            shape=2 * bits, depth=len(words), init=words, attrs=BLOCK_ROM
        )
        port = rom.read_port()
        tops = [self._top(symbol.i), self._top(symbol.q)]
        sizes = [(top ^ top[-1].as_signed())[HARMONIC_STEP_BITS:-1] for top in tops]
        m.d.comb += port.addr.eq(Cat(*sizes, traits.order[-1]))
        entry = delayed(m, port.data, "harmonic")
        mirrored = delayed(m, tops[0][-1] ^ tops[1][-1], "mirrored", 2)
        middle = Const(1 << HARMONIC_STEP_BITS - 1, HARMONIC_STEP_BITS)
        parts = (entry[:bits], entry[bits:] ^ mirrored.replicate(bits))
        return [Cat(middle, part).as_signed() for part in parts]
