"""What each payload symbol is: how far the scrambler turned it, and whether it is a pilot.

The model reads both from `plh.codes.payload`.
"""

from functools import reduce
from operator import xor

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.codes import payload as standard
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS
from plh.receiver.frames import Frames
from plh.receiver.payload import BPSK_PLS
from plh_hdl.stages.blocks import data, delayed, rom
from plh_hdl.stages.id_rom import ID_BITS, id_rom

_PERIOD = standard.PILOT_SPACING + standard.PILOT_SYMBOLS
_MIDDLE = standard.PILOT_SPACING // 2
_MOST_PERIODS = 32
_VLSNR_PLS = (129, BPSK_PLS)


class Descrambler(wiring.Component):
    """Gives each payload symbol's scrambling turns, and marks the pilots.

    begin: in, a payload starts. Reads `enable` and `root`.
    id: in, the frame's word, from the clock after `begin`.
    step: in, go on to the next symbol. It may first come three clocks after `begin`.
    turns, pilot: out, a clock after `step`, for the symbol that it passed.
    """

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        super().__init__(
            {
                "begin": In(1),
                "enable": In(1),
                "root": In(standard.REGISTER_BITS),
                "id": In(ID_BITS),
                "step": In(1),
                "turns": Out(2),
                "pilot": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        values = self._frames.standard_values
        fields = {
            "pilots": [bool(value and value.pilots) for value in values],
            "vlsnr": [bool(value and value.kind == "vlsnr") for value in values],
            "bpsk": [bool(value and value.value == BPSK_PLS) for value in values],
        }
        kind = id_rom(m, "kind_rom", self._frames.code.ids, fields, self.id)
        pilot, in_header = self._places(m, kind) if any(fields["pilots"]) else (Const(0), Const(0))

        enabled = data(1, "enabled")
        with m.If(self.begin):
            m.d.sync += enabled.eq(self.enable)
        turns = delayed(m, self._scrambling_turns(m), "scrambling_turns")
        turns = Mux(kind["bpsk"] & ~pilot, turns << 1, turns)
        m.d.comb += [self.turns.eq(Mux(enabled & ~in_header, turns, 0)), self.pilot.eq(pilot)]
        return m

    def _scrambling_turns(self, m: Module) -> Value:
        x, y = (data(standard.REGISTER_BITS, f"scrambler_{name}") for name in "xy")
        with m.If(self.begin):
            m.d.sync += [x.eq(self.root), y.eq(-1)]
        with m.Elif(self.step):
            m.d.sync += x.eq(Cat(x[1:], _parity(x, standard.X_FEEDBACK)))
            m.d.sync += y.eq(Cat(y[1:], _parity(y, standard.Y_FEEDBACK)))
        return Cat(x[0] ^ y[0], _parity(x, standard.X_HIGH_TAPS) ^ _parity(y, standard.Y_HIGH_TAPS))

    def _places(self, m: Module, kind: dict[str, Value]) -> tuple[Value, Value]:
        """Whether the symbol is a pilot, and whether it is in a VL-SNR header."""
        place, period = data(range(_PERIOD), "place"), data(range(_MOST_PERIODS), "period")
        ends_period, in_header = data(1, "ends_period"), data(1, "in_header")
        with m.If(self.begin):
            m.d.sync += [place.eq(0), period.eq(0), ends_period.eq(0), in_header.eq(1)]
        with m.Elif(self.step):
            m.d.sync += [place.eq(place + 1), ends_period.eq(place == _PERIOD - 2)]
            with m.If(ends_period):
                m.d.sync += [place.eq(0), period.eq(period + 1)]
            with m.If(place == VLSNR_HEADER_SYMBOLS - 1):
                m.d.sync += in_header.eq(0)

        # A VL-SNR frame has an extra block in the middle of most periods.
        halves = np.zeros((len(_VLSNR_PLS), _MOST_PERIODS), np.int64)
        for row, pls in zip(halves, _VLSNR_PLS, strict=True):
            for first, length in standard.pilot_blocks(pls):
                if first % _PERIOD < _MIDDLE:
                    row[first // _PERIOD] = length // 2
        sizes = sorted(set(halves[halves > 0].tolist()))
        fields = {f"half{half}": halves.ravel() >= half for half in sizes}
        extra = rom(m, "extra_pilot_rom", fields, Cat(period, kind["bpsk"]))
        in_extra = Const(0)
        for half, inner in zip(sizes, [0, *sizes], strict=False):
            places = [
                *range(_MIDDLE - half, _MIDDLE - inner),
                *range(_MIDDLE + inner, _MIDDLE + half),
            ]
            in_extra |= extra[f"half{half}"] & _is_among(place, places)
        regular = _is_among(place, list(range(standard.PILOT_SPACING, _PERIOD)))
        pilot = kind["pilots"] & regular | kind["vlsnr"] & in_extra
        return delayed(m, pilot, "is_pilot"), delayed(m, in_header & kind["vlsnr"], "is_header")


def _parity(register: Value, taps: tuple[int, ...]) -> Value:
    return reduce(xor, (register[tap] for tap in taps))


def _is_among(value: Value, numbers: list[int]) -> Value:
    """As equality tests on aligned runs. A comparison would take a carry chain for each bound."""
    matches, left = [], set(numbers)
    for low_bits in reversed(range(len(value))):
        for first in sorted(left):
            run = set(range(first, first + (1 << low_bits)))
            if first % len(run) == 0 and run <= left:
                matches.append(value[low_bits:] == first >> low_bits)
                left -= run
    return Cat(matches).any()
