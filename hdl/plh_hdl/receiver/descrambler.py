"""What each payload symbol is: how far the scrambler turned it, and whether it is a pilot.

The model reads both from `plh.codes.layout`.
"""

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.codes.payload import PILOT_PERIOD, PILOT_SPACING, REGISTER_BITS, extra_pilot_blocks
from plh.codes.vlsnr import VLSNR_HEADER_SYMBOLS, VLSNR_PLS
from plh.receiver.frames import Frames
from plh_hdl.framing.pilots import PilotCounter, is_among
from plh_hdl.framing.scrambler import Scrambler
from plh_hdl.receiver.vlsnr_mode import VlsnrMode
from plh_hdl.stages.blocks import data, delayed, rom
from plh_hdl.stages.id_rom import ID_BITS, id_rom

_MIDDLE = PILOT_SPACING // 2
_MOST_PERIODS = 32
"""A VL-SNR frame has up to 23."""


class Descrambler(wiring.Component):
    """Gives each payload symbol's scrambling turns, and marks the pilots.

    begin: in, a payload starts. Reads `enable` and `root`.
    id: in, the frame's word, from the clock after `begin`.
    step: in, go on to the next symbol. It may first come three clocks after `begin`.
    turns, pilot: out, a clock after `step`, for the symbol that it passed.
    turned, negative: in, a symbol leaves the rotator, and the signs of its I and Q.
    """

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        super().__init__(
            {
                "begin": In(1),
                "enable": In(1),
                "root": In(REGISTER_BITS),
                "id": In(ID_BITS),
                "step": In(1),
                "turns": Out(2),
                "pilot": Out(1),
                "turned": In(1),
                "negative": In(2),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        layouts = self._frames.layouts
        fields = {
            "pilots": [layout.has_pilots for layout in layouts],
            "vlsnr": [layout.kind == "vlsnr" for layout in layouts],
            "second_set": [one.kind == "vlsnr" and one.word.id == VLSNR_PLS[1] for one in layouts],
        }
        kind = id_rom(m, "kind_rom", self._frames.code.ids, fields, self.id)
        m.submodules.scrambler = scrambler = Scrambler()
        m.d.comb += scrambler.root.eq(self.root)
        self._drive(m, scrambler)
        turns = delayed(m, scrambler.turns, "scrambling_turns")
        scrambled = data(1, "enabled")
        with m.If(self.begin):
            m.d.sync += scrambled.eq(self.enable)

        if any(fields["pilots"]):
            m.submodules.pilots = counter = PilotCounter()
            self._drive(m, counter)
            pilot = kind["pilots"] & counter.in_block
            if any(fields["vlsnr"]):
                pilot |= kind["vlsnr"] & self._in_extra_block(m, counter, kind["second_set"])
                scrambled &= ~delayed(m, kind["vlsnr"] & self._in_header(m, counter), "is_header")
                is_bpsk = delayed(m, kind["vlsnr"] & self._is_bpsk(m, kind), "is_bpsk")
                turns = Mux(is_bpsk & ~self.pilot, turns << 1, turns)
            m.d.comb += self.pilot.eq(delayed(m, pilot, "is_pilot"))
        m.d.comb += self.turns.eq(Mux(scrambled, turns, 0))
        return m

    def _drive(self, m: Module, part: Scrambler | PilotCounter) -> None:
        m.d.comb += [part.begin.eq(self.begin), part.step.eq(self.step)]

    def _in_header(self, m: Module, counter: PilotCounter) -> Value:
        in_header = data(1, "in_header")
        with m.If(self.begin):
            m.d.sync += in_header.eq(1)
        with m.Elif(self.step & (counter.place == VLSNR_HEADER_SYMBOLS - 1)):
            m.d.sync += in_header.eq(0)
        return in_header

    def _is_bpsk(self, m: Module, kind: dict[str, Value]) -> Value:
        m.submodules.mode = mode = VlsnrMode()
        m.d.comb += [
            mode.begin.eq(self.begin),
            mode.second_set.eq(kind["second_set"]),
            mode.valid.eq(self.turned),
            mode.negative.eq(self.negative),
        ]
        return mode.is_bpsk

    def _in_extra_block(self, m: Module, counter: PilotCounter, second_set: Value) -> Value:
        """A VL-SNR frame has an extra block in the middle of most periods."""
        period = data(range(_MOST_PERIODS), "period")
        with m.If(self.begin):
            m.d.sync += period.eq(0)
        with m.Elif(self.step & counter.ends_period):
            m.d.sync += period.eq(period + 1)
        halves = np.zeros((len(VLSNR_PLS), _MOST_PERIODS), np.int64)
        for row, pls in zip(halves, VLSNR_PLS, strict=True):
            for first, length in extra_pilot_blocks(pls):
                row[first // PILOT_PERIOD] = length // 2
        sizes = sorted(set(halves[halves > 0].tolist()))
        fields = {f"half{half}": halves.ravel() >= half for half in sizes}
        extra = rom(m, "extra_pilot_rom", fields, Cat(period, second_set))
        in_extra = Const(0)
        for half, inner in zip(sizes, [0, *sizes], strict=False):
            places = [
                *range(_MIDDLE - half, _MIDDLE - inner),
                *range(_MIDDLE + inner, _MIDDLE + half),
            ]
            in_extra |= extra[f"half{half}"] & is_among(counter.place, places)
        return in_extra
