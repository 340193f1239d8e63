"""The headers as a ROM, which the sequencer steps through.

Every header opens with the same *head*, stored once. Then the address jumps to the word's own
*tail*. If each bit of a tail is an XOR of bits of the id, as in the standard's code, all words
share one tail, whose entries say which bits to XOR. That makes the ROM far smaller.
"""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from plh.codes.layout import Layout
from plh.codes.phases import digits
from plh_hdl.stages.blocks import delayed, rom
from plh_hdl.stages.id_rom import ID_BITS

_FLAG_LEAD = 2
"""An entry's flags act two symbols later, after the ROM's register and one more."""
_LEAST_TAIL = _FLAG_LEAD + 1


class HeaderTable:
    """The ROM's entries. `terms[entry, 0]` is a phase, and `terms[entry, 1 + b]` is XORed into it
    if bit b of the id is set. `starts` gives the address of each word's tail."""

    def __init__(self, layouts: Sequence[Layout]) -> None:
        headers = [digits(layout.header) for layout in layouts]
        shortest = min(map(len, headers))
        differ = np.ptp([header[:shortest] for header in headers], axis=0) > 0
        head = min(int(np.argmax([*differ, True])), shortest - _LEAST_TAIL)
        tails = [header[head:] for header in headers]

        shared = _as_xors_of_ids([layout.word.id for layout in layouts], tails)
        runs = [headers[0][:head], *(tails if shared is None else [shared[:, 0]])]
        edges = np.cumsum([len(run) for run in runs])
        self.starts = np.resize(edges[:-1], len(layouts))
        self.terms = np.zeros((edges[-1], 1 + ID_BITS), np.uint8)
        self.terms[:, 0] = np.concatenate(runs)
        if shared is not None:
            self.terms[head:] = shared
        self.jumps, self.ends = np.zeros((2, edges[-1]), np.uint8)
        self.jumps[head - 1 - _FLAG_LEAD] = self.ends[edges[1:] - 1 - _FLAG_LEAD] = 1


def _as_xors_of_ids(ids: list[int], tails: list[NDArray[np.uint8]]) -> NDArray[np.uint8] | None:
    """The terms of one tail that serves every word, if there is one: Gauss-Jordan over GF(2)."""
    if len(set(map(len, tails))) > 1:
        return None
    factors = (2 * np.array(ids)[:, None] + 1 >> np.arange(1 + ID_BITS) & 1).astype(np.uint8)
    rows = np.hstack([factors, tails])
    pivots: dict[int, int] = {}
    for column in range(1 + ID_BITS):
        if free := [row for row in np.flatnonzero(rows[:, column]) if row not in pivots.values()]:
            pivots[column] = pivot = int(free[0])
            others = (rows[:, column] == 1) & (np.arange(len(rows)) != pivot)
            rows[others] ^= rows[pivot]
    if np.delete(rows, list(pivots.values()), axis=0).any():
        return None
    terms = np.zeros((len(tails[0]), 1 + ID_BITS), np.uint8)
    terms[:, list(pivots)] = rows[list(pivots.values()), 1 + ID_BITS :].T
    return terms


class HeaderRom(wiring.Component):
    """Gives the phases of a header, one for each clock.

    starts, runs: in, this clock's symbol is a header's first; it is a later one.
    id, start: in, the word and the address of its tail, both from ten clocks into the header.
    ends: out, this clock's symbol is the header's last.
    turns: out, the phase of a symbol, two clocks after its own.
    """

    def __init__(self, table: HeaderTable) -> None:
        self._table = table
        inputs = {"starts": In(1), "runs": In(1), "id": In(ID_BITS)}
        super().__init__(
            {**inputs, "start": In(range(len(table.terms))), "ends": Out(1), "turns": Out(2)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        table = self._table
        address = Signal(range(len(table.terms)))
        fields = {"low": table.terms & 1, "high": table.terms >> 1}
        entry = rom(m, "header_rom", fields | {"jumps": table.jumps, "ends": table.ends}, address)
        jumps = delayed(m, entry["jumps"] & self.runs, "jumps", reset=True)
        with m.If(~(self.starts | self.runs) | self.ends):
            m.d.sync += address.eq(0)
        with m.Elif(jumps):
            m.d.sync += address.eq(self.start)
        with m.Else():
            m.d.sync += address.eq(address + 1)
        m.d.comb += self.ends.eq(delayed(m, entry["ends"] & self.runs, "ends", reset=True))

        factors = Cat(Const(1), self.id)
        for bit, (name, columns) in enumerate(fields.items()):
            used = np.flatnonzero(columns.any(axis=0)).tolist()
            terms = Cat(entry[name][place] & factors[place] for place in used)
            pairs = Cat(terms[first : first + 2].xor() for first in range(0, len(terms), 2))
            if used:
                m.d.comb += self.turns[bit].eq(delayed(m, pairs, f"{name}_pairs").xor())
        return m
