"""The options that choose the payload's scrambling sequence."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from plh.codes.payload import gold_root
from plh.errors import PlhError
from plh_cli.groups import Group


@dataclass(frozen=True)
class Scrambling(Group):
    root: Annotated[
        int | None,
        Option(
            help="The payload scrambler's root, 1 to 262143.  [default: 1, or a recording's own]"
        ),
    ] = None
    gold: Annotated[
        int | None, Option(help="The scrambler's Gold sequence index, instead of --root.")
    ] = None

    def chosen_root(self, default: int = 1) -> int:
        if self.gold is None:
            return default if self.root is None else self.root
        if self.root is not None:
            raise PlhError("--root and --gold say the same thing; give one of them")
        return gold_root(self.gold)
