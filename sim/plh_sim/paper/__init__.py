"""The results of Morini, Ugolini and Colavolpe, "Decoding of Variable Length PLH Codes", again."""

from collections.abc import Callable, Iterable

from plh.errors import PlhError, brief
from plh_sim.paper import (
    alpha,
    confusions,
    curves,
    fixed_point,
    floor,
    frequency,
    lengths,
    modcods,
    normalised,
    operations,
    strategy2,
)
from plh_sim.paper.lab import Lab
from plh_sim.paper.report import report_files
from plh_sim.paper.section import Claim, Section

__all__ = ["SECTIONS", "Claim", "Lab", "Section", "report_files", "reproduce"]

SECTIONS: dict[str, Callable[[Lab], Section]] = {
    "lengths": lengths.section,
    "curves": curves.section,
    "alpha": alpha.section,
    "strategy2": strategy2.section,
    "normalised": normalised.section,
    "operations": operations.section,
    "fixed-point": fixed_point.section,
    "modcods": modcods.section,
    "floor": floor.section,
    "frequency": frequency.section,
    "confusions": confusions.section,
}


def reproduce(
    lab: Lab,
    names: Iterable[str] = SECTIONS,
    progress: Callable[[str], None] = lambda _: None,
) -> dict[str, Section]:
    """The named sections, in the order of the report."""
    wanted = list(names)
    for name in wanted:
        if name not in SECTIONS:
            raise PlhError(f"unknown section {brief(name)}; give any of {', '.join(SECTIONS)}")
    ordered = [name for name in SECTIONS if name in wanted]
    sections = {}
    for place, name in enumerate(ordered, start=1):
        progress(f"Section {place} of {len(ordered)}: {name}")
        sections[name] = SECTIONS[name](lab)
    return sections
