"""Each setting of the link, measured on the samples without the receiver."""

import numpy as np
import pytest
from scipy.signal import welch

from sim.recordings.signals import transmit

IDS = [4] * 5


def power(samples):
    return np.mean(np.abs(samples) ** 2)


@pytest.mark.parametrize("sps", [1, 2.5])
@pytest.mark.parametrize("esn0_db", [None, -5, 10])
def test_the_level_is_the_rms_of_one_component_with_its_noise(sps, esn0_db):
    samples, _ = transmit(IDS, level_dbfs=-17, sps=sps, esn0_db=esn0_db)
    assert 20 * np.log10(samples.real.std()) == pytest.approx(-17, abs=0.05)


@pytest.mark.parametrize("sps", [1, 2.5])
@pytest.mark.parametrize("esn0_db", [-5, 20])
def test_esn0_is_per_symbol_at_any_sample_rate(sps, esn0_db):
    clean, _ = transmit(IDS, sps=sps)
    noisy, _ = transmit(IDS, sps=sps, esn0_db=esn0_db)
    signal = clean * np.vdot(clean, noisy) / np.vdot(clean, clean)
    measured = 10 * np.log10(sps * power(signal) / power(noisy - signal))
    assert measured == pytest.approx(esn0_db, abs=0.1)


@pytest.mark.parametrize("sps", [1, 2.5])
@pytest.mark.parametrize("inverted", [False, True])
def test_phase_frequency_and_inversion(sps, inverted):
    plain, _ = transmit(IDS, sps=sps)
    turned, _ = transmit(IDS, sps=sps, phase=30, frequency=-0.037, inverted=inverted)
    carrier = np.exp(1j * np.radians(30) - 2j * np.pi * 0.037 / sps * np.arange(len(plain)))
    np.testing.assert_allclose(turned, (plain.conj() if inverted else plain) * carrier, atol=1e-5)


@pytest.mark.parametrize("rolloff", [0.1, 0.35])
def test_the_spectrum_is_a_raised_cosine(rolloff):
    samples, _ = transmit(IDS, sps=3.3, rolloff=rolloff)
    frequencies, density = welch(samples, 3.3, nperseg=1024, return_onesided=False, detrend=False)
    away = np.abs(frequencies)
    flat = density[away < (1 - rolloff) / 2].mean()
    edge = np.clip((away - 0.5) / rolloff, -0.5, 0.5)
    assert np.abs(density / flat - (1 - np.sin(np.pi * edge)) / 2).max() < 0.2
    assert density[away > (1 + rolloff) / 2 + 0.02].max() < 1e-5 * flat


def test_the_seed_alone_decides_the_samples():
    first, again, other = (transmit([0], esn0_db=5, seed=seed)[0] for seed in (1, 1, 2))
    assert (first == again).all()
    assert not (first == other).any()
