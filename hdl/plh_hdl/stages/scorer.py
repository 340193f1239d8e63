"""From a word's sum to its metric: the steps of `plh.bit_true.reference`, a register after each."""

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from plh.bit_true.arithmetic import LOWEST_OCTAVE, Arithmetic
from plh.bit_true.formats import Format
from plh_hdl.stages.blocks import data, delayed, shape_of, table
from plh_hdl.stages.links import scores_link, sums_link
from plh_hdl.stages.patterned_rom import patterned_rom

_TABLE_CLOCKS = 2
"""A block RAM's output is slow, so a register follows it."""


def scorer_latency(arithmetic: Arithmetic) -> int:
    """Absolute value, shifts, squares, power, octave, logarithm, weight."""
    return 1 + len(_shifts(arithmetic)) + _TABLE_CLOCKS + 1 + 1 + _TABLE_CLOCKS + 1


def _shifts(arithmetic: Arithmetic) -> list[int]:
    return [1 << bit for bit in reversed(range((arithmetic.magnitude.bits - 1).bit_length()))]


class Scorer(wiring.Component):
    """Scores one word a clock. `order` gives the word at each rank."""

    def __init__(
        self, arithmetic: Arithmetic, order: list[int], priorities: NDArray[np.int64]
    ) -> None:
        self._arithmetic = arithmetic
        self._order = order
        self._priorities = priorities
        scores = scores_link(arithmetic, int(priorities.max()).bit_length())
        super().__init__({"sums": In(sums_link(arithmetic)), "scores": Out(scores)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        arithmetic = self._arithmetic

        magnitudes = [self._magnitude(m, getattr(self.sums, part), part) for part in ("re", "im")]
        mantissas, shift = self._normalise(m, magnitudes)
        # A table each: one RAM with two ports is slower on an ECP5, and an iCE40 has none.
        squares = [
            self._look_up(m, f"square_{part}", arithmetic.square_table, arithmetic.square, value)
            for part, value in zip(("re", "im"), mantissas, strict=True)
        ]
        power = delayed(m, squares[0] + squares[1], "power")
        shift = delayed(m, shift, "shift", _TABLE_CLOCKS + 1)

        # The leading one is in the top three bits, unless the sum is zero.
        bits = arithmetic.log_index.bits
        below = [power[: -1 - place][-bits:] for place in range(1 - LOWEST_OCTAVE)]
        log_index = Mux(power[-1], below[0], Mux(power[-2], below[1], below[2]))
        log_index = delayed(m, log_index, "log_index")
        log = self._look_up(m, "log", arithmetic.log_table, arithmetic.log, log_index)
        zero = delayed(m, power[LOWEST_OCTAVE - 1 :] == 0, "zero", 1 + _TABLE_CLOCKS)
        octaves_up = delayed(m, Cat(power[-2] & ~power[-1], power[-1]), "octaves_up")
        # The exponent is the magnitude's width less the shift.
        scale = Signal(signed(arithmetic.metric.bits - arithmetic.metric.fraction))
        exponent = delayed(m, arithmetic.magnitude.bits + LOWEST_OCTAVE // 2 - shift, "exponent")
        m.d.comb += scale.eq((exponent << 1) + octaves_up)
        log_power = Cat(log, delayed(m, scale, "scale", _TABLE_CLOCKS)).as_signed()

        metric = data(shape_of(arithmetic.metric), "metric")
        m.d.sync += metric.eq(Mux(zero, arithmetic.metric.lowest, log_power + self._weight(m)))
        m.d.comb += self.scores.metric.eq(metric)
        return m

    def _magnitude(self, m: Module, value: Value, part: str) -> Value:
        sign = value[-1].replicate(len(value) - 1)
        return delayed(m, (value[:-1] + sign)[: len(sign)] ^ sign, f"magnitude_{part}")

    def _normalise(self, m: Module, parts: list[Value]) -> tuple[list[Value], Value]:
        """Shift both parts up together until one has its top bit set."""
        shift = Cat()
        for places in _shifts(self._arithmetic):
            room = (parts[0] | parts[1])[-places:] == 0
            parts = [
                delayed(m, Mux(room, (part << places)[: len(part)], part), f"by{places}_{name}")
                for name, part in zip(("re", "im"), parts, strict=True)
            ]
            shift = delayed(m, Cat(room, shift), f"by{places}_shift")
        bits = self._arithmetic.mantissa.bits
        return [Cat(Const(0, bits), part)[-bits:] for part in parts], shift

    def _look_up(
        self, m: Module, name: str, entries: np.ndarray, kind: Format, index: Value
    ) -> Value:
        found = table(m, f"{name}_table", entries, kind.bits, index)
        return delayed(m, found, name, _TABLE_CLOCKS - 1)

    def _weight(self, m: Module) -> Value:
        """The weight of the word that is about to be scored. Also drives the flags."""
        weights = self._arithmetic.weight_table[self._order]
        rest = 1 if weights.min() == weights.max() else _TABLE_CLOCKS + 1
        early = scorer_latency(self._arithmetic) - rest
        valid = delayed(m, self.sums.valid, "valid", early, reset=True)
        rank = word_rank(
            m, len(self._order), valid, delayed(m, self.sums.restart, "restart", early)
        )

        bits = self._arithmetic.weight.bits
        fields = {"weight": weights[:, None] >> np.arange(bits) & 1, "priority": self._priorities}
        entry = patterned_rom(m, "weight_rom", fields, rank)
        m.d.comb += [
            self.scores.valid.eq(delayed(m, valid, "scored", rest, reset=True)),
            self.scores.first.eq(delayed(m, rank == 0, "first", rest)),
            self.scores.last.eq(delayed(m, rank == len(weights) - 1, "last", rest)),
            self.scores.priority.eq(delayed(m, entry["priority"], "tie_break", rest - 1)),
        ]
        return delayed(m, entry["weight"], "weight", _TABLE_CLOCKS - 1).as_signed()


def word_rank(m: Module, words: int, valid: Value, restart: Value) -> Value:
    """The rank of the word that `valid` announces."""
    rank = data(range(words), "rank")
    with m.If(restart):
        m.d.sync += rank.eq(0)
    with m.Elif(valid):
        m.d.sync += rank.eq(rank + 1)
    return rank
