"""Gaps and losses: the search itself, then what the project claims."""

from dataclasses import replace

import pytest
from scipy.optimize import brentq

import plh
from closed_forms import orthogonal
from plh_sim.channel import Channel
from plh_sim.rates.gap import find_gap
from plh_sim.rates.measure import Plan, measure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders
from small_codes import bpsk_code

PAPER = plh.load_code("paper")
STRATEGY_2_GAPS = {1: -0.86, 2: -1.04, 3: -1.67, 6: -4.35}


def gaps(names, code, modcod, plan=None, target=1e-5, **options):
    decoders = make_decoders(names, DecoderOptions(code, **options))
    return find_gap(decoders, Channel(code, modcod, code.word(modcod).threshold_db), plan, target)


@pytest.mark.parametrize(
    ("name", "method", "target"),
    [
        ("float", "importance", 1e-5),
        ("float", "importance", 1e-20),
        ("strategy2", "importance", 1e-5),
        ("float", "plain", 1e-2),
    ],
)
def test_the_crossing_is_that_of_the_closed_form(name, method, target):
    code = bpsk_code("00000000", "01010101", "00110011", "00001111")
    truth = brentq(lambda esn0: orthogonal(4, 8, esn0) - target, -10, 12)
    (point,) = gaps([name], code, 2, Plan(method), target)
    half_width = point.high_db - point.esn0_db
    assert half_width < (0.02 if method == "importance" else 0.2)
    assert point.gap_db == pytest.approx(truth, abs=2 * half_width)


def test_a_floor_above_the_target_is_not_a_gap():
    (point,) = gaps(["float"], plh.load_code("short"), 39, target=1e-8)
    assert (point.outcome, point.esn0_db, point.gap_db) == ("always above", None, None)
    (there,) = measure({"float": plh.FloatDecoder("short")}, Channel("short", 39, 40), Plan(seed=9))
    assert point.floor_low < point.floor_cer < point.floor_high
    assert point.floor_cer == pytest.approx(there.cer, rel=0.12)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_crossing_just_above_a_floor_is_found(seed):
    short = plh.load_code("short")
    (point,) = gaps(["float"], short, 39, Plan(precision=0.05, seed=seed))
    assert point.high_db - point.low_db < 1.5
    channel = Channel(short, 39, point.esn0_db)
    (there,) = measure({"float": plh.FloatDecoder(short)}, channel, Plan(seed=9))
    assert there.cer == pytest.approx(1e-5, rel=0.12)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_curve_that_turns_up_just_short_of_the_target_has_no_crossing(seed):
    # Its least CER is 1.1e-5, near 0.7 dB.
    plan = Plan(precision=0.05, seed=seed)
    assert gaps(["strategy2"], PAPER, 3, plan, as_written=True)[0].gap_db is None


def test_a_word_with_no_rival_is_always_below_the_target():
    assert gaps(["genie"], PAPER, 1)[0].outcome == "always below"


def test_too_few_trials_give_no_gap():
    assert gaps(["float"], PAPER, 1, Plan(trials=5))[0].outcome == "unsure"


@pytest.mark.parametrize("modcod", [1, 2, 3, 6])
def test_eight_bits_lose_at_most_a_twentieth_of_a_db_at_every_level(modcod):
    crossing = Channel(PAPER, modcod, gaps(["float"], PAPER, modcod)[0].esn0_db)
    decoders = make_decoders(["float", "fixed"], DecoderOptions(PAPER))
    for level in range(-8, -27, -3):
        golden, fixed = measure(decoders, replace(crossing, level_dbfs=level), Plan(trials=24_576))
        assert golden.cer == pytest.approx(1e-5, rel=0.1)
        assert fixed.loss_high_db <= 0.05, level


def test_three_bits_lose_more():
    decoders = make_decoders(["float", "fixed"], DecoderOptions(PAPER, input_bits=3))
    _, fixed = find_gap(decoders, Channel(PAPER, 1, -4, level_dbfs=-7), Plan(precision=0.05))
    assert 0.1 < fixed.loss_low_db < fixed.loss_high_db < 0.3


@pytest.mark.parametrize("modcod", STRATEGY_2_GAPS)
def test_strategy_2_comes_near_the_paper_with_known_or_estimated_noise(modcod):
    known, blind = gaps(["strategy2", "strategy2-blind"], PAPER, modcod, Plan(precision=0.1))
    assert known.gap_db <= STRATEGY_2_GAPS[modcod] + 0.25
    assert abs(blind.gap_db - known.gap_db) <= 0.1


def test_strategy_2_decides_the_same_at_any_scale():
    decoders = make_decoders(["strategy2", "strategy2-blind"], DecoderOptions(PAPER))
    quiet, loud = (
        [
            point.errors
            for point in measure(decoders, Channel(PAPER, 1, -4, level), Plan(trials=4096))
        ]
        for level in (-90, 20)
    )
    assert min(quiet) > 1000
    assert quiet == pytest.approx(loud, abs=2)


@pytest.mark.parametrize("word", PAPER.words, ids=lambda word: str(word.id))
def test_strategy_2_holds_from_the_threshold_to_30_db(word):
    decoders = make_decoders(["strategy2", "strategy2-blind"], DecoderOptions(PAPER))
    for esn0 in (word.threshold_db, *(db for db in (2, 9, 20, 30) if db > word.threshold_db)):
        for point in measure(decoders, Channel(PAPER, word.id, esn0), Plan(trials=512)):
            assert point.high < 1e-5, point


@pytest.mark.parametrize("name", ["strategy2", "strategy2-blind"])
def test_the_formula_as_written_fails_on_a_strong_signal(name):
    decoders = make_decoders([name], DecoderOptions(PAPER, as_written=True))
    assert measure(decoders, Channel(PAPER, 1, 12), Plan("plain", 1000))[0].cer == 1
