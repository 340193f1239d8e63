"""What a design costs, read from the tools' reports."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from plh_hdl.synthesis.targets import Family

# Primitives that take up several LUTs, or two 18-kbit blocks.
_SITES = {
    "RAM16SDP2": 2,
    "RAM16SDP4": 4,
    "RAM32M": 4,
    "RAM64M": 4,
    "RAM32X1D": 2,
    "RAM64X1D": 2,
    "RAM128X1S": 2,
    "RAM128X1D": 4,
    "RAM256X1S": 4,
    "RAMB36E1": 2,
}


@dataclass(frozen=True)
class Size:
    luts: int
    ffs: int
    brams: int
    dsps: int


@dataclass(frozen=True)
class CriticalPath:
    start: str
    end: str
    logic_ns: float
    routing_ns: float


@dataclass(frozen=True)
class Report:
    target: str
    device: str
    luts: int
    """Logic cells on iCE40. The four counts are the core's own, without any wrapper."""
    ffs: int
    brams: int
    dsps: int
    tools: dict[str, str]
    fmax_mhz: float | None = None
    """The best over the seeds; None if the design was not placed."""
    fmax_by_seed: dict[int, float] = field(default_factory=dict)
    critical_path: CriticalPath | None = None
    wrapper: Size | None = None
    """What was added to fit the package's pins."""
    fmax_median_mhz: float | None = None
    """The median over the seeds, which is what one run of the placer can be expected to give."""


def count(family: Family, cells: Mapping[str, int], log: str = "") -> Size:
    """`cells` are Yosys's by type, and `log` is nextpnr's."""

    def total(pattern: str, kinds: Mapping[str, int]) -> int:
        return sum(n * _SITES.get(k, 1) for k, n in kinds.items() if re.fullmatch(pattern, k))

    used = {k: n for k, (n, _) in utilisation(log).items()} if family.counts_packed else cells
    return Size(
        total(family.luts, used),
        total(family.ffs, cells),
        total(family.brams, used),
        total(family.dsps, used),
    )


def utilisation(log: str) -> dict[str, tuple[int, int]]:
    """Used and available sites by kind. nextpnr prints them even if it then fails."""
    rows = re.findall(r"(?m)^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    return {kind: (int(used), int(available)) for kind, used, available in rows}


def fmax_mhz(timing: Mapping[str, Any]) -> float:
    return round(min(clock["achieved"] for clock in timing["fmax"].values()), 1)


def critical_path(timing: Mapping[str, Any]) -> CriticalPath:
    """The slowest path between two registers."""
    clocked = (p for p in timing["critical_paths"] if "<async>" not in (p["from"], p["to"]))
    steps = max((p["path"] for p in clocked), key=lambda path: sum(s["delay"] for s in path))
    wires = [step for step in steps if step["type"] == "routing"]
    routing = sum(step["delay"] for step in wires)
    logic = sum(step["delay"] for step in steps) - routing
    start, end = wires[0]["net"], steps[-1]["to"]["cell"]
    return CriticalPath(_signal(start), _signal(end), round(logic, 2), round(routing, 2))


def _signal(name: str) -> str:
    """Yosys names a cell after a signal near it, followed by the cells between."""
    return re.split(r"_(?:SB_|TRELLIS_|LUT\d|CCU2C|PFUMX|L6MUX|DFF|ALU_|MUX2_)|\$", name)[0] or name
