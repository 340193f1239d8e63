"""Folds each unnamed wire into the one expression that reads it.

Verilog widens an operand to suit its surroundings, which would change a sum or an inversion. So
a wire is folded only if no width can change: sums and differences keep their own wires.
"""

import re
from collections import Counter
from graphlib import TopologicalSorter

from plh_hdl.export.readable.module import IDENTIFIER, VerilogModule

_UNNAMED = re.compile(r"_\d+_|\\\$\d+ ")
MEMORY_PORT = re.compile(r"(port|read|write|signature)__(addr|data|en)\b")
_ATOM = rf"\d+'s?[hbd][\da-fx]+|(?:{IDENTIFIER.pattern})(?:\[\d+(?::\d+)?\])?"
_OPERAND = rf"({_ATOM}|\{{[^{{}}]*\}})"
_SIGNED_OR_NOT = rf"(?:\$(?:un)?signed\()?{_OPERAND}\)?"
_CHOICE = re.compile(rf"{_OPERAND} \? {_OPERAND} : {_OPERAND}")
_BITWISE = re.compile(rf"(?:~ |{_OPERAND} [&|^] )?{_OPERAND}")
_ONE_BIT = re.compile(rf"(?:~?[&|^] |{_SIGNED_OR_NOT} (?:[=!<>]=|[<>]) ){_SIGNED_OR_NOT}")
_LONGEST = 64
"""A longer expression is clearer with a name."""


def is_unnamed(net: str) -> bool:
    return bool(_UNNAMED.fullmatch(net))


def fold_wires(module: VerilogModule) -> dict[str, list[tuple[str | None, str]]]:
    """Changes the module. Gives each register's `if` chain: conditions and values, in order."""
    _drop_aliases(module)
    wires = module.wires
    readers = _readers(module)
    exact = {name for name in wires if _is_exact(module, wires[name], module.nets[name].bits)}
    foldable = {name for name in exact if is_unnamed(name) and readers[name] == 1}

    # A register's next value is mostly a chain of choices: its reset, its enables, its own value.
    chains: dict[str, list[tuple[str | None, str]]] = {}
    for register, value in module.registers.items():
        chain = chains[register] = []
        while value in foldable and (choice := _CHOICE.fullmatch(wires[value])):
            del wires[value], module.nets[value]
            if choice[2] == register:
                chain.append((f"~ {choice[1]}", choice[3]))
                value = register
            else:
                chain.append((choice[1], choice[2]))
                value = choice[3]
        chain += [(None, value)] * (value != register or not chain)

    def folded(expression: str, is_exact: bool) -> str:
        def fold(found: re.Match[str]) -> str:
            name, before, after = found[0], expression[: found.start()], expression[found.end() :]
            in_braces = before.count("{") > before.count("}")
            if name not in foldable or after.startswith("[") or not (is_exact or in_braces):
                return name
            if expression != name and len(wires[name]) > _LONGEST:
                return name
            value = wires.pop(name)
            del module.nets[name]
            return value if expression == name or _binds_tightly(value) else f"({value})"

        return _tidy(IDENTIFIER.sub(fold, expression))

    inputs = {name: foldable.intersection(IDENTIFIER.findall(wires[name])) for name in wires}
    for name in TopologicalSorter({name: sorted(inputs[name]) for name in inputs}).static_order():
        compares = _ONE_BIT.fullmatch(wires[name])
        wires[name] = folded(wires[name], name in exact and not compares)
    for chain in chains.values():
        chain[:] = [(test and folded(test, True), folded(value, True)) for test, value in chain]
    return chains


def _readers(module: VerilogModule) -> Counter[str]:
    texts = [*module.wires.values(), *module.registers.values(), module.rest]
    return Counter(IDENTIFIER.findall("\n".join([*texts, ", ".join(module.ports)])))


def _drop_aliases(module: VerilogModule) -> None:
    """Remove the made-up wires that only repeat another net, and those that nothing reads.

    A name with a $ is Amaranth's second name for a signal that two components share.
    """
    texts = "\n".join([*module.wires.values(), *module.registers.values(), module.rest])
    sliced = set(re.findall(rf"({IDENTIFIER.pattern})\[", texts))

    def repeats(name: str, value: str) -> bool:
        if name in sliced and value not in module.nets:
            return False
        if not _is_plumbing(module, name) or not re.fullmatch(_ATOM, value):
            return False
        # A signed net would be extended with its sign where the alias was extended with zeros.
        return _bits(module, value) == module.nets[name].bits and not (
            value in module.nets and module.nets[value].signed != module.nets[name].signed
        )

    aliases = {name: value for name, value in module.wires.items() if repeats(name, value)}
    for name in aliases:
        while aliases.keys() & IDENTIFIER.findall(aliases[name]):
            aliases[name] = IDENTIFIER.sub(lambda net: aliases.get(net[0], net[0]), aliases[name])
        del module.wires[name], module.nets[name]
    module.rename(aliases)

    while True:
        readers = _readers(module)
        spare = (name for name in module.nets if _is_plumbing(module, name) or "$" in name)
        unread = [name for name in spare if not readers[name] and name not in module.registers]
        unread = [name for name in unread if name in module.wires or _is_plumbing(module, name)]
        if not unread:
            return
        for name in unread:
            module.wires.pop(name, None)
            del module.nets[name]


def _is_plumbing(module: VerilogModule, net: str) -> bool:
    return not module.nets[net].direction and (is_unnamed(net) or bool(MEMORY_PORT.search(net)))


def _is_exact(module: VerilogModule, expression: str, bits: int) -> bool:
    """Whether the expression has this width by itself, with no operand extended."""
    if _ONE_BIT.fullmatch(expression):
        return bits == 1
    if choice := _CHOICE.fullmatch(expression):
        return [_bits(module, operand) for operand in choice.groups()] == [1, bits, bits]
    bitwise = _BITWISE.fullmatch(expression)
    return bool(bitwise and all(_bits(module, one) == bits for one in bitwise.groups() if one))


def _bits(module: VerilogModule, operand: str) -> int:
    if operand.startswith("{"):
        return sum(_bits(module, part) for part in re.findall(_ATOM, operand))
    if constant := re.match(r"(\d+)'", operand):
        return int(constant[1])
    name, top, bottom = re.findall(r"^(.*?)(?:\[(\d+):?(\d*)\])?$", operand)[0]
    if name not in module.nets:  # a memory
        return -1
    return int(top) - int(bottom or top) + 1 if top else module.nets[name].bits


def _binds_tightly(expression: str) -> bool:
    return bool(re.fullmatch(rf"~?(?:{_ATOM})|\{{[^{{}}]*\}}", expression))


def _tidy(expression: str) -> str:
    """~a for ~ a, and {3{a}} for three of a in a row."""
    expression = re.sub(r"~~(\S.*)", r"~(~\1)", re.sub(r"^(~?[~&|^-]) ", r"\1", expression))

    def repeated(found: re.Match[str]) -> str:
        return f"{{{found[0].count(', ') + 1}{{{found[1]}}}}}"

    expression = re.sub(rf"(?<= )({_ATOM})(?:, \1(?=,| \}})){{2,}}", repeated, expression)
    return re.sub(r"\{ (\{\d+\{[^{}]*\}\}) \}", r"\1", expression)
