"""The top module: commented ports, Vivado's interface attributes, and the fields by name."""

import re
import textwrap
from collections.abc import Iterator

from plh.bit_true.results import Field
from plh_hdl.export.readable.layout import declaration, module_text
from plh_hdl.export.readable.module import IDENTIFIER, Net, VerilogModule
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.ports import Port

_STREAM_PORT = re.compile(r"(\w+)_(tvalid|tready|tdata|tuser|tlast)")


def top_text(config: CoreConfig, module: VerilogModule) -> str:
    # Amaranth's own names for the ports would only show each of them twice in a waveform.
    read = set(IDENTIFIER.findall(" ".join([module.rest, *module.wires.values()])))
    for net in [net for net in module.wires if "__" in net and net not in read]:
        del module.wires[net], module.nets[net]
    for port in config.ports:
        for net, field in named_fields(port).items():
            module.nets[net] = Net(field.bits, field.signed)
            module.wires[net] = f"{port.name}[{field.offset + field.bits - 1}:{field.offset}]"
    summary = f"The top module: a {config.title}. It also names the ports' fields for waveforms."
    return module_text(module, summary, list(_port_lines(config)))


def named_fields(port: Port) -> dict[str, Field]:
    """The wires that name the parts of a port."""
    return {f"{port.label}_{field.name}": field for field in port.fields if port.label}


def _in_order(config: CoreConfig) -> list[Port]:
    if not config.has_released_order:
        return list(config.ports)
    clock, *others = config.ports
    return [*sorted(others, key=lambda port: port.direction), clock]


def _port_lines(config: CoreConfig) -> Iterator[str]:
    for port in (ports := _in_order(config)):
        yield from (f"// {line}" for line in textwrap.wrap(port.meaning, 94))
        yield from (f'(* {key} = "{value}" *)' for key, value in _attributes(config, port).items())
        net = Net(port.bits, False, port.direction)
        yield declaration(port.name, net) + "," * (port is not ports[-1])


def _attributes(config: CoreConfig, port: Port) -> dict[str, str]:
    """What Vivado's IP integrator reads to group the ports into interfaces."""
    info, parameter = "X_INTERFACE_INFO", "X_INTERFACE_PARAMETER"
    if port.name == "aclk":
        streams = ":".join(stream.name for stream in config.streams)
        return {
            info: "xilinx.com:signal:clock:1.0 aclk CLK",
            parameter: f"ASSOCIATED_BUSIF {streams}, ASSOCIATED_RESET aresetn",
        }
    if port.name == "aresetn":
        return {info: "xilinx.com:signal:reset:1.0 aresetn RST", parameter: "POLARITY ACTIVE_LOW"}
    if found := _STREAM_PORT.fullmatch(port.name):
        return {info: f"xilinx.com:interface:axis:1.0 {found[1]} {found[2].upper()}"}
    return {}
