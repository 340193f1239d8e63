"""Writes the modules out again, with ANSI ports and `if` statements."""

import re
import textwrap
from collections.abc import Container, Mapping, Sequence

from plh_hdl.export.readable.expressions import fold_wires
from plh_hdl.export.readable.module import Net, VerilogModule, parse_modules
from plh_hdl.export.readable.naming import plain_names, port_swaps, register_swaps

_WIDTH = 100


def readable_modules(text: str) -> list[VerilogModule]:
    """The modules of Yosys's text, rewritten."""
    modules = parse_modules(text)
    port_names = {}
    for module in modules:
        module.rename(register_swaps(module))
        module.rename(swaps := port_swaps(module))
        chains = fold_wires(module)
        module.registers = {name: _statement(name, chain) for name, chain in chains.items()}
        module.rename(names := plain_names(module))
        port_names[module.name] = names | swaps
    nets = {module.name: module.nets for module in modules}
    for module in modules:
        module.rest = _mend_instances(module.rest, port_names, nets)
    return modules


def module_text(module: VerilogModule, summary: str, ports: Sequence[str] = ()) -> str:
    """`ports` are lines that replace the plain declarations of the ports."""
    if not ports:
        plain = (declaration(name, module.nets[name]) for name in module.ports)
        ports = ",\n".join(plain).splitlines()
    inner = sorted((name for name in module.nets if name not in module.ports), key=_natural_order)
    nets = [f"{declaration(name, module.nets[name])};" for name in inner]
    wires = [_wrapped(f"assign {name} = {value};") for name, value in module.wires.items()]
    registers = textwrap.indent("\n".join(module.registers.values()), "  ")
    rest = textwrap.dedent(module.rest).replace("initial begin\nend\n", "").rstrip()
    clocked = f"always @({module.edge}) begin\n{registers}\nend" if registers else ""
    body = "\n\n".join(filter(None, ["\n".join(nets), rest, "\n".join(wires), clocked]))
    return "\n".join(
        [
            *(f"// {line}" for line in textwrap.wrap(summary, _WIDTH - 3)),
            f"module {module.name}(",
            *(f"  {line}".rstrip() for line in ports),
            ");",
            textwrap.indent(body, "  "),
            "endmodule\n",
        ]
    )


def declaration(name: str, net: Net) -> str:
    words = [
        net.attributes,
        net.direction,
        "reg" if net.is_register else "wire",
        "signed" * net.signed,
    ]
    words += [f"[{net.bits - 1}:0]" * (net.bits != 1), name, net.initial and f"= {net.initial}"]
    return " ".join(filter(None, words))


def _natural_order(name: str) -> str:
    """lane2 before lane10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(6), name)


def _statement(register: str, chain: list[tuple[str | None, str]]) -> str:
    return "\n".join(
        _wrapped("else " * bool(place) + f"if ({test}) " * bool(test) + f"{register} <= {value};")
        for place, (test, value) in enumerate(chain)
    )


def _wrapped(statement: str) -> str:
    if "\\" in statement:  # an escaped name needs the space after it
        return statement
    return textwrap.fill(
        statement,
        _WIDTH - 4,
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _mend_instances(
    text: str, renamed: Mapping[str, Mapping[str, str]], nets: Mapping[str, Container[str]]
) -> str:
    """Follow each module's renamed ports, and keep its instance's name apart from its nets'."""

    def instance(found: re.Match[str]) -> str:
        module, label, ports = found.groups()
        names = renamed.get(module, {})
        ports = re.sub(r"(?m)(?<=^    \.)(\w+|\\\S+ )", lambda n: names.get(n[0], n[0]), ports)
        return f"  {module} {label}{'_unit' * (label in nets.get(module, ()))}{ports}"

    return re.sub(r"(?ms)^  (\w+) (\S+)( +\($.*?^  \);)$", instance, text)
