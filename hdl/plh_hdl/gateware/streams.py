"""A core's AXI4-Stream ports as `amaranth.lib.stream` interfaces with typed payloads."""

from collections.abc import Mapping, Sequence

from amaranth.hdl import Module, Shape
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.results import Field, whole_bytes

Contents = Mapping[str, Sequence[Field]]
"""The fields of a stream's `tdata`, `tuser` and `tlast`."""

LAST: dict[str, Sequence[Field]] = {"tlast": [Field("last", 0, 1, False, "1 on the last symbol")]}


def symbol(arithmetic: Arithmetic) -> dict[str, Sequence[Field]]:
    bits, half = arithmetic.input_bits, whole_bytes(arithmetic.input_bits)
    return {"tdata": [Field("i", 0, bits, True, "I"), Field("q", half, bits, True, "Q")]}


def marked_symbol(arithmetic: Arithmetic) -> dict[str, Sequence[Field]]:
    return symbol(arithmetic) | {"tuser": [Field("first", 0, 1, False, "1 on the first symbol")]}


class Streams(wiring.Component):
    """Wraps a core so that each stream has `valid`, `ready` and a `payload` with named fields.

    It adds no logic and no latency. Add it as a submodule in the core's place. A port that is not
    a stream keeps its name.
    """

    def __init__(self, core: wiring.Component, **streams: tuple[str, Contents]) -> None:
        self.core = core
        self._streams = streams
        members = dict(core.signature.members)
        for name, (port, contents) in streams.items():
            fields = [field for part in contents.values() for field in part]
            layout = data.StructLayout({one.name: Shape(one.bits, one.signed) for one in fields})
            members[name] = members.pop(port).flow(stream.Signature(layout))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self.core
        for name, member in self.signature.members.items():
            typed = getattr(self, name)
            if name in self._streams:
                axi, contents = getattr(self.core, self._streams[name][0]), self._streams[name][1]
                pairs = [(typed.valid, axi.tvalid), (axi.tready, typed.ready)]
                pairs += [
                    (typed.payload[field.name], getattr(axi, part)[field.offset :][: field.bits])
                    for part, fields in contents.items()
                    for field in fields
                ]
            else:
                pairs = [(typed, getattr(self.core, name))]
            m.d.comb += [b.eq(a) if member.flow == In else a.eq(b) for a, b in pairs]
        return m
