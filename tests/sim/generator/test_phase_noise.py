"""Phase noise and precoding, measured on the samples without the receiver."""

import numpy as np
import pytest
from scipy.signal import welch

import plh
from plh.codes.layout import layout_of
from plh_sim.generator import Link, Transmission, waveform
from plh_sim.generator.link import precoding
from plh_sim.generator.phase_noise import MASKS, PhaseNoise

OWN = [(1e3, -60), (1e5, -100)]


def received(frames, **link):
    return np.concatenate(list(waveform(frames, Link(**link))))


@pytest.mark.parametrize(
    ("mask", "rate", "sps", "wanted"),
    [
        ("typical", 25e6, 1, {1e3: -50, 1e4: -73, 1e5: -93, 1e6: -103, 1e7: -114}),
        ("professional", 25e6, 1, {1e3: -78.73, 1e4: -88.73, 1e6: -105.74, 1e7: -115.74}),
        ("typical", 1e6, 1, {100: -25, 1e3: -50, 1e4: -73, 1e5: -93}),
        (OWN, 1e6, 2, {300: -60, 1e4: -80, 3e5: -100}),
    ],
)
def test_the_spectrum_follows_the_mask(mask, rate, sps, wanted):
    frames = Transmission("dvbs2x", [4] * (60 // sps))
    noisy = received(frames, phase_noise=mask, symbol_rate=rate, sps=sps)
    phases = np.unwrap(np.angle(noisy * received(frames, sps=sps).conj()).astype(float))
    hertz, one_sided = welch(phases, rate * sps, nperseg=1 << 18, detrend="linear")
    for offset, level in wanted.items():
        near = (hertz > offset / 1.5) & (hertz < offset * 1.5)
        shape = np.interp(np.log(hertz[near]), *_axes(mask))
        assert np.interp(np.log(offset), *_axes(mask)) == pytest.approx(level)
        excess = np.mean(one_sided[near] / 2 / 10 ** (shape / 10))
        assert abs(10 * np.log10(excess)) < (1.5 if near.sum() < 40 else 0.5)


def _axes(mask):
    offsets, levels = np.array(MASKS[mask].points if isinstance(mask, str) else mask).T
    return np.log(offsets), levels


def test_draws_of_any_size_continue_one_process():
    whole, cut = (PhaseNoise(MASKS["typical"], 1e5, np.random.default_rng(1)) for _ in "ab")
    parts = np.concatenate([cut.draw(count) for count in (1, 0, 5000, 14_999)])
    assert np.array_equal(whole.draw(20_000), parts)


@pytest.mark.parametrize(
    "mask", ["critical", [], [(1e3, -50), (1e3, -60)], [(1e3, 5)], [(0, -50)], [1, 2], 7]
)
def test_a_bad_mask_is_refused(mask):
    with pytest.raises(plh.PlhError, match="mask"):
        Link(phase_noise=mask)


def test_precoding_turns_header_and_data_and_leaves_the_pilots():
    code = plh.load_code("compact", pilots=True)
    frames = Transmission(code, [39, 26] * 10)
    ratios = received(frames, precoding_db=3) / received(frames)
    gains = precoding(frames, Link(precoding_db=3))
    assert 1 <= abs(gains).min() < 1.1
    assert 1.3 < abs(gains).max() <= 10 ** (3 / 20)
    level = ratios[0] / gains[0]
    for word, gain, part in zip(
        frames.words, gains, np.split(ratios, frames.boundaries[1:-1]), strict=True
    ):
        layout = layout_of(code, word)
        places = np.arange(len(part)) - len(layout.header)
        wanted = np.where(layout.is_pilot(places) & (places >= 0), 1, gain)
        assert np.allclose(part, level * wanted, atol=1e-4)


def test_precoding_needs_pilots():
    with pytest.raises(plh.PlhError, match="need pilots"):
        received(Transmission("compact", [39]), precoding_db=3)
