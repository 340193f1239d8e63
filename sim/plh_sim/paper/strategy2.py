"""Strategy 2: its gaps, the choice of β, and known against estimated noise."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, cer_rows, gap_db, gap_rows
from plh_sim.paper.published import BETA, MODCODS, STRATEGY_2_GAPS_DB
from plh_sim.paper.section import Claim, Section, db, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NEAR_DB = 0.25
_SAME_DB = 0.1
_SPANS_DB = {1: (-7, -2.5), 6: (-3, 3)}
_FORMS: dict[str, tuple[str, dict[str, Any]]] = {
    "known noise": ("strategy2", {}),
    "estimated noise": ("strategy2-blind", {}),
    "estimated, presuming PSK": ("strategy2-blind", {"presume_psk": True}),
    "known noise, β/σ² as written": ("strategy2", {"as_written": True}),
}
_STYLES: tuple[dict[str, Any], ...] = ({}, drawing.RINGS, {"ls": "", "marker": "x"}, {"ls": ":"})


def section(lab: Lab) -> Section:
    known, blind, presumed, written = (
        [gap_db(point) for point in lab.gaps(decoder, MODCODS, **settings)]
        for decoder, settings in _FORMS.values()
    )
    summary = [
        {
            "modcod": modcod,
            "paper_db": STRATEGY_2_GAPS_DB[modcod],
            "known_noise_db": known[place],
            "estimated_noise_db": blind[place],
            "presuming_psk_db": presumed[place],
            "as_written_db": written[place],
        }
        for place, modcod in enumerate(MODCODS)
    ]
    betas = lab.pick([twentieths / 20 for twentieths in range(9)], [0.1, 0.2, 0.3])
    sweep = {beta: lab.gaps("strategy2", MODCODS, beta=beta) for beta in betas}
    by_beta = {beta: list(map(gap_db, points)) for beta, points in sweep.items()}
    noise_figure, noise_rows = _noise_curves(lab)
    first = {a: list(map(gap_db, lab.gaps("float", MODCODS, alpha=a))) for a in (0.5, 0.7)}
    return Section(
        "Strategy 2",
        "It picks the largest |S| + min(β/N0, 0.3) T, where T is the energy after the word. The "
        "paper prints β/σ², twice that weight, with no cap. The blind form takes the signal and "
        "noise powers from the second and fourth moments of 8192 symbols of earlier payload.",
        {
            "strategy2-gaps": summary,
            "gap-by-beta": [row for b, points in sweep.items() for row in gap_rows(points, beta=b)],
            "strategy2-cer": noise_rows,
        },
        {"gap-by-beta": _beta_figure(by_beta), "strategy2-cer": noise_figure},
        [
            *gap_claims(known, written),
            beta_claim(by_beta),
            estimate_claim(known, blind, presumed),
            comparison_claim(known, first),
        ],
    )


def gap_claims(known: Sequence[float], written: Sequence[float]) -> list[Claim]:
    claims = []
    for (modcod, theirs), ours in zip(STRATEGY_2_GAPS_DB.items(), known, strict=True):
        is_near = abs(ours - theirs) <= _NEAR_DB
        remark = (
            f"Ours is {abs(ours - theirs):.2f} dB {'better' if ours < theirs else 'worse'}. The "
            "likely cause is the words: the paper's are not published, and ours have more "
            "distance than its bound asks for."
        )
        claim = f"Strategy 2's gap for ModCod {modcod} is {db(theirs)}."
        test = f"Within {_NEAR_DB} dB either way, with the weight β/N0."
        claims.append(Claim(claim, test, db(ours), is_near, "" if is_near else remark))
    pairs = zip(written, STRATEGY_2_GAPS_DB.values(), strict=True)
    as_written = Claim(
        "Those gaps come from the weight β/σ², with β = 0.2.",
        f"All four within {_NEAR_DB} dB, with that weight.",
        listed(map(db, written)),
        all(abs(ours - theirs) <= _NEAR_DB for ours, theirs in pairs),
        "The paper's table fits N0 = 2σ² in place of σ², so that is our default. "
        "“None” means that the CER was not seen to reach 1e-5 before it rose again.",
    )
    return [*claims, as_written]


def beta_claim(gaps: Mapping[float, Sequence[float]]) -> Claim:
    best = [min(gaps, key=lambda beta: gaps[beta][place]) for place in range(len(MODCODS))]
    costs = [gaps[BETA][place] - gaps[beta][place] for place, beta in enumerate(best)]
    compromise = min(gaps, key=lambda beta: max(gaps[beta]))
    return Claim(
        "β = 0.2 is the best value for every ModCod.",
        f"For each, no other β measured is better by more than {_SAME_DB} dB.",
        f"For ModCods {listed(MODCODS)}, 0.2 costs {listed(map(db, costs))}",
        max(costs) <= _SAME_DB,
        "β favours short words at the expense of long ones, so it is a compromise, as α is. "
        f"The worst of the four gaps is least at β = {compromise:g}. "
        "A curve turns flat where β/N0 reaches the cap.",
    )


def estimate_claim(
    known: Sequence[float], blind: Sequence[float], presumed: Sequence[float]
) -> Claim:
    losses, psk_losses = np.subtract(blind, known), np.subtract(presumed, known)
    return Claim(
        "An estimate of the noise does as well as its true value.",
        f"All four gaps within {_SAME_DB} dB.",
        f"They move by {listed(map(db, losses))}",
        bool(np.abs(losses).max() <= _SAME_DB),
        "The estimator is told the constellation of the payload that it measures, as a receiver "
        "is once it has decoded a header. Presuming PSK instead, which is wrong for ModCod 6, "
        f"moves them by {listed(map(db, psk_losses))}.",
    )


def comparison_claim(second: Sequence[float], first: Mapping[float, Sequence[float]]) -> Claim:
    """`first` has Strategy 1's gaps by α."""
    means = " and ".join(f"{db(fmean(gaps))} at α = {alpha}" for alpha, gaps in first.items())
    differences = "; ".join(
        f"{listed(map(db, np.subtract(second, gaps)))} at α = {alpha}"
        for alpha, gaps in first.items()
    )
    return Claim(
        "Strategy 2 does a little better than Strategy 1.",
        "Its mean gap over the four ModCods is lower, at both of the α that the paper suggests.",
        f"{db(fmean(second))}, against {means}",
        all(fmean(second) < fmean(gaps) for gaps in first.values()),
        f"Strategy 2's gap less Strategy 1's, for ModCods {listed(MODCODS)}: {differences}.",
    )


def _beta_figure(gaps: Mapping[float, Sequence[float]]) -> "Figure":
    figure, (axes,) = drawing.panels(xlabel="β, in min(β/N0, 0.3)", ylabel=drawing.GAP_AXIS)
    for place, modcod in enumerate(MODCODS):
        drawing.modcod_curve(axes, modcod, list(gaps), [four[place] for four in gaps.values()])
        colour = drawing.modcod_colour(modcod)
        axes.plot(BETA, STRATEGY_2_GAPS_DB[modcod], "*", color=colour, markersize=11)
    axes.plot([], [], "k*", markersize=11, label="the paper's value")
    drawing.mark_zero_gap(axes)
    drawing.add_legend(figure, 3)
    return figure


def _noise_curves(lab: Lab) -> tuple["Figure", list[dict[str, object]]]:
    figure, row = drawing.cer_panels(2, lowest=1e-8)
    rows = []
    for axes, (modcod, span) in zip(row, _SPANS_DB.items(), strict=True):
        grid = np.linspace(*span, lab.pick(10 if modcod == 1 else 7, 2))
        for place, (form, (decoder, settings)) in enumerate(_FORMS.items()):
            points = lab.cer(decoder, modcod, grid, **settings)
            drawing.cer_curve(axes, points, form, color=f"C{place}", **_STYLES[place])
            rows += cer_rows(points, form=form)
        drawing.mark_threshold(axes, modcod)
    drawing.add_legend(figure, 3)
    return figure, rows
