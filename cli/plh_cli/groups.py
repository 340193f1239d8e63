"""Options that travel together, defined once for every command that takes them."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any

from typer import Context

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.builtin import load_code
from plh.codes.codebook import Codebook
from plh.errors import PlhWarning
from plh_cli import options


class Group:
    """A dataclass whose fields are options. A subclass may add some, or change a default."""


@dataclass(frozen=True)
class ArithmeticOptions(Group):
    code: options.Code = "paper"
    alpha: options.Alpha = None
    metric: options.Metric = None
    input_bits: options.InputBits = 8
    precision: options.Precision = None

    @cached_property
    def book(self) -> Codebook:
        return load_code(self.code)

    @cached_property
    def arithmetic(self) -> Arithmetic:
        return Arithmetic(self.book, self.alpha, self.input_bits, self.metric, self.widths)

    @property
    def widths(self) -> str:
        """The option may be repeated."""
        return ",".join(self.precision or ())


@dataclass(frozen=True)
class FrameOptions(ArithmeticOptions):
    """For a command that makes or receives whole frames."""

    pilots: options.Pilots = False

    @cached_property
    def book(self) -> Codebook:
        return load_code(self.code, self.pilots)


@dataclass(frozen=True)
class StandardFrameOptions(FrameOptions):
    """For a command that measures a receiver, by default on the standard's frames."""

    code: options.Code = "dvbs2x"


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each `Group` parameter as its options, and hand the command the group whole."""
    own = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(one.annotation).parameters
        for name, one in own.items()
        if inspect.isclass(one.annotation) and issubclass(one.annotation, Group)
    }
    flat = [part for name, one in own.items() for part in groups.get(name, {name: one}).values()]
    signature = inspect.Signature(sorted(flat, key=lambda one: one.default is not one.empty))

    @wraps(command)
    def flattened(*arguments: Any, **keywords: Any) -> None:
        values = signature.bind(*arguments, **keywords).arguments
        for name, members in groups.items():
            given = {key: values.pop(key) for key in members if key in values}
            values[name] = own[name].annotation(**given)
        command(**values)

    flattened.__signature__ = signature  # type: ignore[attr-defined]
    flattened.__annotations__ = {one.name: one.annotation for one in flat}
    return flattened


def was_given(context: Context, name: str) -> bool:
    """Whether the command line has the option whose parameter is `name`."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def warn_unused(context: Context, *names: str, when: str) -> None:
    """Warn of each of these options that was given. `when` reads on from "has no effect"."""
    for option in context.command.params:
        if option.name in names and was_given(context, option.name):
            warnings.warn(f"{option.opts[-1]} has no effect {when}", PlhWarning, stacklevel=2)
