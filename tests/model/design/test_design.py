from dataclasses import replace

import numpy as np
import pytest

from closed_forms import correlated_pair, shorter_orthogonal_rival
from plh import PlhError
from plh.codes.constellations import constellation_points
from plh.design.bound import distance_needed, greedy_code
from plh.design.modes import Mode, System
from plh.design.modes_file import read_system
from plh.design.pairwise import PairwiseErrors
from plh.design.search import Search


def system_of(*thresholds, **settings):
    modes = (Mode(n, f"mode {n}", db, "QPSK") for n, db in enumerate(thresholds, start=1))
    return System("test", tuple(modes), **settings)


def test_the_bound_asks_for_the_papers_distances():
    thresholds = (-2.85, -2.03, 0.22, 5.13)
    assert [distance_needed(6, db, 1e-5) for db in thresholds] == [26, 21, 13, 5]
    assert distance_needed(6, -2.85, 1e-5, "qpsk") == 51


def test_greedy_cuts_each_word_where_its_distance_is_reached():
    code = greedy_code(read_system("paper"))
    assert [code.word(modcod).length for modcod in (1, 2, 3, 6)] == [57, 48, 33, 16]


def test_a_margin_is_a_lower_threshold():
    with_margin, lower = system_of(1, 4, 7, margin_db=2), system_of(-1, 2, 5)
    assert greedy_code(with_margin).lengths.tolist() == greedy_code(lower).lengths.tolist()


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("count", [2, 5, 100])
def test_greedy_reaches_the_bounds_distance_for_any_k(count, modulation):
    code = greedy_code(system_of(*[-1.0] * count), modulation, alpha=0.5)
    products = code.turns @ code.turns.conj().T
    np.fill_diagonal(products, 0)
    nearest = code.max_length - np.abs([products.real, products.imag]).max()
    bits = nearest / 2 if modulation == "bpsk" else nearest
    assert bits >= distance_needed((count - 1).bit_length(), -1.0, 1e-5, modulation)


@pytest.mark.parametrize("correlation", [0, 6, 14])
def test_the_pairwise_chance_is_marcums_for_one_length(correlation):
    chance = PairwiseErrors(constellation_points("QPSK"), 2.0).chance(0.5, 20, 20, correlation)
    assert 1 - 1e-9 <= chance / correlated_pair(20, correlation, 2.0) < 1.1


@pytest.mark.parametrize("alpha", [0.3, 1.0, 1.5])
def test_the_pairwise_chance_is_exact_for_a_shorter_orthogonal_rival(alpha):
    chance = PairwiseErrors(constellation_points("QPSK"), 0.0).chance(alpha, 32, 8, 0)
    assert chance == pytest.approx(shorter_orthogonal_rival(32, 8, alpha, 0.0))


def test_the_search_is_seeded_and_reports_its_progress():
    system, messages = system_of(0, 3, 6, 9, target=1e-3), []
    code = Search(system, seed=5, effort=0.02, progress=messages.append).run()
    assert code == Search(system, seed=5, effort=0.02).run()
    assert code != Search(system, seed=6, effort=0.02).run()
    assert f"mean length {code.mean_length:.2f}" in messages[-1]


def test_the_search_keeps_the_modes_order_and_a_given_alpha():
    code = Search(system_of(9, 0, 5, target=1e-3), effort=0.02).run(alpha=0.8)
    assert (code.alpha, code.ids.tolist()) == (0.8, [1, 2, 3])
    assert code.lengths.argmax() == 1


@pytest.mark.parametrize("design", [greedy_code, Search])
def test_an_unreachable_target_names_its_mode(design):
    with pytest.raises(PlhError, match=r"unreachable for mode 2 .* at -20 dB within 1024"):
        design(system_of(5, -20, 3, target=1e-9))
    with pytest.raises(PlhError, match=r"unreachable .* a larger --max-length"):
        design(replace(read_system("paper"), max_length=20))


def test_the_search_refuses_more_modes_than_it_can_take():
    with pytest.raises(PlhError, match="up to 256 modes"):
        Search(system_of(*[5] * 257))
