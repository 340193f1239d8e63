"""What every core's component shares: its ports, as AXI4-Stream or as typed Amaranth streams."""

from typing import Any, ClassVar

from amaranth.hdl import Module, Shape
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from plh.bit_true.arithmetic import ArithmeticSource
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.stages.links import axi_stream


class CoreComponent(wiring.Component):
    """The component of the `kind` that its class statement names, with that record's ports."""

    kind: ClassVar[type[CoreConfig]]
    config: Any

    def __init_subclass__(cls, kind: type[CoreConfig] | None = None) -> None:
        if kind:
            cls.kind, kind.component = kind, cls

    def __init__(self, config: CoreConfig | ArithmeticSource) -> None:
        self.config = config = self.kind.of(config)
        members = {}
        for one in config.streams:
            bits = {signal: part.bits for signal, part in one.parts.items()}
            members[one.name] = (In if one.is_input else Out)(axi_stream(bits.pop("tdata"), **bits))
        for port in config.controls:
            members[port.name] = (In if port.direction == "input" else Out)(port.bits)
        super().__init__(members)

    def with_streams(self) -> "Streams":
        """The core with `amaranth.lib.stream` interfaces: `i`, `o` and, for reports, `frames`."""
        return Streams(self)


class Streams(wiring.Component):
    """Wraps a core so that each stream has `valid`, `ready` and a `payload` with named fields.

    It adds no logic and no latency. Add it as a submodule in the core's place. A port that is not
    a stream keeps its name.
    """

    def __init__(self, core: CoreComponent) -> None:
        self.core = core
        self._streams = {one.role.typed: one for one in core.config.streams}
        members = dict(core.signature.members)
        for name, one in self._streams.items():
            fields = [field for part in one.parts.values() for field in part.fields]
            layout = data.StructLayout({f.name: Shape(f.bits, f.signed) for f in fields})
            members[name] = members.pop(one.name).flow(stream.Signature(layout))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self.core
        for name, member in self.signature.members.items():
            typed = getattr(self, name)
            if one := self._streams.get(name):
                axi = getattr(self.core, one.name)
                pairs = [(typed.valid, axi.tvalid), (axi.tready, typed.ready)]
                pairs += [
                    (typed.payload[field.name], getattr(axi, signal)[field.offset :][: field.bits])
                    for signal, part in one.parts.items()
                    for field in part.fields
                ]
            else:
                pairs = [(typed, getattr(self.core, name))]
            m.d.comb += [b.eq(a) if member.flow == In else a.eq(b) for a, b in pairs]
        return m
