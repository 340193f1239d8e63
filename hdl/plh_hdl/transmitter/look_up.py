"""From a word's id to its frame's layout."""

import numpy as np
from amaranth.hdl import Cat, Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.formats import signed_bits
from plh.codes.layout import Layout
from plh_hdl.stages.blocks import delayed, rom
from plh_hdl.stages.id_rom import ID_BITS, address_bits, addresses

_GATHERED = 4
"""The differences that one small look-up table gathers."""


class LookUp(wiring.Component):
    """Two small ROMs: the id names one of the few distinct frames, and that gives its sizes.

    id: in. Every output is right from two clocks later, for as long as it holds.
    unknown, is_dummy: out, the core cannot send this id; it asks for a dummy frame.
    start: out, the address of the word's tail in the header's ROM.
    has_pilots, left: out, the frame has pilots; its payload's symbols, less two.
    """

    def __init__(self, layouts: list[Layout], starts: np.ndarray) -> None:
        self._ids = np.array([layout.word.id for layout in layouts])
        self._rows = np.array(
            [
                ((one.payload_symbols or 0) - 2, one.has_pilots, one.kind == "dummy", start)
                for one, start in zip(layouts, starts, strict=True)
            ]
        )
        left, start = signed(signed_bits(max(1, int(self._rows[:, 0].max())))), int(starts.max())
        flags = dict.fromkeys(("unknown", "is_dummy", "has_pilots"), Out(1))
        super().__init__(
            {"id": In(ID_BITS), "left": Out(left), "start": Out(range(start + 1)), **flags}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ids, bits = self._ids, address_bits(self._ids)
        others = [bit for bit in range(ID_BITS) if bit not in bits]
        frames, frame_of_word = np.unique(self._rows, axis=0, return_inverse=True)
        places = addresses(ids, bits)
        absent, frame, rest = np.zeros((3, 1 << len(bits)), np.int64)
        absent[:], rest[:] = 1, ids[0]
        absent[places], frame[places], rest[places] = 0, frame_of_word.ravel(), ids
        fields = {"absent": absent, "frame": frame, "rest": rest[:, None] >> others & 1}
        word = rom(m, "word_rom", fields, Cat(self.id[bit] for bit in bits))

        differences = Cat(word["absent"], word["rest"] ^ Cat(self.id[bit] for bit in others))
        groups = range(0, len(differences), _GATHERED)
        gathered = Cat(differences[first : first + _GATHERED].any() for first in groups)
        m.d.comb += self.unknown.eq(delayed(m, gathered, "mismatch").any())

        left, has_pilots, is_dummy, start = frames.T
        sizes = {"has_pilots": has_pilots, "is_dummy": is_dummy, "start": start}
        sizes["left"] = left[:, None] >> np.arange(len(self.left)) & 1
        for name, value in rom(m, "frame_rom", sizes, word["frame"]).items():
            m.d.comb += getattr(self, name).eq(value)
        return m
