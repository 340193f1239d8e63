"""A saved view for GTKWave: each interface's handshake, with its data as named fields."""

from collections.abc import Iterator
from io import StringIO

from vcd.gtkw import GTKWSave

from plh_hdl.export.cores import Core, Port
from plh_hdl.export.top import named_fields

_ZOOM = -18.5
"""About 150 clocks across the window."""


def wave_view(core: Core, top: str, trace_name: str) -> str:
    view = GTKWSave(text := StringIO())
    view.dumpfile(trace_name, abspath=False)
    view.zoom_markers(_ZOOM)
    view.signals_width(260)
    heading = None
    for port in core.ports:
        interface = port.name.rpartition("_t")[0] if "_axis" in port.name else "control"
        if interface != heading:
            view.blank(heading := interface)
        for name, bits, style in _signals(core, port):
            view.trace(f"{top}.{name}" + f"[{bits - 1}:0]" * (bits > 1), datafmt=style)
    return text.getvalue()


def _signals(core: Core, port: Port) -> Iterator[tuple[str, int, str]]:
    """The port's fields, or else the port itself: each name, width and radix."""
    fields = {name: field for name, field in named_fields(core).items() if field[0] == port.name}
    if not fields:
        yield port.name, port.bits, "dec"
    for name, (_, _, bits, signed) in fields.items():
        yield name, bits, "signed" if signed else "dec"
