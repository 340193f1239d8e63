"""Which words are mistaken for which, with each ModCod at its own threshold."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from plh.codes.builtin import load_code
from plh.codes.codebook import Codebook
from plh.decoders.golden import FloatDecoder
from plh_sim.channel import Channel
from plh_sim.paper import drawing
from plh_sim.paper.lab import Lab, threshold_db
from plh_sim.paper.section import Section
from plh_sim.rates.trials import share_trials

_LEAST_SHARE = 1e-3


def section(lab: Lab) -> Section:
    figure, row = drawing.panels(2, xlabel="ModCod decided", ylabel="ModCod sent")
    rows, findings = [], []
    for axes, code in zip(row, map(load_code, ("paper", "short")), strict=True):
        rates = np.array([_mistakes(lab, code, word.id) for word in code.words])
        shares = rates / rates.sum(axis=1, keepdims=True)
        edges = (0.5, len(code) + 0.5)
        image = axes.imshow(
            np.ma.masked_less(shares, _LEAST_SHARE),
            cmap="viridis_r",
            norm="log",
            vmin=_LEAST_SHARE,
            vmax=1,
            extent=(*edges, edges[1], edges[0]),
        )
        axes.set_title(f"Code {code.name}, α = {code.alpha:g}", fontsize=10)
        axes.grid(False)
        rows += [
            {
                "code": code.name,
                "sent": int(code.ids[sent]),
                "decided": int(code.ids[decided]),
                "rate": float(rates[sent, decided]),
                "share": float(shares[sent, decided]),
            }
            for sent, decided in np.argwhere(shares >= _LEAST_SHARE)
        ]
        findings.append(_finding(code, rates))
    figure.colorbar(image, ax=row, label="Share of the sent word's errors", shrink=0.8)
    return Section(
        "Which words are mistaken for which",
        "Strategy 1, with each ModCod at its own LDPC threshold. Each row sums to 1, and shares "
        "under 0.1% are left out.",
        {"confusions": rows},
        {"confusions": figure},
        findings=findings,
    )


def _mistakes(lab: Lab, code: Codebook, modcod: int) -> NDArray[np.float64]:
    channel = Channel(code, modcod, threshold_db(modcod))
    plan = replace(lab.plan, trials=lab.pick(32_768, 256))
    (trials,) = share_trials({"float": FloatDecoder(code)}, channel, plan)
    return trials.mistakes("float")


def _finding(code: Codebook, rates: NDArray[np.float64]) -> str:
    sent, decided = np.unravel_index(rates.argmax(), rates.shape)
    longer = code.lengths > code.lengths[:, None]
    mostly_longer = np.sum(np.sum(rates * longer, axis=1) > rates.sum(axis=1) / 2)
    return (
        f"In “{code.name}”, {mostly_longer} of {len(code)} words are mostly taken for a longer "
        f"one. The commonest mistake is ModCod {code.ids[sent]} taken for {code.ids[decided]}, "
        f"at a rate of {rates.max():.1e}."
    )
