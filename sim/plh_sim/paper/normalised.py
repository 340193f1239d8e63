"""The normalised metric, which is not the paper's, beside the paper's two strategies."""

from typing import Any

import numpy as np

from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, cer_rows, gap_db, gap_rows
from plh_sim.paper.published import MODCODS
from plh_sim.paper.section import Section, db, listed

CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "Strategy 1": ("float", {}),
    "Strategy 2, told the signal and noise powers": ("strategy2", {}),
    "Normalised metric (not in the paper)": ("float", {"metric": "normalised"}),
}
_SPANS_DB = {1: (-7.0, -2.5), 6: (-2.0, 5.5)}


def section(lab: Lab) -> Section:
    figure, row = drawing.cer_panels(len(_SPANS_DB), 1e-8)
    curves, gaps, findings = [], [], []
    for place, (case, (decoder, settings)) in enumerate(CASES.items()):
        for axes, (modcod, span) in zip(row, _SPANS_DB.items(), strict=True):
            grid = np.linspace(*span, lab.pick(10, 3)).round(2)
            points = lab.cer(decoder, modcod, grid, **settings)
            drawing.cer_curve(axes, points, case, color=f"C{place}")
            curves += cer_rows(points, case=case)
        found = lab.gaps(decoder, MODCODS, **settings)
        gaps += gap_rows(found, case=case)
        values = listed(db(gap_db(point)) for point in found)
        findings.append(f"{case}: the gaps of ModCods {listed(MODCODS)} are {values}.")
    for axes, modcod in zip(row, _SPANS_DB, strict=True):
        drawing.mark_threshold(axes, modcod)
    drawing.add_legend(figure, 3)
    return Section(
        "The normalised metric",
        "This metric is not the paper's. It picks the largest -L^(2 - α) ln(1 - fit), where "
        "fit = |S|² / (L E) and E is the energy of the word's own symbols. Like Strategy 1 it "
        "needs only the window, and the core can compute it. Both use α = 0.5 here.",
        {"three-decoders": curves, "three-decoders-gaps": gaps},
        {"three-decoders": figure},
        findings=findings,
    )
