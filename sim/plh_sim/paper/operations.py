"""Real operations for one word, averaged over a code's lengths. Sign flips are free."""

from collections.abc import Mapping

import numpy as np

from plh.codes.builtin import load_code
from plh_sim.paper.lab import Lab
from plh_sim.paper.published import OPERATIONS
from plh_sim.paper.section import Claim, Section, listed

Counts = Mapping[str, tuple[float, float, float]]
"""Additions, products and square roots from a table, by decoder."""

_STANDARD_LENGTH = 64


def by_the_papers_formulas(lengths: np.ndarray) -> Counts:
    mean, longest = float(lengths.mean()), int(lengths.max())
    return {
        "standard": (2 * _STANDARD_LENGTH - 1, 2, 1),
        "Strategy 1": (2 * mean - 1, 2, 0),
        "Strategy 2": (2 * longest - 4, 2 * (longest - mean), 1),
    }


def counted_in_full(lengths: np.ndarray) -> Counts:
    """|S|² takes 2(L - 1) additions for S, then two squares and their sum."""
    tails = lengths.max() - lengths
    # Each symbol of T takes two squares and two additions. T is then weighted, if there is any.
    additions = float(np.mean(2 * lengths - 1 + 2 * tails))
    products = float(np.mean(2 + 2 * tails + (tails > 0)))
    return {
        "standard": (2 * _STANDARD_LENGTH - 1, 2, 1),
        "Strategy 1": (float(np.mean(2 * lengths - 1)), 2 + 1, 0),
        "Strategy 2": (additions, products, 1),
    }


def section(lab: Lab) -> Section:
    paper, short = load_code("paper").lengths, load_code("short").lengths
    formulas, full = by_the_papers_formulas(paper), counted_in_full(paper)
    sources: dict[tuple[str, str], Counts] = {
        ("paper", "as printed"): OPERATIONS,
        ("paper", "the paper's formulas"): formulas,
        ("paper", "in full"): full,
        ("short", "in full"): counted_in_full(short),
    }
    rows = [
        {"code": code, "count": source, "decoder": decoder}
        | dict(zip(("additions", "products", "table_reads"), counts, strict=True))
        for (code, source), table in sources.items()
        for decoder, counts in table.items()
    ]
    totals = {decoder: sum(counts) for decoder, counts in full.items()}
    claims = [
        Claim(
            f"Additions, products and table reads per word are {_spelled(OPERATIONS)}.",
            "Its formulas give each within 2, at the code's own lengths.",
            _spelled(formulas),
            bool(np.abs(np.subtract([*formulas.values()], [*OPERATIONS.values()])).max() <= 2),
            "The paper rounds the mean length to 30. Counting every operation, the weights "
            f"1/L^α and β/N0 included, gives {_spelled(full)}.",
        ),
        Claim(
            "Strategy 1 takes much the least work.",
            "Counted in full, it takes under two thirds of the operations of either other.",
            listed(f"{decoder} {total:.0f}" for decoder, total in totals.items()),
            totals["Strategy 1"] < 2 / 3 * min(totals["standard"], totals["Strategy 2"]),
        ),
    ]
    return Section(
        "Operations",
        "Real operations for each candidate word, with no work shared between words. "
        "Multiplying by a header symbol is only a swap and a sign, and is not counted.",
        {"operations": rows},
        claims=claims,
    )


def _spelled(table: Counts) -> str:
    return "; ".join(
        f"{listed(f'{count:.0f}' for count in counts)} for {decoder}"
        for decoder, counts in table.items()
    )
