"""What plh raises. Each message is one line that names the cause and the cure."""

from numbers import Integral, Real
from types import UnionType


class PlhError(ValueError):
    """Bad input, an impossible option or a missing tool."""


class PlhWarning(UserWarning):
    """Input that works, but probably not as its author meant."""

    def __init__(self, message: str, for_commands: str | None = None) -> None:
        """`for_commands` is what a command prints in place of a message with Python's names."""
        super().__init__(message)
        self.for_commands = for_commands or message


def brief(value: object) -> str:
    """A user's value, quoted and cut to fit in a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def require_whole(what: str, value: object, low: int, high: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise PlhError(f"{what} is {brief(value)}; give a whole number from {low} to {high}")


def require_number(what: str, value: object, low: float, high: float) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or value < low or not value <= high:
        raise PlhError(f"{what} is {brief(value)}; give a number from {low:g} to {high:g}")


def require_type(what: str, value: object, kind: type | UnionType, wanted: str) -> None:
    if not isinstance(value, kind):
        raise PlhError(f"{what} is {brief(value)}; give {wanted}")


def require_seed(seed: object) -> None:
    require_whole("the seed", seed, 0, 2**63 - 1)
