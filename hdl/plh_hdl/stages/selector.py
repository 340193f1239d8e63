"""The maximum, the runner-up, and the output port."""

from amaranth.hdl import Cat, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.results import result_bits, result_fields
from plh_hdl.stages.blocks import NEVER_COLLIDES, add_with_carry, data, delayed, word_rank
from plh_hdl.stages.links import axi_stream, scores_link, sums_link
from plh_hdl.stages.patterned_rom import patterned_rom


class Selector(wiring.Component):
    """Finds the best and the second-best metric of a window, and offers the result.

    Sums wait in a RAM while they are scored, and the winner's is fetched at the end.
    The next window's first sum must come after that, which the program sees to.
    """

    latency = 3

    def __init__(self, arithmetic: Arithmetic, order: list[int], priority_bits: int) -> None:
        self._arithmetic = arithmetic
        self._order = order
        self._priority_bits = priority_bits
        super().__init__(
            {
                "sums": In(sums_link(arithmetic)),
                "scores": In(scores_link(arithmetic, priority_bits)),
                "m_axis": Out(axi_stream(result_bits(arithmetic))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, code = self.m_axis, self._arithmetic.code
        best, second, winner, finished = self._maximum(m)

        decided = Signal()
        offered = Signal()
        send = Signal()
        m.d.sync += [
            decided.eq(finished | decided & offered),
            offered.eq(Mux(offered, ~port.tready, decided)),
        ]
        m.d.comb += port.tvalid.eq(offered & ~ResetSignal())
        # Reading during reset gives the memories' outputs a value before the first result.
        m.d.comb += send.eq(decided & ~offered | ResetSignal())

        words = {"id": code.ids[self._order], "length": code.lengths[self._order]}
        result = patterned_rom(m, "word_rom", words, winner, send)
        result |= self._stored_sum(m, winner, send)
        for name, key in (("best", best), ("second", second)):
            held = data(len(key), f"sent_{name}")
            with m.If(send):
                m.d.sync += held.eq(_flip_sign(key))
            result[name] = held.as_signed()
        for field in result_fields(self._arithmetic):
            m.d.comb += port.tdata[field.offset :][: field.bits].eq(result[field.name])
        return m

    def _maximum(self, m: Module) -> tuple[Value, Value, Value, Value]:
        """The two best keys, the winner's rank, and a pulse in the clock before they are final.

        One side of each comparison is stored inverted, which makes it a bare carry chain.
        """
        scores = self.scores
        key = _flip_sign(scores.metric)
        not_best = data(len(key), "not_best")
        reaches = Signal()
        m.d.comb += reaches.eq(scores.first | add_with_carry(key, not_best, 1)[-1])
        with m.If(scores.valid & reaches):
            m.d.sync += not_best.eq(~key)
        not_loser = data(len(scores.metric), "not_loser")
        m.d.sync += not_loser.eq(Mux(scores.first, -1, Mux(reaches, not_best, ~key)))
        rank = data(range(len(self._order)), "scored_rank")
        with m.If(scores.valid):
            m.d.sync += rank.eq(Mux(scores.first, 0, rank + 1))

        valid = delayed(m, scores.valid, "compared")
        first = delayed(m, scores.first, "compared_first")
        second = data(len(not_loser), "second")
        if self._arithmetic.precision.is_default:
            with m.If(valid & (first | ~(not_loser + second)[-1])):
                m.d.sync += second.eq(~not_loser)
        else:
            # This keeps the carry off an iCE40's slow enable wires: 8% more clock for five cells.
            # The default widths keep the smaller form, whose size designs already count on.
            rises = (first | ~(not_loser + second)[-1]).replicate(len(second))
            with m.If(valid):
                m.d.sync += second.eq(~not_loser & rises | second & ~rises)
        winner = data(len(rank), "winner")
        tied = (key ^ not_best).all() & ~scores.first
        with m.If(self._wins(m, scores.valid & reaches, tied)):
            m.d.sync += winner.eq(rank)

        finished = delayed(m, scores.valid & scores.last, "finished", reset=True)
        return ~not_best, second, winner, finished

    def _wins(self, m: Module, reaches: Value, tied: Value) -> Value:
        """A clock later, whether the word won. Ties wait, to keep the metric's comparison short."""
        reached = delayed(m, reaches, "reached")
        if not self._priority_bits:
            return reached
        priority = delayed(m, self.scores.priority, "compared_priority")
        not_winning = data(len(priority), "not_winning_priority")
        outranks = add_with_carry(priority, not_winning, 1)[-1]
        wins = reached & (~delayed(m, tied, "tied") | outranks)
        with m.If(wins):
            m.d.sync += not_winning.eq(~priority)
        return wins

    def _stored_sum(self, m: Module, winner: Value, send: Value) -> dict[str, Value]:
        sums, bits = self.sums, len(self.sums.re)
        m.submodules.sum_ram = ram = Memory(
            shape=2 * bits, depth=len(self._order), init=[], attrs=NEVER_COLLIDES
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [
            write.en.eq(sums.valid),
            write.addr.eq(word_rank(m, len(self._order), sums.valid, sums.restart)),
            write.data.eq(Cat(sums.re, sums.im)),
            read.en.eq(send),
            read.addr.eq(winner),
        ]
        return {"sum_re": read.data[:bits].as_signed(), "sum_im": read.data[bits:].as_signed()}


def _flip_sign(value: Value) -> Value:
    """Between two's complement and an unsigned key in the same order."""
    return Cat(value[:-1], ~value[-1])
