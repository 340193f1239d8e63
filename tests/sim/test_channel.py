import numpy as np
import pytest
from scipy.stats import chisquare, kstest

from plh import PlhError, load_code
from plh_sim.channel import Channel, complex_noise
from small_codes import bpsk_code

PAPER = load_code("paper")


def test_noise_is_white_circular_and_gaussian_into_its_tail():
    noise = complex_noise(np.random.default_rng(1), 4_000_001, 2.0)
    assert kstest(noise.view(np.float32)[:200_000], "norm").pvalue > 0.01
    assert abs(np.mean(noise**2)) < 0.005
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.005
    expected = len(noise) * np.exp(-9)
    assert abs(np.sum(np.abs(noise) ** 2 > 18) - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize(("esn0", "level"), [(-5, -14), (10, -26)])
def test_the_level_is_the_rms_of_a_component_and_es_n0_holds(esn0, level):
    windows = Channel(PAPER, 1, esn0, level).windows(20_000)
    assert 10 * np.log10(np.mean(windows.real**2)) == pytest.approx(level, abs=0.03)
    symbols = windows * PAPER.word(1).symbols.conj()
    noise = symbols.var(axis=1, ddof=1).mean()
    assert 10 * np.log10(np.mean(np.abs(symbols) ** 2) / noise - 1) == pytest.approx(esn0, abs=0.05)


def test_the_phase_is_uniform_and_drifts_by_the_frequency_offset():
    symbols = Channel(PAPER, 1, 60, frequency=0.01).windows(2000) * PAPER.word(1).symbols.conj()
    assert kstest(np.angle(symbols[:, 0]), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    steps = np.angle(symbols[:, 1:] / symbols[:, :-1]) / (2 * np.pi)
    np.testing.assert_allclose(steps, 0.01, atol=0.002)


@pytest.mark.parametrize("points", [(1, 3j), (1, 2j, 5)], ids=["a power of two", "three"])
def test_payload_is_every_point_under_every_quarter_turn_equally_often(points):
    code = bpsk_code("0" * 40, "01", constellation=points)
    sent = Channel(code, 2, 0).transmit(np.random.default_rng(2), 999)
    np.testing.assert_allclose(sent[:, :2] / code.word(2).symbols, 1, atol=1e-6)
    values, counts = np.unique(sent[:, 2:].round(4), return_counts=True)
    assert len(values) == 4 * len(points)
    assert np.mean(np.abs(values) ** 2) == pytest.approx(1, abs=1e-3)
    assert chisquare(counts).pvalue > 0.01


def test_no_windows_are_an_empty_batch():
    assert Channel(PAPER, 6, 0).windows(0).shape == (0, 64)


def test_a_short_word_needs_its_constellation():
    code = bpsk_code("0000", "01", constellation=None)
    assert Channel(code, 1, 0).windows(3).shape == (3, 4)
    with pytest.raises(PlhError, match="word 2 has no constellation"):
        Channel(code, 2, 0)
