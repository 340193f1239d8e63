"""The code `short` keeps its promise, and the documented command makes it."""

import pytest

import plh
from plh.codes.codebook_file import codebook_to_json
from plh_sim.channel import Channel
from plh_sim.rates.measure import Plan, measure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

SHORT = plh.load_code("short")


@pytest.fixture(scope="module")
def decoders():
    return make_decoders(["float", "rtl"], DecoderOptions(SHORT))


def test_its_mean_length_is_under_16():
    assert SHORT.mean_length <= 16


@pytest.mark.parametrize("word", SHORT.words, ids=lambda word: str(word.id))
def test_it_stays_under_the_target_from_the_threshold_upward(word, decoders):
    at_threshold = (word.threshold_db, Plan(precision=0.06))
    above = [(esn0, Plan(trials=1024)) for esn0 in (word.threshold_db + 3, 30)]
    for esn0, plan in (at_threshold, *above):
        for point in measure(decoders, Channel(SHORT, word.id, esn0), plan):
            assert point.high < 1e-5, point


def test_the_documented_command_recreates_it(plh_command):
    outcome = plh_command("code", "design", "paper", "--name", "short", "--no-verify", "--json")
    assert outcome.out == codebook_to_json(SHORT)
