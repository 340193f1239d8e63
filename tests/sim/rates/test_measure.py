"""Plain trials, importance sampling and closed forms, each against the others."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard

import plh
from closed_forms import agree, correlated_pair, orthogonal, shorter_orthogonal_rival
from plh_sim.channel import Channel
from plh_sim.rates.measure import Plan, measure
from plh_sim.rates.trials import share_trials
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders
from small_codes import bpsk_code

PAPER = plh.load_code("paper")
ORTHOGONAL = bpsk_code(*("".join("01"[sign < 0] for sign in row) for row in hadamard(16).tolist()))
TWO_LENGTHS = bpsk_code("0" * 32, "01" * 4)
PLAIN = Plan("plain", errors=300)


def cer(name, code, modcod, esn0, plan=None, *, level=-14.0, frequency=0.0, **options):
    decoders = make_decoders([name], DecoderOptions(code, **options))
    return measure(decoders, Channel(code, modcod, esn0, level, frequency), plan)[0]


def same(first, second):
    spread = np.hypot(first.high - first.cer, second.high - second.cer) / 1.96
    return abs(first.cer - second.cer) < 3.5 * spread


@pytest.mark.parametrize("name", ["float", "fixed", "strategy2", "strategy2-blind", "genie"])
def test_both_methods_give_the_closed_form_of_orthogonal_words(name):
    assert agree(cer(name, ORTHOGONAL, 3, -2, PLAIN), orthogonal(16, 16, -2))
    for esn0 in (-2, 2, 5):
        point = cer(name, ORTHOGONAL, 3, esn0)
        assert point.method == "importance"
        assert agree(point, orthogonal(16, 16, esn0))
    assert point.cer < 1e-10


def test_standard_gives_the_closed_form_of_39_orthogonal_words():
    assert agree(cer("standard", PAPER, 6, -7, PLAIN), orthogonal(39, 64, -7))
    assert agree(cer("standard", PAPER, 6, -1), orthogonal(39, 64, -1))


def test_both_methods_give_the_closed_form_of_correlated_words():
    code = bpsk_code("0" * 20, "1" * 4 + "0" * 16)
    assert agree(cer("float", code, 1, -2, PLAIN), correlated_pair(20, 12, -2))
    assert agree(cer("float", code, 1, 7), correlated_pair(20, 12, 7))


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2])
def test_both_methods_give_the_closed_form_of_two_lengths(alpha):
    for esn0, plan in ((-10, PLAIN), (0, Plan())):
        point = cer("float", TWO_LENGTHS, 1, esn0, plan, alpha=alpha)
        assert agree(point, shorter_orthogonal_rival(32, 8, alpha, esn0))


def test_strategy_2_gives_the_mean_of_its_conditional_closed_form():
    # The rival's sum is Rayleigh, and independent of the sent word's sum and of the tail.
    rng, n0 = np.random.default_rng(1), 4.0
    window = 1 + rng.normal(0, np.sqrt(n0 / 2), (100_000, 64)).view(complex)
    lead = np.abs(window.sum(axis=1)) - 0.2 / n0 * np.sum(np.abs(window[:, 8:]) ** 2, axis=1)
    chances = np.exp(-(np.maximum(lead, 0) ** 2) / (8 * n0))
    mean, spread = chances.mean(), 2 * chances.std() / np.sqrt(len(chances))
    point = cer("strategy2", TWO_LENGTHS, 1, -10 * np.log10(n0))
    assert spread < mean / 10
    assert agree(point, mean - spread, mean + spread)


@pytest.mark.parametrize(("name", "modcod", "esn0"), [("simple", 1, 0), ("genie", 3, -1)])
def test_a_baseline_meets_its_union_bound_where_that_is_tight(name, modcod, esn0):
    code = plh.SimpleDecoder().uncut if name == "simple" else PAPER
    word = code.word(modcod)
    rivals = [other for other in code.words if other.length == word.length and other != word]
    correlations = [round(abs(np.vdot(other.symbols, word.symbols))) for other in rivals]
    bound = sum(correlated_pair(word.length, one, esn0) for one in correlations)
    assert agree(cer(name, PAPER, modcod, esn0), 0.95 * bound, bound)


@pytest.mark.parametrize(
    ("name", "code", "modcod", "esn0", "options"),
    [
        ("float", "paper", 1, -6.5, {}),
        ("float", "paper", 6, -0.5, {}),
        ("float", "paper", 39, 1, {"alpha": 0.1}),
        ("float", "paper", 2, -5, {"frequency": 0.004}),
        ("float", "short", 39, 6, {"frequency": -0.01}),
        ("float", "dvbs2x", 132, -7, {}),
        ("fixed", "paper", 3, -4.5, {"input_bits": 3, "level": -7}),
        ("fixed", "short", 22, 5, {"input_bits": 4, "level": -16}),
        ("rtl", "paper", 6, -1.5, {}),
        ("strategy2", "paper", 1, -6, {}),
        ("strategy2", "paper", 6, -2, {"frequency": 0.004}),
        ("strategy2", "paper", 1, -4, {"as_written": True}),
        ("strategy2", "short", 30, 5, {}),
        ("strategy2-blind", "paper", 2, -6.5, {}),
        ("standard", "paper", 3, -6, {"frequency": 0.002}),
        ("simple", "paper", 1, -6, {}),
        ("genie", "paper", 6, -2, {}),
    ],
)
def test_importance_sampling_agrees_with_plain_trials(name, code, modcod, esn0, options):
    code = plh.load_code(code)
    tilted = cer(name, code, modcod, esn0, **options)
    plain = cer(name, code, modcod, esn0, PLAIN, **options)
    assert (tilted.method, tilted.stopped, plain.stopped) == ("importance", "precision", "errors")
    assert same(tilted, plain), (tilted, plain)


@pytest.mark.parametrize(
    ("name", "options"),
    [("simple", {}), ("fixed", {"input_bits": 3, "level": -20}), ("fixed", {"level": 10})],
)
def test_plain_trials_serve_where_no_tilt_can_be_trusted(name, options):
    point = cer(name, PAPER, 6, 0, Plan(trials=5000), **options)
    assert point == cer(name, PAPER, 6, 0, Plan("plain", 5000), **options)


@pytest.mark.parametrize(("method", "esn0"), [("plain", -4), ("importance", 4)])
def test_the_intervals_cover_the_truth_about_95_times_in_100(method, esn0):
    truth = correlated_pair(8, 0, esn0)
    code = bpsk_code("0" * 8, "01" * 4)
    points = [cer("float", code, 1, esn0, Plan(method, 2000, seed=seed)) for seed in range(150)]
    assert 133 <= sum(point.low <= truth <= point.high for point in points) <= 149


@pytest.mark.parametrize(("bits", "truth"), [(3, 1.44e-4), (4, 3.4e-5)])
def test_the_intervals_hold_on_a_floor_that_a_coarse_quantiser_makes(bits, truth):
    # The truths come from plain trials: about 6000 errors at 3 bits, and 400 at 4.
    short, level = plh.load_code("short"), plh.default_level(bits)
    plans = [Plan(precision=0.1, seed=seed) for seed in range(1, 9)]
    points = [cer("fixed", short, 39, 50, plan, level=level, input_bits=bits) for plan in plans]
    assert sum(point.low <= truth <= point.high for point in points) >= 6
    assert np.mean([point.cer for point in points]) == pytest.approx(truth, rel=0.07)


@pytest.mark.parametrize("method", ["plain", "importance"])
def test_results_depend_on_the_seed_but_not_on_workers_or_company(method):
    decoders = make_decoders(["float", "fixed", "strategy2-blind"], DecoderOptions(PAPER))
    channel, plan = Channel(PAPER, 6, -3, -14), Plan(method, trials=13_000, workers=1)
    points = measure(decoders, channel, plan)
    assert points == measure(decoders, channel, replace(plan, workers=3))
    assert cer("fixed", PAPER, 6, -3, plan).cer == pytest.approx(points[1].cer, rel=1e-6)
    assert cer("fixed", PAPER, 6, -3, replace(plan, seed=2)).cer != points[1].cer


def test_a_point_stops_at_the_same_trial_for_any_number_of_workers():
    points = {cer("fixed", PAPER, 6, -1, Plan("plain", errors=100, workers=n)) for n in (1, 2, 5)}
    assert len(points) == 1


def test_a_plain_point_with_no_errors_is_a_bound():
    point = cer("float", PAPER, 1, 5, Plan("plain", trials=5000, errors=10))
    assert (point.cer, point.low, point.trials, point.stopped) == (0, 0, 5000, "budget")
    assert point.high == pytest.approx(1 - 0.025 ** (1 / 5000))


def test_a_tilted_point_with_no_errors_is_a_bound_above_the_truth():
    points = [cer("float", ORTHOGONAL, 1, 2, Plan(trials=1, seed=seed)) for seed in range(8)]
    bounds = [point.high for point in points if point.cer == 0]
    assert bounds
    assert all(orthogonal(16, 16, 2) < bound < 0.01 for bound in bounds)


def test_a_rate_too_small_to_measure_is_a_bound():
    point = cer("float", PAPER, 1, 30)
    assert (point.cer, point.high) == (0, 1e-100)


def test_a_known_loss_is_measured_within_its_interval():
    # It hears 15 of 16 symbols, which leaves the two words a correlation of 1.
    class Deaf(plh.FloatDecoder):
        def decode(self, windows):
            return super().decode(windows * (np.arange(16) < 15))

    code = bpsk_code("0" * 16, "01" * 8)
    decoders = {"float": plh.FloatDecoder(code), "deaf": Deaf(code)}
    point = measure(decoders, Channel(code, 1, 0), Plan(precision=0.02))[1]
    truth = -10 * np.log10(-2 * np.log(2 * correlated_pair(15, 1, 0)) / 16)
    assert point.loss_high_db - point.loss_low_db < 0.05
    assert point.loss_db == pytest.approx(truth, abs=0.025)


@pytest.mark.parametrize(("method", "esn0"), [("plain", -6), ("importance", 4)])
def test_mistakes_go_to_each_rival_at_its_own_rate(method, esn0):
    code = bpsk_code("0" * 20, "1" * 4 + "0" * 16, "0" * 15 + "1" * 5)
    decoders, channel = {"float": plh.FloatDecoder(code)}, Channel(code, 1, esn0)
    (trials,) = share_trials(decoders, channel, Plan(method, 50_000))
    rates = trials.mistakes("float")
    assert rates.sum() == pytest.approx(measure(decoders, channel, trials.plan)[0].cer, rel=1e-4)
    pairs = [0, correlated_pair(20, 12, esn0), correlated_pair(20, 10, esn0)]
    assert rates == pytest.approx(pairs, rel=0.25)


def test_memory_stays_flat_as_trials_grow():
    def peak(trials):
        tracemalloc.start()
        cer("fixed", PAPER, 6, -10, Plan("plain", trials, workers=1))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)  # one-off tables and caches
    assert peak(400_000) < peak(20_000) + 500_000


def test_a_decoder_of_another_code_is_refused():
    with pytest.raises(plh.PlhError, match="the same code"):
        measure({"float": plh.FloatDecoder("short")}, Channel(PAPER, 1, 0))
