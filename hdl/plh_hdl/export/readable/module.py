"""One module of Yosys's Verilog, taken apart into its nets and statements."""

import re
from dataclasses import dataclass, field

from plh_hdl.export.readable.known import check_known

IDENTIFIER = re.compile(r"(?<![\w'$.\\])(?:[A-Za-z_][\w$]*|\\\S+ )")
"""A net's name, plain or escaped. The digits of 8'hff and an instance's .port do not match."""

_NAME = r"(?P<name>[A-Za-z_][\w$]*|\\\S+ )"
_DECLARATION = re.compile(
    r"(?m)(?P<attributes>(?:^  \(\*.*\n)*)"
    r"^  (?P<kind>input|output|wire|reg) (?P<signed>signed )?(?:\[(?P<top>-?\d+):0\] )?"
    rf"{_NAME}(?: = (?P<initial>\S+))?;\n"
)
_ASSIGNMENT = re.compile(rf"(?m)^  assign {_NAME} = (?P<value>.*);\n")
_REGISTER = re.compile(
    rf"(?m)^  always @\((?P<edge>posedge \w+)\)\n    {_NAME} <= (?P<value>.*);\n"
)


@dataclass
class Net:
    bits: int
    signed: bool
    direction: str | None = None
    is_register: bool = False
    initial: str | None = None
    attributes: str = ""


@dataclass
class VerilogModule:
    name: str
    ports: list[str]
    nets: dict[str, Net] = field(default_factory=dict)
    wires: dict[str, str] = field(default_factory=dict)
    """The expression that drives each whole wire."""
    registers: dict[str, str] = field(default_factory=dict)
    """The next value of each whole register."""
    edge: str = ""
    rest: str = ""
    """Memories, instances, and assignments to parts of a net."""

    def rename(self, names: dict[str, str]) -> None:
        def renamed(text: str) -> str:
            return IDENTIFIER.sub(lambda found: names.get(found[0], found[0]), text)

        self.ports = list(map(renamed, self.ports))
        self.nets = {renamed(name): net for name, net in self.nets.items()}
        self.wires = {renamed(name): renamed(value) for name, value in self.wires.items()}
        self.registers = {renamed(name): renamed(value) for name, value in self.registers.items()}
        self.edge, self.rest = renamed(self.edge), renamed(self.rest)


def parse_modules(text: str) -> list[VerilogModule]:
    found = re.findall(r"(?ms)^module (\w+) ?\((.*?)\);\n(.*?)^endmodule", text)
    if len(found) != len(re.findall(r"(?m)^module ", text)):
        raise RuntimeError("Yosys wrote a module in a form that plh does not know")
    return [_parse(*parts) for parts in found]


def _parse(name: str, ports: str, body: str) -> VerilogModule:
    module = VerilogModule(name, IDENTIFIER.findall(ports))

    def declare(found: re.Match[str]) -> str:
        net = Net(int(found["top"] or 0) + 1, bool(found["signed"]))
        net = module.nets.setdefault(found["name"], net)
        # Registers carry their initial values themselves, and no tool needs an enumeration's names.
        net.attributes += " ".join(re.findall(r"\(\* (?!init |.?enum_).*", found["attributes"]))
        if found["kind"] == "reg":
            net.is_register, net.initial = True, found["initial"]
        elif found["kind"] != "wire":
            net.direction = found["kind"]
        return ""

    def assign(found: re.Match[str]) -> str:
        module.wires[found["name"]] = found["value"]
        return ""

    def register(found: re.Match[str]) -> str:
        if module.edge not in ("", found["edge"]):
            return found[0]
        module.edge, module.registers[found["name"]] = found["edge"], found["value"]
        return ""

    body = _DECLARATION.sub(declare, body)
    module.rest = _REGISTER.sub(register, _ASSIGNMENT.sub(assign, body))
    check_known(name, [*module.wires.values(), *module.registers.values()], module.rest)
    return module
