"""The pieces that the tracker has written, from then until their symbols leave."""

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from plh.carrier.events import GAIN_BITS
from plh.carrier.tracker import HELD_BLOCKS
from plh.carrier.words import WORD_BITS
from plh_hdl.stages.blocks import NEVER_COLLIDES, delayed

QUEUE_BITS = 8
"""The symbols in the buffer never make this many blocks or pieces, so no queue can overflow."""


def piece_layout(id_bits: int) -> StructLayout:
    return StructLayout(
        {"phase": WORD_BITS, "slope": signed(WORD_BITS), "gain": GAIN_BITS, "id": id_bits}
    )


class Pieces(wiring.Component):
    """The model's `Corrections`.

    add, added: in, a new piece.
    release, count, verdict: in, give so many of the oldest their verdict, one in each clock.
    ready, piece, unsure: out, the oldest that has a verdict.
    take: in, go on to the next.
    """

    def __init__(self, id_bits: int) -> None:
        super().__init__(
            {
                "add": In(1),
                "added": In(piece_layout(id_bits)),
                "release": In(1),
                "count": In(range(HELD_BLOCKS + 2)),
                "verdict": In(1),
                "ready": Out(1),
                "piece": Out(piece_layout(id_bits)),
                "unsure": Out(1),
                "take": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        written, judged, taken = (
            Signal(QUEUE_BITS, name=n) for n in ("written", "judged", "taken")
        )
        to_judge = Signal.like(self.count)
        judges = to_judge != 0
        with m.If(self.release):
            m.d.sync += to_judge.eq(self.count)
        with m.Elif(judges):
            m.d.sync += to_judge.eq(to_judge - 1)

        for name, pointer, enable, value, result in (
            ("piece_ram", written, self.add, self.added.as_value(), self.piece),
            ("verdict_ram", judged, judges, self.verdict, self.unsure),
        ):
            m.submodules[name] = ram = Memory(
                shape=len(value), depth=1 << QUEUE_BITS, init=[], attrs=NEVER_COLLIDES
            )
            write, read = ram.write_port(), ram.read_port()
            m.d.comb += [write.en.eq(enable), write.addr.eq(pointer), write.data.eq(value)]
            m.d.comb += [read.addr.eq(taken), result.eq(read.data)]
            with m.If(enable):
                m.d.sync += pointer.eq(pointer + 1)
        with m.If(self.take):
            m.d.sync += taken.eq(taken + 1)
        m.d.comb += self.ready.eq(delayed(m, (judged != taken) & ~self.take, "ready", reset=True))
        return m
