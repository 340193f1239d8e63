"""The normalised metric: its formula, its importance sampling, and what it gains."""

import numpy as np
import pytest

import plh
from closed_forms import agree, correlated_pair
from plh.design.pairwise import NormalisedErrors
from plh_sim.channel import Channel
from plh_sim.rates.gap import find_gap
from plh_sim.rates.measure import Plan, measure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders
from small_codes import MIXED, bpsk_code


def decoders(*names, code="paper", **options):
    return make_decoders(names, DecoderOptions(code, metric="normalised", **options))


def test_at_alpha_1_it_is_the_likelihood_ratio_of_a_least_squares_fit():
    windows = Channel(MIXED, 9, 5).windows(20).astype(complex)
    metrics = plh.FloatDecoder(MIXED, 1, "normalised").metrics(1e6 * windows)
    for word, found in zip(MIXED.words, metrics.T, strict=True):
        own = windows[:, : word.length].T
        residuals = np.linalg.lstsq(word.symbols[:, None], own)[1]
        expected = word.length * np.log(np.sum(np.abs(own) ** 2, axis=0) / residuals)
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("name", ["float", "fixed"])
def test_silence_and_words_without_noise_decode(name):
    (decoder,) = decoders(name, code="short").values()
    decisions = decoder.decode(0.3 * np.vstack([decoder.code.symbols, np.zeros(78)]))
    assert decisions.id.tolist() == [*range(1, 40), 1]
    assert np.isfinite(decisions.best).all()


def test_a_codebook_sets_the_metric_unless_one_is_given():
    code = plh.Codebook("mine", plh.load_code().words, metric="normalized")
    for kind in (plh.FloatDecoder, plh.FixedDecoder, plh.ReferenceDecoder):
        assert kind(code).metric_name == "normalised"
        with pytest.warns(plh.PlhWarning, match="designed for the normalised metric"):
            assert kind(code, metric="strategy1").metric_name == kind().metric_name == "strategy1"


def test_words_of_one_length_give_the_closed_form_of_strategy_1():
    code = bpsk_code("0" * 20, "1" * 4 + "0" * 16)
    for point in measure(decoders("float", "fixed", code=code), Channel(code, 1, 7)):
        assert agree(point, correlated_pair(20, 12, 7))


@pytest.mark.parametrize(
    ("name", "code", "modcod", "esn0", "frequency", "options"),
    [
        ("float", "paper", 1, -6.5, 0, {}),
        ("float", "paper", 6, -1, 0, {}),
        ("float", "paper", 2, -5, 0.004, {}),
        ("float", "short", 39, 7, -0.01, {"alpha": 1}),
        ("float", "short", 1, -5, 0, {}),  # short rivals, which win on weak noise
        ("float", "dvbs2x", 132, -7, 0, {}),
        ("fixed", "paper", 3, -5, 0, {"input_bits": 4}),
        ("fixed", "short", 39, 50, 0, {"alpha": 0.2}),  # a floor that the arithmetic sets
        ("fixed", "short", 39, 30, 0, {"alpha": 0.3, "input_bits": 3}),
    ],
)
def test_importance_sampling_agrees_with_plain_trials(name, code, modcod, esn0, frequency, options):
    chosen = decoders(name, code=code, **options)
    channel = Channel(code, modcod, esn0, frequency=frequency)
    (tilted,), (plain,) = (measure(chosen, channel, p) for p in (Plan(), Plan("plain", errors=400)))
    assert (tilted.method, tilted.stopped, plain.stopped) == ("importance", "precision", "errors")
    assert agree(plain, tilted.low, tilted.high), (tilted, plain)


@pytest.mark.parametrize(("modcod", "most"), [(1, -1.2), (6, -3.6)])
def test_the_gaps_of_the_code_paper(modcod, most):
    channel = Channel("paper", modcod, -4 if modcod == 1 else 1.5)
    for point in find_gap(decoders("float", "fixed"), channel, Plan(precision=0.05)):
        assert point.high_db - point.threshold_db <= most


@pytest.mark.parametrize("level", [-8, -26])
@pytest.mark.parametrize(("modcod", "esn0"), [(1, -4.1), (6, 1.4)])
def test_fixed_point_loses_at_most_a_twentieth_of_a_decibel(modcod, esn0, level):
    channel = Channel("paper", modcod, esn0, level)
    assert measure(decoders("float", "fixed"), channel, Plan(trials=60_000))[1].loss_high_db <= 0.05


@pytest.mark.parametrize(("modcod", "esn0"), [(3, -0.8), (6, 4.1), (20, 8.7), (39, 12)])
def test_the_designers_union_bound_is_near_the_measured_rate(modcod, esn0):
    code, channel = plh.load_code("short"), Channel("short", modcod, esn0)
    place = code.index(modcod)
    correlations = np.abs(code.turns @ code.turns[place].conj()).round()
    errors = NormalisedErrors(channel.word.points, esn0)
    chances = errors.chance(1.0, channel.word.length, code.lengths, correlations)
    (point,) = measure(decoders("float", code=code, alpha=1), channel)
    assert 0.7 < np.delete(chances, place).sum() / point.cer < 2
