"""Which correlator a code gets."""

import numpy as np
import pytest

from plh import load_code
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.gateware.config import LANE_FORMS
from plh_hdl.synthesis import TARGETS
from small_codes import code_of, coset_phases


def random_phases(count, length):
    rows = np.random.default_rng(1).integers(0, 4, (count, length))
    return ["".join(map(str, row)) for row in rows]


@pytest.mark.parametrize(("name", "passes"), [("dvbs2", 2), ("dvbs2x", 4)])
def test_the_standards_words_are_a_few_cosets(name, passes):
    cosets = CoreConfig(name).cosets
    assert (len(cosets.prefix), cosets.leaders.shape) == (26, (passes, 64))


def test_the_cosets_are_found_whatever_the_words_order():
    phases = [word.phases for word in load_code("dvbs2x").words]
    shuffled = code_of(*np.random.default_rng(1).permutation(phases).tolist())
    assert CoreConfig(shuffled).latency == CoreConfig("dvbs2x").latency


def test_a_users_own_cosets_get_the_transform_and_a_stray_word_costs_one_pass():
    phases = coset_phases("0110231", random_phases(5, 32))
    assert len(CoreConfig(code_of(*phases)).cosets.leaders) == 5
    stray = "0110231" + random_phases(6, 32)[5]
    assert len(CoreConfig(code_of(*phases, stray)).cosets.leaders) == 6


@pytest.mark.parametrize("code", ["paper", "short", code_of(*random_phases(100, 16))])
def test_other_codes_keep_their_lanes(code):
    assert CoreConfig(code).cosets is None


def test_a_number_of_lanes_overrides_the_transform():
    config = CoreConfig("dvbs2x", lanes=32)
    assert (config.cosets, config.accumulators, config.latency) == (None, 32, 472)


@pytest.mark.parametrize("words", [410, 1000, 4096])
def test_a_large_code_with_no_structure_gets_few_lanes_and_a_program_in_proportion(words):
    config = CoreConfig(code_of(*random_phases(words, 64)))
    assert config.accumulators <= 70
    assert config.program.steps <= max(3330, 2.1 * words)


def test_every_target_has_the_same_ports_and_timing():
    assert set(LANE_FORMS) == set(TARGETS)
    cores = [CoreConfig("paper", target=target) for target in TARGETS]
    assert len({(core.ports, core.notes, core.latency) for core in cores}) == 1


def test_ten_times_the_words_give_less_than_ten_times_the_verilog():
    few, many = (generate_verilog(code_of(*random_phases(words, 64))) for words in (410, 4096))
    assert len(many) < 10 * len(few)
    assert many.count("assign ") < 10 * few.count("assign ")
