"""Strategy 1's gap against α."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, gap_db, gap_rows
from plh_sim.paper.published import BEST_ALPHA, MODCODS, SAFE_ALPHAS
from plh_sim.paper.section import Claim, Section, db, listed


def section(lab: Lab) -> Section:
    alphas = lab.pick([tenths / 10 for tenths in range(13)], [0.3, 0.4, 0.5, 0.7, 1.0])
    fixed_alphas = lab.pick([0.3, 0.5, 0.7, 1.0], [0.5])
    golden = {alpha: lab.gaps("float", MODCODS, alpha=alpha) for alpha in alphas}
    fixed = {alpha: lab.gaps("fixed", MODCODS, alpha=alpha) for alpha in fixed_alphas}

    figure, (axes,) = drawing.panels(xlabel="α", ylabel=drawing.GAP_AXIS)
    for place, modcod in enumerate(MODCODS):
        drawing.modcod_curve(axes, modcod, alphas, [gap_db(golden[a][place]) for a in alphas])
        heights = [gap_db(points[place]) for points in fixed.values()]
        axes.plot(fixed_alphas, heights, color=drawing.modcod_colour(modcod), **drawing.RINGS)
    axes.plot([], [], color="k", label="8-bit fixed point", **drawing.RINGS)
    drawing.mark_zero_gap(axes)
    drawing.add_legend(figure, 3)

    measured = (*golden.items(), *fixed.items())
    return Section(
        "The choice of α",
        "A gap is the Es/N0 at which the CER falls to 1e-5, less the ModCod's LDPC threshold. "
        "A negative one means that the header still decodes where its payload fails.",
        {"gap-by-alpha": [row for a, points in measured for row in gap_rows(points, alpha=a)]},
        {"gap-by-alpha": figure},
        claims({alpha: list(map(gap_db, points)) for alpha, points in golden.items()}),
    )


def claims(gaps: Mapping[float, Sequence[float]]) -> list[Claim]:
    """From the gaps of the four ModCods at each α, in rising order of α."""
    low, high = SAFE_ALPHAS
    worst = {alpha: max(four) for alpha, four in gaps.items()}
    worst_inside = max(gap for alpha, gap in worst.items() if low <= alpha <= high)
    negative = [alpha for alpha, gap in worst.items() if gap < 0]
    best = min(worst, key=lambda alpha: worst[alpha])
    above = [alpha for alpha in gaps if alpha >= high]
    changes = [last - first for first, last in zip(gaps[high], gaps[above[-1]], strict=True)]
    trades = all(
        gaps[b][-1] < gaps[a][-1] and all(gaps[b][n] > gaps[a][n] for n in range(3))
        for a, b in pairwise(above)
    )
    return [
        Claim(
            "All four gaps are negative for α from 0.3 to 0.7.",
            "The same, at each α measured.",
            f"The worst is {db(worst_inside)}",
            worst_inside < 0,
            f"All four are negative at α = {listed(negative) or 'none'}.",
        ),
        Claim(
            "The worst of the four gaps is least at α = 0.5.",
            "No other α measured gives a lower one.",
            f"Least at α = {best:g}: {db(worst[best])}; at 0.5 it is {db(worst[BEST_ALPHA])}",
            best == BEST_ALPHA,
            "The optimum is where the curves of ModCods 1 and 6 cross, "
            "which moves with the words chosen.",
        ),
        Claim(
            "Above α = 0.7, ModCod 6 gains and the other three lose.",
            "The same, at each step.",
            f"From α = 0.7 to {above[-1]:g} the gaps move by {listed(map(db, changes))}",
            trades,
        ),
    ]
