"""The search on a known carrier: every pattern at every symbol, by trees of adders."""

from collections.abc import Sequence
from itertools import count

from amaranth.hdl import Cat, Const, EnableInserter, Module, Mux, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.formats import signed_bits
from plh.receiver.carrier_screen import OCTANT_COSINES, Pattern, patterns
from plh.receiver.parameters import ReceiverParameters
from plh.receiver.phase_screen import PHASE_BITS
from plh.receiver.schedule import BLOCK, BLOCK_BITS, TICK_DELAY
from plh_hdl.receiver.links import symbols_link
from plh_hdl.receiver.phase_screen import PHASE_STEPS, fold, held, magnitude
from plh_hdl.stages.blocks import Part, data, delayed

_MOST_TERM = int(OCTANT_COSINES.max())
_INTO_LINE = ("octant", "line")
_AFTER_SUMS = ("whole", "centred", "larger", "magnitude", "excess")
"""The registers before a symbol is on the delay line, and those after the trees."""


class CarrierScreen(wiring.Component):
    """Finds the likeliest start of a frame in each block, at one frequency and in one sense.

    symbols, phase: in, the stream, and each symbol's phase from the phase screen.
    frequency, inverted: in, the carrier.
    clear: in, with a tick, start the oscillator again.
    offset, strength: out, a block's best place, from its tick to the next. 0 is no sighting.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        self._sync_word = parameters.frames.sync_word.tolist()
        self._patterns = patterns(parameters.frames)
        most = max(3 * (one.centre + 1) // 2 - one.least for one in self._patterns)
        super().__init__(
            {
                "symbols": In(symbols_link(parameters)),
                "phase": In(PHASE_BITS),
                "frequency": In(parameters.frequency_bits),
                "inverted": In(1),
                "clear": In(1),
                "offset": Out(BLOCK_BITS),
                "strength": Out(range(most + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, stepped = Module(), Module()
        m.submodules.stepped = EnableInserter(self.symbols.step)(
            Part(stepped, "The carrier screen, which moves only when a symbol comes.")
        )
        sync, rest = len(self._sync_word), max(len(one.rest) for one in self._patterns)
        depth, rounds = (max(sync, rest) - 1).bit_length(), (len(self._patterns) - 1).bit_length()
        pipeline = PHASE_STEPS + len(_INTO_LINE) + depth + len(_AFTER_SUMS) + rounds
        # A block's best must be found before its tick, and the next block's only after it.
        delay = max(pipeline + sync + rest - 1, TICK_DELAY - 2 * BLOCK - 1)
        assert delay < TICK_DELAY - BLOCK - 1

        sums = _Sums(stepped, self._octant(stepped), delay - pipeline, depth)
        sync_sums = sums.of(self._sync_word, 0)
        excesses = [
            self._excess(stepped, f"pattern{number}", one, sync_sums, sums.of(one.rest, sync))
            for number, one in enumerate(self._patterns)
        ]
        for number in range(rounds):
            pairs = (excesses[first : first + 2] for first in range(0, len(excesses), 2))
            excesses = [
                delayed(stepped, _larger(*pair), f"round{number}_match{match}")
                for match, pair in enumerate(pairs)
            ]
        for name, value in self._keep_best(stepped, excesses[0], delay).items():
            m.d.comb += getattr(self, name).eq(held(m, self.symbols.tick, value, f"peak_{name}"))
        return m

    def _octant(self, m: Module) -> Value:
        oscillator = data(len(self.frequency), "oscillator")
        m.d.sync += oscillator.eq(Mux(self.clear, 0, oscillator + self.frequency))
        turned = (self.phase + ~oscillator[-PHASE_BITS:])[1:PHASE_BITS]
        return delayed(m, turned ^ self.inverted.replicate(len(turned)), "octant")

    def _excess(
        self, m: Module, name: str, pattern: Pattern, sync: list[Value], rest: list[Value]
    ) -> Value:
        """By how much the pattern's magnitude exceeds its limit, or 0."""
        parts = []
        for part, of_sync, of_rest in zip(("re", "im"), sync, rest, strict=True):
            whole = data(range(2 * pattern.centre + 1), f"{name}_whole_{part}")
            m.d.sync += whole.eq((of_sync << pattern.sync_weight.bit_length() - 1) + of_rest)
            centred = data(signed(signed_bits(pattern.centre)), f"{name}_centred_{part}")
            m.d.sync += centred.eq(whole - pattern.centre)
            parts.append(fold(centred))
        larger = delayed(m, parts[0] > parts[1], f"{name}_re_larger")
        re, im = (delayed(m, part, f"{name}_size{n}") for n, part in enumerate(parts))
        size = delayed(m, magnitude(larger, re, im), f"{name}_magnitude")
        over, excess = size - pattern.least, data(len(self.strength), f"{name}_excess")
        m.d.sync += excess.eq(Mux(over < 0, 0, over))
        return excess

    def _keep_best(self, m: Module, strength: Value, delay: int) -> dict[str, Value]:
        """The first of a block's strongest places, from the end of that block."""
        offset = data(BLOCK_BITS, "place")
        m.d.sync += offset.eq(self.symbols.count[:BLOCK_BITS] + (1 - delay) % BLOCK)
        opens = delayed(m, offset == BLOCK - 1, "opens")
        best = {"offset": data(BLOCK_BITS, "best_offset"), "strength": data(len(strength), "best")}
        with m.If(opens | (strength > best["strength"])):
            m.d.sync += [best["offset"].eq(offset), best["strength"].eq(strength)]
        return {name: held(m, opens, value, f"finished_{name}") for name, value in best.items()}


class _Sums:
    """A delay line of octants, and trees that add up its cosines in `depth` steps.

    When a place's first symbol is `age` steps along the line, its sums start. A branch that is
    shorter than its tree reads further along the line, and so needs no registers to wait in.
    """

    def __init__(self, m: Module, octant: Value, age: int, depth: int) -> None:
        self._m, self._age, self._depth = m, age, depth
        low, middle, high = octant
        # Whether the real part is positive, the imaginary part is, and the real is the larger.
        self._line = [delayed(m, Cat(middle == high, ~high, low == middle), "line0")]
        self._numbers = count()

    def of(self, turns: Sequence[int], first: int) -> list[Value]:
        """The real and the imaginary sum of the symbols from this one on, each turned back."""
        if not turns:
            return [Const(0, 1)] * 2
        parts = ([(tap, turn + part) for tap, turn in enumerate(turns, first)] for part in (0, 1))
        return [self._sum(taps, self._depth) for taps in parts]

    def _sum(self, taps: list[tuple[int, int]], steps: int) -> Value:
        if len(taps) == 1:
            ((tap, turn),) = taps
            return self._cosine(self._age - tap + steps, turn)
        half = 1 << (len(taps) - 1).bit_length() - 1
        left, right = self._sum(taps[:half], steps - 1), self._sum(taps[half:], steps - 1)
        total = data(range(_MOST_TERM * len(taps) + 1), f"sum{next(self._numbers)}")
        self._m.d.sync += total.eq(_in_gates(left, right) if len(taps) == 2 else left + right)
        return total

    def _cosine(self, age: int, turn: int) -> Value:
        while len(self._line) <= age:
            self._line.append(delayed(self._m, self._line[-1], f"line{len(self._line)}"))
        positive_re, positive_im, re_larger = self._line[age]
        positive, large = (positive_im, ~re_larger) if turn % 2 else (positive_re, re_larger)
        term = Cat(positive == large, positive)
        return ~term if turn & 2 else term


def _in_gates(left: Value, right: Value) -> Value:
    """Two terms' sum. Each of its bits is one look-up table, where an adder would take more."""
    carry, differ = left[0] & right[0], left[1] ^ right[1]
    return Cat(left[0] ^ right[0], differ ^ carry, Mux(differ, carry, left[1]))


def _larger(left: Value, right: Value | None = None) -> Value:
    return left if right is None else Mux(right > left, right, left)
