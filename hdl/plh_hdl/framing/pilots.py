"""Where a payload's regular pilot blocks stand."""

from collections.abc import Iterable

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.codes.payload import PILOT_PERIOD, PILOT_SPACING
from plh_hdl.stages.blocks import data


class PilotCounter(wiring.Component):
    """Counts a payload's symbols through each period of data and pilots.

    begin: in, go to a payload's symbol number `first`. Starting ahead gives a reader warning.
    step: in, go on to the next symbol.
    place: out, the present symbol's place in its period.
    in_block: out, that symbol is a pilot, if the frame has any.
    ends_period: out, it is the period's last.
    """

    def __init__(self, first: int = 0) -> None:
        self._first = first
        flags = {"in_block": Out(1), "ends_period": Out(1)}
        super().__init__(
            {"begin": In(1), "step": In(1), "place": Out(range(PILOT_PERIOD)), **flags}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        place, ends_period = data(range(PILOT_PERIOD), "count"), data(1, "at_end")
        with m.If(self.begin):
            m.d.sync += [place.eq(self._first), ends_period.eq(0)]
        with m.Elif(self.step):
            m.d.sync += [place.eq(place + 1), ends_period.eq(place == PILOT_PERIOD - 2)]
            with m.If(ends_period):
                m.d.sync += place.eq(0)
        m.d.comb += [
            self.place.eq(place),
            self.ends_period.eq(ends_period),
            self.in_block.eq(is_among(place, range(PILOT_SPACING, PILOT_PERIOD))),
        ]
        return m


def is_among(value: Value, numbers: Iterable[int]) -> Value:
    """As equality tests on aligned runs. A comparison would take a carry chain for each bound."""
    matches, left = [], set(numbers)
    for low_bits in reversed(range(len(value))):
        for first in sorted(left):
            run = set(range(first, first + (1 << low_bits)))
            if first % len(run) == 0 and run <= left:
                matches.append(value[low_bits:] == first >> low_bits)
                left -= run
    return Cat(matches).any()
