"""A saved view for GTKWave: each interface's handshake, with its data as named fields."""

from collections.abc import Iterator
from io import StringIO

from vcd.gtkw import GTKWSave

from plh_hdl.export.top import named_fields
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.ports import Port

_ZOOM = -18.5
"""About 150 clocks across the window."""


def wave_view(config: CoreConfig, top: str, trace_name: str) -> str:
    view = GTKWSave(text := StringIO())
    view.dumpfile(trace_name, abspath=False)
    view.zoom_markers(_ZOOM)
    view.signals_width(260)
    heading = None
    for port in config.ports:
        interface = port.name.rpartition("_t")[0] if "_axis" in port.name else "control"
        if interface != heading:
            view.blank(heading := interface)
        for name, bits, style in _signals(port):
            view.trace(f"{top}.{name}" + f"[{bits - 1}:0]" * (bits > 1), datafmt=style)
    return text.getvalue()


def _signals(port: Port) -> Iterator[tuple[str, int, str]]:
    """The port's fields, or else the port itself: each name, width and radix."""
    if not (fields := named_fields(port)):
        yield port.name, port.bits, "dec"
    for name, field in fields.items():
        yield name, field.bits, "signed" if field.signed else "dec"
