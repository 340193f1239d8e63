"""The codes `short` and `compact` keep their promises."""

import pytest

import plh
from plh.codes.codebook_file import codebook_to_json
from plh_sim.channel import Channel
from plh_sim.rates.measure import Plan, measure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

SHORT, COMPACT = plh.load_code("short"), plh.load_code("compact")


@pytest.fixture(scope="module")
def decoders():
    return make_decoders(["float", "rtl"], DecoderOptions(SHORT))


@pytest.fixture(scope="module")
def compact_verilog():
    return make_decoders(["rtl"], DecoderOptions(COMPACT))


def test_the_mean_lengths():
    assert SHORT.mean_length <= 16
    assert COMPACT.mean_length <= 15


@pytest.mark.parametrize("word", COMPACT.words, ids=lambda word: str(word.id))
def test_compact_has_a_margin_of_1_db_and_no_floor_near_the_target(word, compact_verilog):
    assert compact_verilog["rtl"].metric_name == "normalised"
    weak, strong = Channel(COMPACT, word.id, word.threshold_db - 1), Channel(COMPACT, word.id, 40)
    (point,) = measure(compact_verilog, weak, Plan(precision=0.1))
    if point.high >= 1e-5:  # too close to tell at that precision
        (point,) = measure(compact_verilog, weak, Plan(precision=0.03))
    assert point.high < 1e-5
    assert measure(compact_verilog, strong, Plan(trials=1024))[0].high < 1e-7


@pytest.mark.parametrize("word", SHORT.words, ids=lambda word: str(word.id))
def test_short_stays_under_the_target_from_the_threshold_upward(word, decoders):
    at_threshold = (word.threshold_db, Plan(precision=0.06))
    above = [(esn0, Plan(trials=1024)) for esn0 in (word.threshold_db + 3, 30)]
    for esn0, plan in (at_threshold, *above):
        for point in measure(decoders, Channel(SHORT, word.id, esn0), plan):
            assert point.high < 1e-5, point


def test_the_documented_command_recreates_short(plh_command):
    outcome = plh_command("code", "design", "paper", "--name", "short", "--no-verify", "--json")
    assert outcome.out == codebook_to_json(SHORT)
