"""A verdict follows the numbers: each can go either way."""

import math

import numpy as np
import pytest

from plh_sim.paper import alpha, frequency, operations, strategy2
from plh_sim.paper.published import OPERATIONS, STRATEGY_2_GAPS_DB

AS_CLAIMED = {
    0.3: [-1.5, -1.6, -2.5, -0.9],
    0.5: [-1.3, -1.5, -2.5, -2.0],
    0.7: [-1.0, -1.3, -2.4, -2.8],
    1.0: [-0.4, -0.8, -2.1, -3.7],
}
PUBLISHED = np.array([*STRATEGY_2_GAPS_DB.values()])


@pytest.mark.parametrize(
    ("changes", "verdicts"),
    [
        ({}, [True, True, True]),
        ({0.3: [-1.5, -1.6, -2.5, math.inf]}, [False, True, True]),
        ({0.3: [-1.5, -1.6, -2.5, -1.4]}, [True, False, True]),
        ({1.0: [-0.4, -0.8, -2.6, -3.7]}, [True, True, False]),
    ],
)
def test_claims_on_alpha(changes, verdicts):
    assert [claim.reproduced for claim in alpha.claims(AS_CLAIMED | changes)] == verdicts


def test_a_better_gap_than_the_papers_is_not_called_reproduced():
    claims = strategy2.gap_claims(np.add(PUBLISHED, [0.2, -0.2, -0.3, 0.3]), PUBLISHED)
    assert [claim.reproduced for claim in claims] == [True, True, False, False, True]
    assert "0.30 dB better" in claims[2].remark and "0.30 dB worse" in claims[3].remark


@pytest.mark.parametrize(("step", "holds"), [(0.05, True), (0.2, False)])
def test_claims_on_strategy_2(step, holds):
    assert strategy2.beta_claim({0.1: PUBLISHED - step, 0.2: PUBLISHED}).reproduced == holds
    assert strategy2.estimate_claim(PUBLISHED, PUBLISHED + step, PUBLISHED).reproduced == holds
    assert strategy2.comparison_claim(PUBLISHED + step, {0.5: PUBLISHED + 0.1}).reproduced == holds


def test_the_papers_formulas_give_its_table_at_a_mean_length_of_30():
    assert operations.by_the_papers_formulas(np.array([64, 13, 13])) == OPERATIONS


def test_operations_counted_in_full():
    # By hand: a word of 3 takes 5 additions and 2 squares. One of 1 with a tail of 2 takes
    # 1 + 3 + 1 additions and 2 + 4 + 1 products.
    counts = operations.counted_in_full(np.array([3, 1]))
    assert (counts["Strategy 1"], counts["Strategy 2"]) == ((3, 3, 0), (5, 4.5, 1))


def test_frequency_tolerance_is_where_the_gap_reaches_0():
    assert "up to 0.0025 " in frequency.tolerance([0, 0.002, 0.004], [-2, -1, 3])
    assert "beyond 0.002 " in frequency.tolerance([0, 0.002], [-2, -1])
