"""What the names in the tracker's source stand for, while it is compiled."""

import ast
import builtins
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from plh.carrier.design import Design
from plh.carrier.events import Corrections, Event
from plh_hdl.carrier.program import Program


class Cell(NamedTuple):
    """A word of the data memory that changes."""

    address: int


class Port(NamedTuple):
    name: str
    is_output: bool


class Computed:
    """The meaning of an expression that takes instructions to work out."""


@dataclass
class State:
    """The objects' whole-number attributes, which become cells."""

    program: Program
    cells: dict[tuple[int, str], Cell] = field(default_factory=dict)
    first_values: dict[int, int] = field(default_factory=dict)

    def attribute(self, owner: object, name: str) -> Any:
        value = getattr(owner, name)
        if isinstance(owner, Event | Corrections) and not callable(value):
            return Port(name, isinstance(owner, Corrections))
        if type(value) is not int or isinstance(owner, Design):
            return value
        if (key := (id(owner), name)) not in self.cells:
            self.cells[key] = Cell(self.program.variable())
            self.first_values[self.cells[key].address] = value
        return self.cells[key]


@dataclass
class Scope:
    """One call of one function."""

    state: State
    module_names: dict[str, Any]
    names: dict[str, Any]

    def meaning(self, node: ast.expr) -> Any:
        """A `Cell`, a `Port`, `Computed`, or the Python value if that is known already."""
        if isinstance(node, ast.Name):
            for names in (self.names, self.module_names, vars(builtins)):
                if node.id in names:
                    return names[node.id]
            raise NameError(node.id)
        if isinstance(node, ast.Attribute):
            return self.state.attribute(self.meaning(node.value), node.attr)
        if isinstance(node, ast.Call) and hasattr(self.meaning(node.func), "__func__"):
            return Computed  # a method may change its object
        parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
        if any(is_live(self.meaning(part)) for part in parts):
            return Computed
        return eval(compile(ast.Expression(node), "tracker", "eval"), self.module_names, self.names)


def is_live(meaning: object) -> bool:
    """Whether it is known only while the program runs."""
    return meaning is Computed or isinstance(meaning, Cell | Port)
