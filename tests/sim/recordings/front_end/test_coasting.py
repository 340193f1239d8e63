"""Captures with stretches that tell the symbol clock nothing, or mislead it."""

import numpy as np
import pytest

import plh
from plh_sim.generator import Link
from plh_sim.generator.link import _shaped
from plh_sim.recordings import CoreReceiver, FrontEnd, Receiver
from plh_sim.recordings.reports.frame_log import FrameLog
from plh_sim.recordings.reports.remarks import remarks
from sim.recordings.signals import in_memory, noise, transmit


def shaped(symbols, sps, esn0_db, seed, frequency=0.005):
    symbols = np.pad(symbols / np.abs(symbols).mean(), (0, 100)).astype(np.complex64)
    samples = np.concatenate(list(_shaped(iter([symbols]), Link(sps=sps, rolloff=0.35))))
    turning = np.exp(2j * np.pi * frequency / sps * np.arange(len(samples)))
    return samples * turning + np.sqrt(sps / 10 ** (esn0_db / 10)) * noise(len(samples), seed)


def assert_unbroken(samples, ids, sps=2, core=False, **settings):
    """Gives the remarks."""
    recording, front_end = in_memory(samples), FrontEnd(sps=sps, **settings)
    receiver = Receiver(recording, "dvbs2x", front_end)
    if core:
        receiver = CoreReceiver(recording, plh.FixedReceiver("dvbs2x"), front_end)
    with FrameLog(None) as log:
        for frame in receiver.frames(None if core else plh.FloatDecoder("dvbs2x")):
            log.add(frame)
        assert [frame.id for frame in log] in ([ids, ids[1:]] if core else [ids])
        assert not log.breaks
        return " ".join(remarks(receiver, log))


@pytest.mark.parametrize(
    ("pls", "count", "ppm", "core"),
    [(18, 20, 0, True), (18, 20, 30, False), (0, 50, -80, False), (0, 50, 10, True)],
)
def test_an_idle_carrier_whose_payload_is_not_scrambled(pls, count, ppm, core, seed=1):
    frames = transmit([pls] * count)[0].reshape(count, -1)
    frames[:, 90:] = abs(frames[0, 0]) * np.exp(0.25j * np.pi)
    samples = shaped(frames.ravel(), 2 * (1 + ppm * 1e-6), 10, seed)
    assert "carriers" not in assert_unbroken(samples, [pls] * count, core=core)


@pytest.mark.parametrize(
    ("after", "esn0_db", "centre", "core"),
    [(3000, 10, None, True), (300, 10, 0.0, True), (3000, 1, 0.0, False)],
)
def test_bursts_25_db_up(after, esn0_db, centre, core, seed=1):
    samples = shaped(transmit([18] * 20)[0], 2, esn0_db, seed)
    is_burst = (np.arange(len(samples)) - after) % 8190 < 1024
    samples += is_burst * 10**1.25 * noise(len(samples), seed + 100)
    assert "carriers" not in assert_unbroken(samples, [18] * 20, core=core, centre=centre)


def test_a_carrier_off_the_middle_is_found_under_bursts(seed=1):
    samples = shaped(transmit([18] * 10)[0], 5, 10, seed, frequency=1.3)
    samples += ((np.arange(len(samples)) - 3000) % 20475 < 2500) * 30 * noise(len(samples), 99)
    assert "lies +1.300 cycles" in assert_unbroken(samples, [18] * 10, sps=5)


def test_a_brief_carrier_in_long_noise_is_no_burst(seed=1):
    samples = shaped(transmit([0])[0], 5, 20, seed, frequency=1.3)
    samples = np.pad(samples, 120_000) + 0.22 * noise(len(samples) + 240_000, 99)
    assert_unbroken(samples, [0], sps=5)


def test_the_clock_runs_on_through_payloads_that_are_blanked(seed=1):
    frames = transmit([4] * 6)[0].reshape(6, -1)
    frames[2:4, 90:] = 0
    assert_unbroken(shaped(frames.ravel(), 2.0006, 10, seed), [4] * 6)


@pytest.mark.parametrize(("sps", "lag"), [(2, 1), (2, -1), (1.5, 1), (3, 1), (2, 0), (4, 0)])
def test_a_lag_between_i_and_q_is_undone_and_said(sps, lag, seed=1):
    samples = shaped(transmit([18] * 5)[0], sps, 6, seed)
    said = assert_unbroken(samples.real + 1j * np.roll(samples.imag, lag), [18] * 5, sps)
    expected = {0: "", 1: "Q lags I by a sample", -1: "I lags Q by a sample"}[lag]
    assert said.partition(";")[0] == expected
