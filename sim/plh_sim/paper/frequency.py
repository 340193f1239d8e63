"""How much carrier offset Strategy 1 tolerates. The paper takes the phase to be constant."""

from collections.abc import Sequence
from itertools import pairwise

from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, gap_db, gap_rows
from plh_sim.paper.published import MODCODS
from plh_sim.paper.section import Section


def section(lab: Lab) -> Section:
    offsets = lab.pick([step / 1000 for step in range(11)], [0.0, 0.005])
    sweep = {one: lab.gaps("float", MODCODS, alpha=0.5, frequency=one) for one in offsets}
    figure, (axes,) = drawing.panels(
        xlabel="Frequency offset (cycles per symbol)", ylabel=drawing.GAP_AXIS
    )
    findings = []
    for place, modcod in enumerate(MODCODS):
        gaps = [gap_db(four[place]) for four in sweep.values()]
        drawing.modcod_curve(axes, modcod, offsets, gaps)
        findings.append(f"ModCod {modcod} keeps a negative gap {tolerance(offsets, gaps)}.")
    drawing.mark_zero_gap(axes)
    drawing.add_legend(figure, 3)
    rows = [row for one, four in sweep.items() for row in gap_rows(four, frequency=one)]
    return Section(
        "Frequency offset",
        "An offset turns the phase along the word, which shrinks its sum and lets other words "
        "match. Long words suffer first. This is Strategy 1 at α = 0.5.",
        {"gap-by-frequency": rows},
        {"gap-by-frequency": figure},
        findings=findings,
    )


def tolerance(offsets: Sequence[float], gaps: Sequence[float]) -> str:
    """Where the gap first reaches 0, by a straight line between two points."""
    if gaps[0] >= 0:
        return "at no offset"
    for (near, below), (far, above) in pairwise(zip(offsets, gaps, strict=True)):
        if above >= 0:
            return f"up to {near + (far - near) * below / (below - above):.4f} cycles per symbol"
    return f"beyond {offsets[-1]:g} cycles per symbol"
