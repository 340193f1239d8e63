"""What each part of the report consists of."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from plh_sim.export import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Claim:
    claim: str
    """What the paper says, in our words."""
    test: str
    """What must hold for it to count as reproduced."""
    measured: str
    reproduced: bool
    remark: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    method: str
    tables: Mapping[str, Sequence[Record]]
    """Rows, by the name of their CSV file."""
    plots: Mapping[str, "Figure"] = field(default_factory=dict)
    claims: Sequence[Claim] = ()
    findings: Sequence[str] = ()
    """Results on which the paper is silent."""


def db(gap: float) -> str:
    return f"{gap:+.2f} dB" if math.isfinite(gap) else "none"


def listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))
