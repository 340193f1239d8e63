"""The normalised metric's denominator: each word's length times the energy of its own symbols."""

from amaranth.hdl import Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.bit_true.arithmetic import Arithmetic
from plh_hdl.stages.blocks import NEVER_COLLIDES, TABLE_CLOCKS, data, delayed, word_rank
from plh_hdl.stages.energy import SymbolEnergy, symbol_energy_latency
from plh_hdl.stages.links import steps_link, sums_link
from plh_hdl.stages.logarithm import LogEnergy, log_energy_latency, log_power_latency
from plh_hdl.stages.patterned_rom import patterned_rom

_QUICKEST_SUM = 4
"""The fewest clocks from a word's last symbol to its sum, in any correlator."""
_READ_CLOCKS = TABLE_CLOCKS + 1


def word_energy_latency(arithmetic: Arithmetic) -> int:
    """Clocks from a word's sum to `log`. That is never before the sum's own logarithm."""
    soonest = _write_clocks(arithmetic) + 1 + _READ_CLOCKS - _QUICKEST_SUM
    return max(soonest, log_power_latency(arithmetic.sum.bits, arithmetic.precision))


def _write_clocks(arithmetic: Arithmetic) -> int:
    squaring = symbol_energy_latency(arithmetic.input_bits, arithmetic.precision)
    return squaring + 1 + log_energy_latency(arithmetic.energy.bits, arithmetic.precision)


class WordEnergy(wiring.Component):
    """Stores the window's running energy at each symbol, and reads it back at each word's end.

    steps: in, the sequencer's steps.
    sums: in, the correlator's sums, each `summing` clocks after its step. Only the flags are read.
    log: out, log2(L E) of the word whose sum came `word_energy_latency` clocks before.
    """

    def __init__(self, arithmetic: Arithmetic, order: list[int], steps: int, summing: int) -> None:
        self._arithmetic = arithmetic
        self._order = order
        self._summing = summing
        links = {"steps": In(steps_link(arithmetic, steps)), "sums": In(sums_link(arithmetic))}
        super().__init__({**links, "log": Out(arithmetic.misfit.bits - 1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        arithmetic, code = self._arithmetic, self._arithmetic.code
        read_at = word_energy_latency(arithmetic) - _READ_CLOCKS

        # The next window must not reach the shortest word's end before this one's last read.
        # If that word is one symbol long both can fall in one clock, and the read comes first.
        shortest = int(code.lengths.min())
        write_at = max(_write_clocks(arithmetic), self._summing + read_at - max(1, shortest - 1))
        log, live, place = self._running_log(m, write_at - _write_clocks(arithmetic))
        m.submodules.energy_ram = ram = Memory(
            shape=len(log),
            depth=code.max_length,
            init=[],
            attrs=NEVER_COLLIDES if shortest > 1 else {},
        )
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [write.en.eq(live), write.addr.eq(place), write.data.eq(log)]

        valid = delayed(m, self.sums.valid, "valid", read_at - 2)
        restart = delayed(m, self.sums.restart, "restart", read_at - 2)
        rank = word_rank(m, len(code), valid, restart)
        fields = {
            "end": code.lengths[self._order] - 1,
            "log": arithmetic.log_length_table[self._order],
        }
        word = patterned_rom(m, "length_rom", fields, rank)
        m.d.comb += read.addr.eq(delayed(m, word["end"], "word_end"))
        log_length = delayed(m, word["log"], "log_length", 1 + TABLE_CLOCKS)
        total = delayed(m, read.data, "word_log_energy") + log_length
        m.d.comb += self.log.eq(delayed(m, total, "log_full_power"))
        return m

    def _running_log(self, m: Module, wait: int) -> tuple[Value, Value, Value]:
        """log2 of the energy so far, whether a symbol has just joined, and that symbol's place."""
        arithmetic, steps = self._arithmetic, self.steps
        m.submodules.squares = squares = SymbolEnergy(arithmetic.input_bits, arithmetic.precision)
        m.submodules.logarithm = logarithm = LogEnergy(arithmetic, arithmetic.energy.bits)
        m.d.comb += [
            squares.i.eq(delayed(m, steps.i, "waiting_i", wait)),
            squares.q.eq(delayed(m, steps.q, "waiting_q", wait)),
        ]

        live = delayed(m, steps.live, "squared", wait + squares.latency)
        first = delayed(m, steps.first, "squared_first", wait + squares.latency)
        energy = data(arithmetic.energy.bits, "running_energy")
        # A Mux would give only the top bits a reset, and so cut an iCE40's carry chain in two.
        starts = first.replicate(len(energy))
        with m.If(live):
            m.d.sync += energy.eq(squares.energy & starts | (energy + squares.energy) & ~starts)
        m.d.comb += logarithm.energy.eq(energy)

        live = delayed(m, live, "summed", logarithm.latency)
        first = delayed(m, first, "summed_first", logarithm.latency)
        place = data(range(arithmetic.code.max_length), "symbol_place")
        with m.If(live):
            m.d.sync += place.eq(Mux(first, 0, place + 1))
        return logarithm.log, delayed(m, live, "storing"), place
