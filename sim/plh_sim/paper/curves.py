"""Strategy 1's error rate for ModCods 1 and 6, beside the two baselines."""

from itertools import pairwise

import numpy as np

from plh_sim.paper import drawing, published
from plh_sim.paper.lab import Lab, cer_rows, gap_db
from plh_sim.paper.section import Claim, Section, db, listed

ALPHAS = (0.3, 0.5, 0.7, 1.0)
_SPANS_DB = {1: (-8, -2), 6: (-8, 8)}


def section(lab: Lab) -> Section:
    figure, row = drawing.cer_panels(2, lowest=1e-8)
    rows, simple = [], {}
    for axes, (modcod, span) in zip(row, _SPANS_DB.items(), strict=True):
        grid = np.linspace(*span, lab.pick(13 if modcod == 1 else 17, 3))
        for place, alpha in enumerate(ALPHAS):
            points = lab.cer("float", modcod, grid, alpha=alpha)
            drawing.cer_curve(axes, points, f"Strategy 1, α = {alpha:g}", color=f"C{place}")
            rows += cer_rows(points, alpha=alpha)
        fixed = lab.cer("fixed", modcod, grid, alpha=published.BEST_ALPHA)
        drawing.cer_curve(axes, fixed, "8-bit fixed point, α = 0.5", color="C1", **drawing.RINGS)
        standard = lab.cer("standard", modcod, grid[grid <= 0])
        drawing.cer_curve(axes, standard, "standard", color="k", linestyle="--")
        simple[modcod] = lab.cer("simple", modcod, grid)
        drawing.cer_curve(axes, simple[modcod], "simple", color="C4", ls=":", marker="x")
        drawing.mark_threshold(axes, modcod)
        rows += cer_rows(fixed, alpha=published.BEST_ALPHA)
        rows += cer_rows(standard + simple[modcod], alpha=None)
    drawing.add_legend(figure, 5)
    return Section(
        "Strategy 1 against the baselines",
        "Strategy 1 picks the largest |S|² / L^α. “standard” sends one of the standard's 64-symbol "
        "words. “simple” is sent the variable words but correlates over all 64 symbols.",
        {"strategy1-cer": rows},
        {"strategy1-cer": figure},
        _claims(lab, min(point.cer for point in simple[6])),
    )


def _claims(lab: Lab, least_simple_cer: float) -> list[Claim]:
    by_alpha = (map(gap_db, lab.gaps("float", (1, 6), alpha=alpha)) for alpha in ALPHAS)
    longest, shortest = zip(*by_alpha, strict=True)
    standard_1, standard_6 = map(gap_db, lab.gaps("standard", (1, 6)))
    (simple_1,) = map(gap_db, lab.gaps("simple", (1,)))
    at_alphas = f" at α = {listed(ALPHAS)}"
    return [
        Claim(
            "For ModCod 1, α matters little, and a larger one is worse.",
            "The gap rises at each step, by under 1 dB from α = 0.3 to 0.7.",
            f"Gaps of {listed(map(db, longest))}{at_alphas}",
            all(a < b for a, b in pairwise(longest)) and longest[2] - longest[0] < 1,
        ),
        Claim(
            "For ModCod 1, “standard” and “simple” do about equally well.",
            "Their gaps are within 0.25 dB.",
            f"{db(standard_1)} and {db(simple_1)}",
            abs(standard_1 - simple_1) <= 0.25,
            "At 64 symbols both codes are orthogonal.",
        ),
        Claim(
            "For ModCod 6, a larger α is better.",
            "The gap falls at each step.",
            f"Gaps of {listed(map(db, shortest))}{at_alphas}",
            all(a > b for a, b in pairwise(shortest)),
        ),
        Claim(
            "For ModCod 6, “simple” does badly.",
            "Its CER stays above 1e-5 up to 8 dB.",
            f"Its least CER is {least_simple_cer:.1e}",
            least_simple_cer > published.TARGET_CER,
        ),
        Claim(
            "For ModCod 6, “standard” is far more robust than the ModCod needs.",
            "Its gap is at least 3 dB below Strategy 1's at every α.",
            f"{db(standard_6)}, against {db(min(shortest))} at best",
            standard_6 <= min(shortest) - 3,
        ),
    ]
