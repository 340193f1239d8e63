"""The first screen: every hypothesis at every symbol, on the signs of I and Q."""

from itertools import count
from typing import NamedTuple

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.receiver.parameters import ReceiverParameters
from plh.receiver.schedule import BLOCK, BLOCK_BITS
from plh_hdl.stages.blocks import add_with_carry, data, delayed, rom

PLACE_BITS = 7
_LUT_INPUTS = 4

Taps = int | tuple["Taps", ...]
"""A tree of sums. Each leaf is a symbol of the sync word."""


class _Count(NamedTuple):
    """How many of `taps` signs agree. The register holds that number plus `bias`."""

    value: Value
    taps: int
    bias: int = 0

    def negated(self) -> "_Count":
        """How many disagree. An inversion is cheaper than a subtraction, and leaves a bias."""
        return _Count(~self.value, self.taps, (1 << len(self.value)) - 1 - self.taps - self.bias)


class SignScreen(wiring.Component):
    """Looks for the start of a frame at every symbol, from the signs of I and Q alone.

    Must move only on the stream's steps.

    negative_i, negative_q: in, the signs of the sample.
    place: out, the low bits of this symbol's number less `delay`.
    opens: out, `place` starts a block.
    offset, hypothesis: out, while `opens` is high, the best of the block before.
    """

    def __init__(self, parameters: ReceiverParameters) -> None:
        self._parameters = parameters
        self._taps = len(parameters.frames.sync_word)
        self._tree = _tap_tree(parameters)
        rounds = (len(parameters.hypotheses) - 1).bit_length()
        least = self._taps + _depth(self._tree) + 2 + rounds
        self.delay = max(least, BLOCK)
        """From a frame's first symbol to its power. The phase screen needs a block at least."""
        self._padding = self.delay - least
        super().__init__(
            {
                "negative_i": In(1),
                "negative_q": In(1),
                "place": Out(PLACE_BITS, init=-self.delay % (1 << PLACE_BITS)),
                "opens": Out(1),
                "offset": Out(BLOCK_BITS),
                "hypothesis": Out(range(len(parameters.hypotheses))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        positive = []
        for name, negative in (("i", self.negative_i), ("q", self.negative_q)):
            line = data(self._taps + self._padding, f"positive_{name}")
            m.d.sync += line.eq(Cat(line[1:], ~negative))
            positive.append(line)
        counter = _Counter(m, *positive)

        powers = []
        for number, turns in enumerate(self._parameters.sign_turns):
            squares = [
                self._square(m, f"square{number}_{part}", counter.agreeing(self._tree, rotated))
                for part, rotated in (("re", turns), ("im", turns + 1))
            ]
            powers.append(delayed(m, squares[0] + squares[1], f"power{number}"))
        self._keep_best(m, *_strongest(m, powers))
        return m

    def _square(self, m: Module, name: str, agreeing: _Count) -> Value:
        table = self._parameters.sign_power_table
        half = agreeing.value[1 : self._taps.bit_length()]
        entries = np.zeros(1 << len(half), np.int64)
        entries[(np.arange(len(table)) + agreeing.bias // 2) % len(entries)] = table
        return rom(m, name, {"square": entries}, half)["square"]

    def _keep_best(self, m: Module, power: Value, hypothesis: Value) -> None:
        offset = self.place[:BLOCK_BITS]
        m.d.sync += [self.place.eq(self.place + 1), self.opens.eq(offset == BLOCK - 1)]
        not_best = data(len(power), "not_best_power")
        with m.If(self.opens | (power + not_best)[-1]):
            m.d.sync += [
                not_best.eq(~power),
                self.offset.eq(offset),
                self.hypothesis.eq(hypothesis),
            ]


class _Counter:
    """Builds each distinct partial sum once. The hypotheses share most of them."""

    def __init__(self, m: Module, positive_i: Value, positive_q: Value) -> None:
        self._m = m
        self._positive = (positive_i, positive_q, ~positive_i, ~positive_q)
        self._built: dict[tuple, _Count] = {}
        self._numbers = count()

    def agreeing(self, tree: Taps, turns: np.ndarray) -> _Count:
        """With an even bias, so that its upper bits are half the count."""
        assert isinstance(tree, tuple)
        return self._add(tree, turns, even_bias=True)

    def _count(self, tree: Taps, turns: np.ndarray, depth: int) -> _Count:
        taps = _leaves(tree)
        if turns[taps[0]] & 2:
            return self._count(tree, turns ^ 2, depth).negated()
        key = (tree, depth, tuple(turns[taps] % 4))
        if key not in self._built:
            if depth > _depth(tree):
                early = self._count(tree, turns, depth - 1)
                self._built[key] = self._register(early.value, early.taps, early.bias)
            elif len(taps) <= _LUT_INPUTS:
                signs = Cat(self._positive[turns[tap] % 4][tap] for tap in taps)
                ones = [index.bit_count() for index in range(1 << len(taps))]
                found = rom(self._m, f"count{next(self._numbers)}", {"ones": ones}, signs)
                self._built[key] = _Count(found["ones"], len(taps))
            else:
                assert isinstance(tree, tuple)
                self._built[key] = self._add(tree, turns, even_bias=False)
        return self._built[key]

    def _add(self, tree: tuple[Taps, ...], turns: np.ndarray, even_bias: bool) -> _Count:
        left, right = (self._count(branch, turns, _depth(tree) - 1) for branch in tree)
        taps, bias = left.taps + right.taps, left.bias + right.bias
        if even_bias and bias % 2:
            return self._register(add_with_carry(left.value, right.value, Const(1)), taps, bias + 1)
        return self._register(left.value + right.value, taps, bias)

    def _register(self, value: Value, taps: int, bias: int) -> _Count:
        register = data((taps + bias).bit_length(), f"agreeing{next(self._numbers)}")
        self._m.d.sync += register.eq(value)
        return _Count(register, taps, bias)


def _strongest(m: Module, powers: list[Value]) -> tuple[Value, Value]:
    """A knockout tournament, a clock a round. The earlier hypothesis wins a tie."""
    field: list[tuple[Value, Value]] = [(power, Cat()) for power in powers]
    for number in range((len(powers) - 1).bit_length()):
        winners = []
        for match in range(0, len(field), 2):
            name = f"round{number}_match{match // 2}"
            (left, left_index), (right, right_index) = field[match], field[match : match + 2][-1]
            later = right > left if match + 1 < len(field) else Const(0, 1)
            power = delayed(m, Mux(later, right, left), f"{name}_power")
            index = delayed(m, Cat(Mux(later, right_index, left_index), later), f"{name}_winner")
            winners.append((power, index))
        field = winners
    return field[0]


def _tap_tree(parameters: ReceiverParameters) -> Taps:
    """Groups in halves, then each group by odd and even turns, which inversion treats alike."""
    groups, odd = parameters.tap_groups, parameters.frames.sync_word % 2

    def split(taps: list[int]) -> Taps:
        if len(taps) == 1:
            return taps[0]
        if groups[taps[0]] < groups[taps[-1]]:
            left = [tap for tap in taps if 2 * groups[tap] <= groups[taps[0]] + groups[taps[-1]]]
        elif len(set(odd[taps])) > 1:
            left = [tap for tap in taps if not odd[tap]]
        else:
            left = taps[: len(taps) // 2]
        return split(left), split([tap for tap in taps if tap not in left])

    return split(list(range(len(groups))))


def _leaves(tree: Taps) -> list[int]:
    return (
        [tap for branch in tree for tap in _leaves(branch)] if isinstance(tree, tuple) else [tree]
    )


def _depth(tree: Taps) -> int:
    """The clocks that its sum takes. One look-up table counts a few signs at once."""
    if isinstance(tree, int) or len(_leaves(tree)) <= _LUT_INPUTS:
        return 1
    return 1 + max(map(_depth, tree))
