"""Matched filtering and timing recovery."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from plh.errors import PlhError
from plh_sim.generator import schedule
from plh_sim.recordings import FrontEnd
from plh_sim.recordings.front_end.timing import guess_sps
from sim.recordings.signals import BRIEF, assert_frames, noise, receive, transmit


@pytest.mark.parametrize(
    ("sps", "rolloff"), [(1.1, 0.05), (1.25, 0.2), (2, 0.35), (2.37, 0.25), (4, 1), (12.5, 0.1)]
)
@pytest.mark.parametrize("ppm", [-100, 100])
def test_a_clock_that_is_off_is_followed_with_little_loss(sps, rolloff, ppm):
    """Over these 150,000 symbols the clock slips by 15."""
    link = {"sps": sps * (1 + ppm * 1e-6), "rolloff": rolloff, "frequency": 0.02}
    samples, truth = transmit(schedule(BRIEF, 40, 1), esn0_db=10, **link)
    frames = receive(samples, sps=sps, rolloff=rolloff)
    assert_frames(frames, truth)
    assert np.mean([f.esn0_db for f in frames]) == pytest.approx(10, abs=0.4)


def test_a_weak_inverted_signal_far_off_tune():
    link = {"sps": 2.5 * 1.0001, "frequency": -0.05, "inverted": True}
    samples, truth = transmit(schedule(BRIEF, 100, 1), esn0_db=-2, **link)
    frames = receive(samples, sps=2.5)
    assert_frames(frames, truth)
    assert all(f.inverted for f in frames)


@pytest.mark.parametrize("delay", range(4))
def test_a_signal_shaped_by_other_means(delay):
    """The textbook's pulse at 8 samples per symbol, resampled by SciPy to 2.4."""
    symbols, truth = transmit([0, 99, 248, 75])
    t, b = np.arange(-96, 97) / 8 + 1e-7, 0.35
    top = np.sin(np.pi * t * (1 - b)) + 4 * b * t * np.cos(np.pi * t * (1 + b))
    pulse = top / (np.pi * t * (1 - (4 * b * t) ** 2))
    fine = np.convolve(np.kron(symbols, np.eye(8)[0]), pulse)[delay:]
    frames = receive(resample_poly(fine, 3, 10), sps=2.4, rolloff=b)
    assert_frames(frames, [((8 * start + 96 - delay) * 0.3, n) for start, n in truth], slack=0.6)
    assert min(f.esn0_db for f in frames) > 30


@pytest.mark.parametrize("lost", [1, 1001, 4444])
def test_lost_samples_cost_no_header(lost):
    samples, truth = transmit([18] * 8, esn0_db=10, sps=2)
    first = truth[3][0] + 6000
    frames = receive(np.delete(samples, np.s_[first : first + lost]), sps=2)
    assert_frames(frames, [(start - lost * (start > first), n) for start, n in truth])


@pytest.mark.parametrize("samples", [1, 30, 200, 6000])
def test_a_very_short_capture(samples):
    signal, truth = transmit([0], sps=2)
    assert_frames(receive(signal[:samples], sps=2), truth if samples >= 180 else [])


def test_silence_and_noise_give_no_frame():
    assert receive(np.zeros(50_000), sps=2) == receive(noise(500_000), sps=2) == []


@pytest.mark.parametrize("sps", [1.5, 2, 3.7, 10])
def test_the_samples_per_symbol_can_be_guessed(sps):
    samples, _ = transmit([4, 4], esn0_db=10, sps=sps)
    assert guess_sps(samples[: 1 << 17]) == pytest.approx(sps, rel=2e-4)


def test_no_guess_is_made_without_a_line():
    assert guess_sps(noise(1 << 17)) is None
    assert guess_sps(transmit([4], esn0_db=10)[0]) is None


@pytest.mark.parametrize("sps", [0.5, 1.04, 257, float("nan")])
def test_impossible_sampling_is_refused(sps):
    with pytest.raises(PlhError, match="samples per symbol"):
        FrontEnd(sps=sps)
