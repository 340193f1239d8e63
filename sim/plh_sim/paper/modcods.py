"""The gap of every ModCod, where the paper tests four."""

from typing import Any

from plh.codes.builtin import load_code
from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, gap_db, gap_rows, threshold_db
from plh_sim.paper.section import Section
from plh_sim.rates.gap import GapPoint

CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "Strategy 1, α = 0.3": ("float", {"alpha": 0.3}),
    "Strategy 1, α = 0.5": ("float", {"alpha": 0.5}),
    "Strategy 1, α = 0.7": ("float", {"alpha": 0.7}),
    "Strategy 2": ("strategy2", {}),
    "Strategy 1 on the code short": ("float", {"code": "short"}),
    "Normalised metric on the code compact": ("float", {"code": "compact"}),
}


def section(lab: Lab) -> Section:
    modcods = lab.pick(load_code("paper").ids.tolist(), [1, 6, 7])
    figure, (axes,) = drawing.panels(xlabel="ModCod", ylabel="Es/N0 for a CER of 1e-5 (dB)")
    rows, findings = [], []
    for place, (case, (decoder, settings)) in enumerate(CASES.items()):
        points = lab.gaps(decoder, modcods, **settings)
        needed = [gap_db(point) + threshold_db(point.modcod) for point in points]
        axes.plot(modcods, needed, ".-", linewidth=1, color=f"C{place}", label=case)
        rows += gap_rows(points, case=case)
        worst = max(points, key=gap_db)
        findings.append(
            f"{case}: the worst gap of {len(points)} ModCods is {_with_interval(worst)}, "
            f"for ModCod {worst.modcod}."
        )
    thresholds = [threshold_db(modcod) for modcod in modcods]
    axes.plot(modcods, thresholds, "k_", markersize=10, label="LDPC threshold")
    drawing.add_legend(figure, 3)
    return Section(
        "Every ModCod",
        "A header is safe where its curve lies under the threshold. The paper's code leaves the "
        "strong ModCods a wide margin, which the code “short” spends to bring the mean length "
        f"down to {load_code('short').mean_length:.1f} symbols. The code “compact” is designed "
        "for the normalised metric, which is not the paper's, and keeps a margin of 1 dB with "
        f"{load_code('compact').mean_length:.1f} symbols.",
        {"gap-by-modcod": rows},
        {"gap-by-modcod": figure},
        findings=findings,
    )


def _with_interval(point: GapPoint) -> str:
    if point.high_db is None or point.esn0_db is None:
        return f"unknown ({point.outcome})"
    return f"{gap_db(point):+.2f} ±{point.high_db - point.esn0_db:.2f} dB"
