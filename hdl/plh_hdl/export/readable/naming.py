"""Gives every net a plain name that says what it holds, or which net it helps to compute."""

import re
from collections import deque
from itertools import count

from plh_hdl.export.readable.expressions import MEMORY_PORT, is_unnamed
from plh_hdl.export.readable.module import IDENTIFIER, VerilogModule
from plh_hdl.gateware.names import VERILOG_KEYWORDS

_ROLES = {" ? ": "choice", " + ": "sum", " - ": "difference", "-": "negative", " == ": "match"}


def plain_names(module: VerilogModule) -> dict[str, str]:
    """New names for the nets whose names Amaranth or Yosys made up, in part or whole."""
    taken = set(module.nets) | set(IDENTIFIER.findall(module.rest)) | VERILOG_KEYWORDS
    names: dict[str, str] = {}

    def give(net: str, wish: str) -> None:
        choices = (f"{wish}_{number}" if number > 1 else wish for number in count(1))
        names[net] = next(choice for choice in choices if choice not in taken)
        taken.add(names[net])

    for net, wish in _memory_names(module).items():
        give(net, wish)
    for net in module.nets:
        if net not in names and not is_unnamed(net) and (net.startswith("\\") or "$" in net):
            wish = re.sub(r"\W+", "_", re.sub(r"\$\d+", "", net)).strip("_") or "net"
            if wish != "port":
                give(net, wish)

    # Walk back from each named net, and name what feeds it after it.
    drivers = module.wires | module.registers
    for net, part in re.findall(r"(?m)^  assign (\w+)\[.*? = (.*)", module.rest):
        drivers[net] = f"{drivers.get(net, '')} {part}"
    nameless = {net for net in module.nets if is_unnamed(net) or net.startswith("\\")} - set(names)
    queue = deque((names.get(net, net), drivers[net]) for net in drivers if net not in nameless)
    queue += re.findall(r"\.(\w+)\((.*)\)", module.rest)  # an instance's ports
    queue += re.findall(r"(?m)^ +(\w+)(\[.* <= .*)", module.rest)  # a memory's write
    queue += re.findall(r" <= (\w+)(\[.*)", module.rest)  # and its read
    queue.append(("memory", "\n".join(re.findall(r"(?m)^ +if .*", module.rest))))
    while queue:
        reader, expression = queue.popleft()
        for net in IDENTIFIER.findall(expression):
            if net in nameless and net not in names:
                give(net, f"{reader}_{_role(module, net)}")
                queue.append((reader, drivers.get(net, "")))
    # What is left mostly leaves through a port, and is named after its source.
    for net in module.nets:
        if net in nameless and net not in names:
            source = [*IDENTIFIER.findall(drivers.get(net, "")), "net"][0]
            source = names.get(source, "net" if source in nameless else source)
            give(net, f"{source}_{_role(module, net)}")
    for net, expression in module.wires.items():
        if call := re.match(r"(_\d+_)\(", expression):
            give(call[1], f"{names.get(net, net)}_case")
    return names


def register_swaps(module: VerilogModule) -> dict[str, str]:
    """Amaranth may name a register after a port that it drives. Prefer its own name."""
    swaps: dict[str, str] = {}
    for alias, net in module.wires.items():
        if net in module.registers and net not in swaps and re.search(r"__|\$", net):
            own, other = module.nets[net], module.nets[alias]
            alike = own.bits == other.bits and not own.direction and not other.direction
            if alike and not re.search(r"__|\$|^_", alias):
                swaps |= {net: alias, alias: net}
    return swaps


def port_swaps(module: VerilogModule) -> dict[str, str]:
    """Amaranth may name an input after the memory that it addresses. Prefer the signal's name."""
    swaps: dict[str, str] = {}
    for alias, net in module.wires.items():
        if net in module.ports and net not in swaps and MEMORY_PORT.search(net):
            own, other = module.nets[net], module.nets[alias]
            alike = (own.bits, own.signed) == (other.bits, other.signed) and not other.direction
            if alike and not MEMORY_PORT.search(alias) and not re.search(r"\$|^_", alias):
                swaps |= {net: alias, alias: net}
    return swaps


def _memory_names(module: VerilogModule) -> dict[str, str]:
    """A memory's output register, and the signals of its ports, take the memory's name."""
    names = {}
    name = f"({IDENTIFIER.pattern})"
    for register, memory in re.findall(rf"{name} <= (\w+)\[", module.rest):
        if is_unnamed(register):
            names[register] = f"{memory}_output"
    for memory, address in re.findall(rf"(\w+)\[{name}\]", module.rest):
        if "__addr" in address and not module.nets[address].direction:
            names.setdefault(address, f"{memory}_address")
    return names


def _role(module: VerilogModule, net: str) -> str:
    if module.nets[net].direction:
        return "in" if module.nets[net].direction == "input" else "out"
    expression = module.wires.get(net, "")
    return next((role for sign, role in _ROLES.items() if sign in expression), "term")
