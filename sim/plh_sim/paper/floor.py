"""Strong signals: the error floor of short words, and the failure of Strategy 2 as written."""

from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, cer_rows
from plh_sim.paper.modcods import CASES
from plh_sim.paper.published import TARGET_CER
from plh_sim.paper.section import Section
from plh_sim.rates.measure import CerPoint

_STRONGEST = 39


def section(lab: Lab) -> Section:
    figure, (left, right) = drawing.cer_panels(2, lowest=1e-24)
    rows, findings = [], []
    for place, (case, (decoder, settings)) in enumerate(CASES.items()):
        points = lab.cer(decoder, _STRONGEST, range(0, 31, lab.pick(2, 15)), **settings)
        drawing.cer_curve(left, points, case, color=f"C{place}")
        rows += cer_rows(points, case=case)
        findings.append(f"{case}: ModCod {_STRONGEST} has a CER of {_rate(points[-1])} at 30 dB.")
    drawing.mark_threshold(left, _STRONGEST)
    left.set_title(f"ModCod {_STRONGEST}: 256APSK payload imitates longer words", fontsize=10)

    grid = range(-6, 13, lab.pick(1, 9))
    capped = lab.cer("strategy2", 1, grid)
    written = lab.cer("strategy2", 1, grid, as_written=True)
    drawing.cer_curve(right, capped, "Strategy 2", color="C3")
    drawing.cer_curve(right, written, "Strategy 2, β/σ² as written", color="k", linestyle=":")
    drawing.mark_threshold(right, 1)
    right.set_title("ModCod 1: uncapped, the shortest words win", fontsize=10)
    drawing.add_legend(figure)
    rows += cer_rows(capped, case="Strategy 2") + cer_rows(written, case="Strategy 2 as written")

    served = [point.esn0_db for point in written if point.cer < TARGET_CER]
    span = f"only from {served[0]:g} to {served[-1]:g} dB" if served else "at no point"
    findings.append(
        f"As written, Strategy 2 keeps ModCod 1 under 1e-5 {span} of this grid. At {grid[-1]} dB "
        f"its CER is {_rate(written[-1])}; with the cap it is {_rate(capped[-1])}."
    )
    return Section(
        "Strong signals",
        "Without noise, payload can still match the rest of a longer word, so a short word's CER "
        "levels off. Strategy 2's weight on T grows with Es/N0 unless it is capped.",
        {"strong-signals": rows},
        {"strong-signals": figure},
        findings=findings,
    )


def _rate(point: CerPoint) -> str:
    return f"{point.cer:.2g}" if point.cer else f"under {point.high:.0e}"
