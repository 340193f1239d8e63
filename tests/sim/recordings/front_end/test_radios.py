"""What a real radio adds to a signal: DC, tones, a carrier off centre, and neighbours."""

import numpy as np
import pytest

import plh
from plh_sim.recordings import FrontEnd, Receiver
from plh_sim.recordings.front_end.interference import Canceller
from plh_sim.recordings.reports.frame_log import FrameLog
from plh_sim.recordings.reports.remarks import remarks
from sim.recordings.signals import assert_frames, found, in_memory, noise, receive, transmit

MIXED = [18, 215, 200, 217, 248, 99]
UNIT_POWER = {"level_dbfs": -3.01}


def decode(samples, sample_rate=None, **settings):
    """The frames, and the remarks as one text."""
    recording = in_memory(samples)
    recording.sample_rate = sample_rate
    receiver = Receiver(recording, "dvbs2x", FrontEnd(**settings))
    with FrameLog() as log:
        for frame in receiver.frames(plh.FloatDecoder("dvbs2x")):
            log.add(frame)
        return list(log), "\n".join(remarks(receiver, log))


def mean_esn0(frames):
    return np.mean([frame.esn0_db for frame in frames])


OFFSETS = {
    "steady": lambda t: 300 + 200j + 0 * t,
    "settling": lambda t: 9 * np.exp(-t / 11_000),
    "settling fast": lambda t: 9j * np.exp(-t / 500),
    "wandering": lambda t: 4 * np.exp(2j * np.pi * t / 9000) + 2 * np.sin(t / 700),
    "stepping": lambda t: 5 * (t > 20_011),
}


@pytest.mark.parametrize("sps", [1, 1.25, 8])
@pytest.mark.parametrize("kind", OFFSETS)
def test_dc_stronger_than_the_signal_is_removed_and_said(kind, sps):
    samples, truth = transmit([99] * 10, esn0_db=17, sps=sps, frequency=0.003, **UNIT_POWER)
    frames, said = decode(samples + OFFSETS[kind](np.arange(len(samples)) / sps), sps=sps)
    assert_frames(frames, truth)
    assert mean_esn0(frames) == pytest.approx(17, abs=0.7)
    assert said.startswith("A DC offset was removed")


def test_the_level_of_the_dc_is_said_and_it_can_be_kept():
    samples, _ = transmit([99] * 10, esn0_db=17, **UNIT_POWER)
    assert "reached +20 dB" in decode(samples + 10)[1]
    frames, said = decode(samples + 10, keep_dc=True)
    assert (frames, "DC" in said) == ([], False)


@pytest.mark.parametrize("sps", [1, 2.5])
@pytest.mark.parametrize("ids", [MIXED * 4, [0] * 50, [131] * 8], ids=["mixed", "idle", "BPSK"])
@pytest.mark.parametrize("esn0_db", [-2, None])
def test_a_clean_signal_passes_unchanged(ids, sps, esn0_db):
    samples, _ = transmit(ids, esn0_db=esn0_db, sps=sps)
    cleaned = Canceller(sps).clean(in_memory(samples).blocks())
    np.testing.assert_array_equal(np.concatenate(list(cleaned)), samples)


@pytest.mark.parametrize("sps", [1, 2])
@pytest.mark.parametrize(("frequency", "size"), [(0.21, 1.5), (-0.11, 0.3), (0.004, 3)])
def test_a_tone_in_the_band_is_removed_and_named(frequency, size, sps):
    samples, truth = transmit([99] * 10, esn0_db=17, sps=sps, **UNIT_POWER)
    tone = size * np.exp(2j * np.pi * frequency / sps * np.arange(len(samples)))
    frames, said = decode(samples + tone, sps=sps)
    assert_frames(frames, truth)
    assert mean_esn0(frames) == pytest.approx(17, abs=0.7)
    assert f"A tone at {frequency:+.3f} cycles/symbol was removed" in said


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    ("sps", "frequency"), [(1.2, 0.3), (2, 0.068), (2, -0.5), (4, 0.47), (8, -1.5), (8, 3.9)]
)
def test_the_carrier_is_found_anywhere_in_the_band(sps, frequency, inverted):
    link = {"sps": sps, "rolloff": 0.2, "frequency": frequency, "inverted": inverted}
    samples, truth = transmit(MIXED, esn0_db=3, **link)
    frames, said = decode(samples, sample_rate=sps * 1e5, sps=sps)
    assert_frames(frames, truth)
    assert {(f.inverted, f.ambiguous) for f in frames} == {(inverted, False)}
    assert [f.frequency for f in frames] == pytest.approx([frequency] * 6, abs=2e-3)
    kilohertz = float(said.split("carrier lies ")[1].split(" kHz")[0])
    assert kilohertz == pytest.approx(100 * frequency, abs=0.2)


@pytest.fixture(scope="module")
def transponder():
    """At 8 MS/s: carriers of 1 MBd at -2.5 and +1.5 MHz, and a strong one of 0.5 MBd at +3 MHz."""
    low, _ = transmit([99] * 8, sps=8, frequency=-2.5, level_dbfs=-20)
    high, _ = transmit([248] * 9, sps=8, frequency=1.5, level_dbfs=-14)
    narrow, _ = transmit([0, 18, 75], sps=16, frequency=6, level_dbfs=-10)
    count = len(low)
    return low + high[:count] + narrow[:count] + 0.05 * noise(count)


def test_of_several_carriers_the_strongest_is_taken_and_all_are_listed(transponder):
    frames, said = decode(transponder, 8e6, sps=8)
    assert {frame.id for frame in frames} == {248}
    listing = said.splitlines()[0]
    assert listing.startswith("The capture holds 3 carriers")
    assert listing.endswith("Choose with --centre.")
    places = [float(part.split()[-1]) for part in listing.split(" MHz")[:-1]]
    assert places == pytest.approx([-2.5, 1.5, 3], abs=0.02)


@pytest.mark.parametrize("centre", [-2.5, -2.3])
def test_the_centre_picks_a_weaker_carrier(transponder, centre):
    frames, said = decode(transponder, 8e6, sps=8, centre=centre)
    assert [frame.id for frame in frames] == [99] * 8
    assert said.startswith("The decoded carrier lies -2.5 MHz")


def test_a_centre_with_no_carrier_takes_no_neighbour(transponder):
    frames, said = decode(transponder, 8e6, sps=8, centre=-0.5)
    assert (frames, "try --sps" in said, "3 carriers" in said) == ([], False, True)


@pytest.mark.parametrize(("hertz", "sps"), [(-2.5e6, 8), (3e6, 16)])
def test_the_hint_for_a_wrong_rate_is_about_the_chosen_carrier(transponder, hertz, sps):
    frames, said = decode(transponder, 8e6, sps=5, centre=hertz / 8e6 * 5)
    assert frames == []
    assert float(said.split("try --sps ")[1].split(".\n")[0]) == pytest.approx(sps, rel=2e-4)


@pytest.mark.parametrize("sps", [4, 8, 16])
def test_a_forgotten_rate_is_hinted_and_the_carrier_is_not_taken_for_dc(sps):
    said = decode(transmit([18, 99], esn0_db=15, sps=sps)[0])[1]
    assert float(said.split("try --sps ")[1].rstrip(".")) == pytest.approx(sps, rel=2e-4)
    assert "DC" not in said


def test_a_rate_that_is_a_little_wrong_is_hinted_although_frames_are_found():
    frames, said = decode(transmit([18] * 8, esn0_db=1, sps=4)[0], sps=4.04)
    assert 0 < len(frames) < 8
    assert said.endswith("try --sps 4.")


@pytest.mark.parametrize("pls", [5, 49, 139, 217, 248])
def test_a_frame_that_repeats_gives_no_hint_about_the_rate(pls):
    frame, _ = transmit([pls], **UNIT_POWER)
    samples = np.resize(frame, 100_000) * np.exp(0.5j * np.pi * np.arange(100_000))
    frames, said = decode(samples + 0.1 * noise(len(samples)))
    assert (frames, "try --sps" in said) == ([], False)


def test_tones_in_noise_give_no_hint_about_the_rate():
    n = np.arange(200_000)
    said = decode(noise(len(n)) + np.exp(0.5j * n) + np.exp(-1.1j * n), sps=2, keep_dc=True)[1]
    assert "try --sps" not in said


@pytest.mark.parametrize("max_offset", [0.03, 0.05])
@pytest.mark.parametrize("pls", [248, 200])
def test_a_carrier_just_out_of_range_gives_the_right_ids_or_none(pls, max_offset):
    for frequency in np.arange(0.058, 0.1, 0.005):
        samples, truth = transmit([pls] * 2, esn0_db=20, frequency=frequency)
        frames = receive(samples, max_offset=max_offset)
        if frames or frequency < max_offset + 0.03:
            assert (found(frames), frames[0].inverted) == (truth, False)


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("frequency", [0.01, 0.47, -0.5])
@pytest.mark.parametrize("ids", [[217] * 3, [200, 248, 200]], ids=["pilots", "lengths"])
def test_pilots_or_lengths_tell_an_inversion_from_half_a_cycle(ids, frequency, inverted):
    samples, truth = transmit(ids, esn0_db=6, frequency=frequency, inverted=inverted)
    frames = receive(samples)
    assert found(frames) == truth
    assert {(f.inverted, f.ambiguous, f.confidence) for f in frames} == {(inverted, False, 1)}


def test_where_nothing_tells_them_apart_that_is_said_and_the_centre_settles_it():
    """PLS 200 and 202 are equally long, and have no pilots."""
    samples, truth = transmit([200] * 3, esn0_db=15, frequency=0.47)
    frames, said = decode(samples)
    assert [(f.ambiguous, f.confidence) for f in frames] == [(True, pytest.approx(0.5, 0.01))] * 3
    assert "ambiguous in 3 frames" in said
    frames = receive(samples, centre=0.5)
    assert found(frames) == truth
    assert {(f.inverted, f.ambiguous, f.confidence) for f in frames} == {(False, False, 1)}


@pytest.mark.parametrize(("sps", "end"), [(1, 0.3), (2, 0.9)])
def test_a_carrier_that_drifts_far_is_followed(sps, end):
    samples, truth = transmit([99] * 150, esn0_db=3, sps=sps)
    sweep = np.linspace(0, end, len(samples)) / sps
    frames, said = decode(samples * np.exp(2j * np.pi * np.cumsum(sweep)), sps=sps)
    assert_frames(frames, truth)
    assert frames[-1].frequency == pytest.approx(end, abs=0.01)
    assert said.startswith("The carrier moved between")


def test_a_signal_that_is_missing_at_either_end_is_said():
    samples, _ = transmit([99] * 4, esn0_db=10, **UNIT_POWER)
    said = decode(np.concatenate([noise(50_000), samples, noise(7000)]))[1]
    assert "in the first 50,000 samples" in said
    assert "in the last 7,000 samples" in said
    assert decode(np.concatenate([noise(3000), samples, noise(3000)]))[1] == ""


def test_the_default_rolloff_fits_the_sampling():
    assert [FrontEnd(sps).rolloff for sps in (1, 1.1, 1.2, 2)] == [0.25, 0.1, 0.2, 0.25]
