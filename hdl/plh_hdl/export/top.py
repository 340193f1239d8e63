"""The top module: commented ports, Vivado's interface attributes, and the fields by name."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from plh.bit_true.results import Field
from plh.receiver.report import TAG_FIELDS
from plh_hdl.export.cores import Core, Port, SymbolPort
from plh_hdl.export.readable.layout import declaration, module_text
from plh_hdl.export.readable.module import IDENTIFIER, Net, VerilogModule
from plh_hdl.gateware.decoder import HeaderDecoder
from plh_hdl.gateware.deframer import Deframer
from plh_hdl.gateware.encoder import HeaderEncoder
from plh_hdl.receiver.core import Receiver

_STREAM_PORT = re.compile(r"(\w+)_(tvalid|tready|tdata|tuser|tlast)")


def top_text(core: Core, module: VerilogModule) -> str:
    # Amaranth's own names for the ports would only show each of them twice in a waveform.
    read = set(IDENTIFIER.findall(" ".join([module.rest, *module.wires.values()])))
    for net in [net for net in module.wires if "__" in net and net not in read]:
        del module.wires[net], module.nets[net]
    for net, (source, offset, bits, signed) in named_fields(core).items():
        module.nets[net] = Net(bits, signed)
        module.wires[net] = f"{source}[{offset + bits - 1}:{offset}]"
    summary = f"The top module: a {core.title}. It also names the ports' fields for waveforms."
    return module_text(module, summary, list(_port_lines(core)))


def named_fields(core: Core) -> dict[str, tuple[str, int, int, bool]]:
    """For each wire that names part of a port: the port, the offset, the width and the sign."""
    wires = {}
    for port in core.ports:
        if isinstance(port, SymbolPort):
            side, half = "in" if port.direction == "input" else "out", port.bits // 2
            wires[f"{side}_i"] = port.name, 0, half, True
            wires[f"{side}_q"] = port.name, half, half, True
        elif port.name == core.fields_port:
            wires |= _field_wires("report" if "frame" in port.name else "result", port, core.fields)
        elif port.name == "m_axis_tuser" and core.component is Receiver:
            wires |= _field_wires("out", port, TAG_FIELDS)
    return wires


def _field_wires(
    prefix: str, port: Port, fields: Sequence[Field]
) -> dict[str, tuple[str, int, int, bool]]:
    return {f"{prefix}_{one.name}": (port.name, one.offset, one.bits, one.signed) for one in fields}


def _in_order(core: Core) -> list[Port]:
    """A design may connect the ports by position, so these cores keep their released order."""
    if core.component not in (HeaderDecoder, HeaderEncoder, Deframer):
        return list(core.ports)
    clock, *others = core.ports
    return [*sorted(others, key=lambda port: port.direction), clock]


def _port_lines(core: Core) -> Iterator[str]:
    for port in (ports := _in_order(core)):
        yield from (f"// {line}" for line in textwrap.wrap(port.meaning, 94))
        yield from (f'(* {key} = "{value}" *)' for key, value in _attributes(core, port).items())
        net = Net(port.bits, False, port.direction)
        yield declaration(port.name, net) + "," * (port is not ports[-1])


def _attributes(core: Core, port: Port) -> dict[str, str]:
    """What Vivado's IP integrator reads to group the ports into interfaces."""
    info, parameter = "X_INTERFACE_INFO", "X_INTERFACE_PARAMETER"
    if port.name == "aclk":
        streams = ":".join(core.streams)
        return {
            info: "xilinx.com:signal:clock:1.0 aclk CLK",
            parameter: f"ASSOCIATED_BUSIF {streams}, ASSOCIATED_RESET aresetn",
        }
    if port.name == "aresetn":
        return {info: "xilinx.com:signal:reset:1.0 aresetn RST", parameter: "POLARITY ACTIVE_LOW"}
    if found := _STREAM_PORT.fullmatch(port.name):
        return {info: f"xilinx.com:interface:axis:1.0 {found[1]} {found[2].upper()}"}
    return {}
