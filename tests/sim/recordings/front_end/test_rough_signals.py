"""What real captures do to a receiver, each with its right answer."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plh
from plh.codes.standard import payload_points, pls_values
from plh_sim.generator import schedule
from plh_sim.recordings import FrontEnd, Receiver, Recording
from plh_sim.recordings.reports.frame_log import FrameLog
from sim.recordings.signals import (
    BRIEF,
    WITH_LENGTH,
    WITHOUT_LENGTH,
    found,
    in_memory,
    noise,
    receive,
    transmit,
)

MIXED = {"dvbs2x": [99, 0, 248, 75, 98, 247], "paper": [39, 1, 30, 3, 38, 36]}
MIXED["short"] = MIXED["paper"]
every_code = pytest.mark.parametrize("code", MIXED)


@pytest.mark.parametrize("mirror", [np.conj, lambda x: x.imag + 1j * x.real], ids=["conj", "swap"])
def test_an_inverted_spectrum_keeps_its_pilot_bit(mirror):
    samples, truth = transmit([98, 99, 248, 249], esn0_db=5, frequency=0.01)
    frames = receive(mirror(samples))
    assert found(frames) == truth
    assert [(f.inverted, f.pilots) for f in frames] == [(True, False), (True, True)] * 2


def test_the_spectrum_and_the_tuning_may_change_in_mid_recording():
    first, truth = transmit([98] * 4, esn0_db=5, frequency=0.03)
    second, more = transmit([99] * 4, esn0_db=5, frequency=-0.02, inverted=True)
    frames = receive(np.concatenate([first, second]))
    assert found(frames) == truth + [(start + len(first), n) for start, n in more]
    assert [f.inverted for f in frames] == [False] * 4 + [True] * 4


@every_code
@settings(max_examples=15)
@given(first=st.integers(200, 3000), count=st.integers(1, 9000))
def test_lost_samples_cost_no_whole_header(code, first, count):
    samples, truth = transmit(MIXED[code] * 2, code, esn0_db=20, frequency=0.02)
    first += truth[4][0]
    stop = first + count
    frames = receive(np.delete(samples, np.s_[first:stop]), code)
    whole = [(s if s < first else s - count, n) for s, n in truth if not first <= s < stop]
    clipped = [(s - count, n) for s, n in truth if stop - 16 < s < stop]
    assert [each for each in found(frames) if each not in clipped] == whole


def test_a_loss_that_leaves_a_later_header_on_time_hides_none_before_it():
    samples, truth = transmit([18] * 5 + [0, 0, 18], esn0_db=10)
    first = truth[4][0] + 500
    frames = receive(np.delete(samples, np.s_[first : first + 3330]))
    assert found(frames) == truth[:5] + [(start - 3330, n) for start, n in truth[5:]]
    assert [f.contiguous for f in frames] == [None, True, True, True, True, False, True, True]


@pytest.mark.parametrize("lost", [1, 2, 700])
def test_a_header_cut_in_two_is_never_given_another_id(lost):
    for place in range(4, 90, 4):
        samples, truth = transmit([0, 99, 248, BRIEF[place % len(BRIEF)], 98], esn0_db=20)
        first = truth[3][0] + place
        frames = found(receive(np.delete(samples, np.s_[first : first + lost])))
        cut = truth[3]
        whole = [*truth[:3], (truth[4][0] - lost, 98)]
        assert [each for each in frames if each not in (cut, (cut[0] - lost, cut[1]))] == whole


@pytest.mark.parametrize("glitch", [0, -1, 2j])
@pytest.mark.parametrize("place", [0, 1, 45, 80, 89])
def test_one_bad_symbol_does_not_cost_a_strong_header(place, glitch):
    samples, truth = transmit([99, 46, 98], esn0_db=35)
    samples[[start + place for start, _ in truth]] *= glitch
    assert found(receive(samples)) == truth


@every_code
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("frequency", [-0.05, -0.0115, 0.0003, 0.034, 0.05])
def test_a_tuner_that_is_off_is_found_and_corrected(code, frequency, inverted):
    samples, truth = transmit(MIXED[code], code, esn0_db=20, frequency=frequency, inverted=inverted)
    frames = receive(samples, code, plh.FixedDecoder)
    assert found(frames) == truth
    assert [f.frequency for f in frames] == pytest.approx([frequency] * 6, abs=1e-3)


def test_a_wider_offset_is_found_when_asked_for():
    samples, truth = transmit(MIXED["dvbs2x"], esn0_db=10, frequency=-0.18)
    assert receive(samples) == []
    assert found(receive(samples, max_offset=0.2)) == truth


def test_a_drifting_carrier_is_followed():
    samples, truth = transmit([18] * 40, esn0_db=3)
    sweep = np.linspace(-0.02, 0.02, len(samples))
    frames = receive(samples * np.exp(2j * np.pi * np.cumsum(sweep)))
    assert found(frames) == truth
    assert frames[-1].frequency == pytest.approx(0.02, abs=0.005)


@pytest.mark.parametrize("esn0_db", [3, 20])
@pytest.mark.parametrize("step", [-0.012, -0.007, 0.004, 0.006, 0.009, 0.016])
def test_a_small_step_in_tuning_does_not_turn_one_word_into_another(step, esn0_db):
    samples, truth = transmit([98] * 10, esn0_db=esn0_db)
    since = np.maximum(np.arange(len(samples)) - truth[5][0] + 1000, 0)
    assert found(receive(samples * np.exp(2j * np.pi * step * since))) == truth


@every_code
def test_a_file_of_one_frame(code):
    for word_id in MIXED[code]:
        samples, _ = transmit([word_id], code, esn0_db=20, frequency=0.04, phase=100)
        assert found(receive(samples, code)) == [(0, word_id)]


def test_a_file_of_one_header_and_nothing_else():
    samples, _ = transmit([133], esn0_db=10)
    assert found(receive(samples[:90])) == [(0, 133)]
    assert receive(samples[:89]) == receive(samples[:1]) == []


@every_code
@pytest.mark.parametrize("skipped", [1, 13, 30, 2000])
def test_a_start_and_an_end_in_mid_frame(code, skipped):
    samples, truth = transmit(MIXED[code], code, esn0_db=20)
    frames = receive(samples[skipped : truth[-1][0] + 100], code)
    assert found(frames) == [(start - skipped, n) for start, n in truth[1:]]


def test_bursts_between_silence_and_noise():
    burst, truth = transmit([0, 99], esn0_db=10, level_dbfs=0)
    parts = [np.zeros(40_000), burst, noise(70_001), burst, np.zeros(300)]
    starts = np.cumsum([len(part) for part in parts])[[0, 2]]
    expected = [(first + start, n) for first in starts for start, n in truth]
    assert found(receive(np.concatenate(parts))) == expected


def test_every_value_with_a_length_is_named_and_followed():
    samples, truth = transmit(schedule(WITH_LENGTH, None, shuffle_seed=1), esn0_db=3)
    frames = receive(samples)
    assert found(frames) == truth
    assert all(f.contiguous for f in frames[1:])
    assert [f.frame_symbols for f in frames[:-1]] == np.diff([f.start for f in frames]).tolist()
    names = {f.id: f.name for f in frames}
    assert (names[0], names[129], names[131]) == ("dummy", "VL-SNR set 1", "VL-SNR set 2")
    assert sum(name.startswith("reserved") for name in names.values()) == 16


def test_a_value_without_a_length_keeps_its_id_and_the_search_goes_on():
    assert {46, 118} <= set(WITHOUT_LENGTH)
    ids = [n for odd in WITHOUT_LENGTH for n in (99, odd)] + [46, 118, 46, 0]
    samples, truth = transmit(ids, esn0_db=5)
    frames = receive(samples)
    assert found(frames) == truth
    assert [f.frame_symbols for f in frames] == [pls_values()[n].frame_symbols for n in ids]


@every_code
@pytest.mark.parametrize("decades", [-2, 2])
@pytest.mark.parametrize("settling", [300, 20_000])
def test_one_payload_over_and_over_while_the_gain_settles(code, decades, settling):
    frame, _ = transmit(MIXED[code][:1], code, level_dbfs=0)
    count = 12 * len(frame)
    gain = 10 ** (decades * np.exp(-np.arange(count) / settling))
    frames = receive((np.tile(frame, 12) + 0.1 * noise(count)) * gain, code)
    assert found(frames) == [(n * len(frame), MIXED[code][0]) for n in range(12)]


def test_a_repeated_likeness_of_a_header_does_not_confirm_itself():
    header, _ = transmit([0], level_dbfs=0)
    payload = header[90:].copy()
    likeness = header[:90] * np.where(np.arange(90) % 4 == 1, -1, 1)
    assert receive(np.tile(np.concatenate([likeness, payload]), 20)) == []


@pytest.mark.parametrize("decoder", [plh.FloatDecoder, plh.FixedDecoder])
@pytest.mark.parametrize("rms", [1, 3, 100, 30_000])
def test_any_level_of_whole_numbers_gives_the_same_frames(decoder, rms):
    samples, truth = transmit(MIXED["dvbs2x"], esn0_db=5, frequency=0.01, level_dbfs=0)
    stored = np.clip(np.floor(samples.view(np.float32) * rms), -32768, 32767)
    assert found(receive(stored.view(np.complex64), decoder=decoder)) == truth


@pytest.mark.parametrize("sps", [1, 2])
@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_any_scale_of_floats_gives_the_same_frames(scale, sps):
    samples, truth = transmit(MIXED["dvbs2x"], esn0_db=5, sps=sps)
    assert found(receive(samples * scale, decoder=plh.FixedDecoder, sps=sps)) == truth


@pytest.mark.parametrize(
    ("code", "ids", "count"),
    [("dvbs2x", BRIEF, 3000), ("paper", [1, 2], 300), ("short", [1, 2], 300)],
    ids=["dvbs2x", "paper", "short"],
)
def test_a_run_at_minus_two_decibels(code, ids, count):
    samples, truth = transmit(schedule(ids, count, 1), code, esn0_db=-2, frequency=0.031)
    frames = receive(samples, code, plh.FixedDecoder)
    assert set(found(frames)) <= set(truth)
    assert len(frames) >= 0.999 * count
    assert np.median([f.esn0_db for f in frames]) == pytest.approx(-2, abs=0.3)


def test_weak_runs_are_right_from_their_first_frame():
    rng = np.random.default_rng(2)
    for seed in range(40):
        link = {"frequency": rng.uniform(-0.05, 0.05), "inverted": seed % 2 == 1, "seed": seed}
        samples, truth = transmit(schedule(BRIEF, 5, seed), esn0_db=-2, **link)
        assert found(receive(samples)) == truth


def headerless(kind, count):
    rng = np.random.default_rng(3)
    if kind == "noise":
        return noise(count)
    if kind == "tone":
        return np.exp(0.3j * np.arange(count))
    if kind == "silence":
        return np.zeros(count)
    if kind == "pi/2-BPSK":
        return rng.choice([-1, 1], count) * np.resize([1, 1j], count)
    return rng.choice(
        np.array(payload_points({"QPSK": 4, "32APSK": 96}[kind]), np.complex64), count
    )


@pytest.mark.parametrize("code", ["dvbs2x", "paper", "short"])
@pytest.mark.parametrize("kind", ["noise", "QPSK"])
def test_ten_million_symbols_without_a_header_give_no_frame(code, kind):
    assert receive(headerless(kind, 10_000_000), code) == []


@every_code
@pytest.mark.parametrize("kind", ["32APSK", "pi/2-BPSK", "tone", "silence"])
def test_other_signals_give_no_frame(code, kind):
    assert receive(headerless(kind, 300_000), code) == []


@pytest.mark.parametrize("esn0_db", [0, 10, 25])
def test_the_estimate_of_esn0(esn0_db):
    samples, _ = transmit([0] * 100, esn0_db=esn0_db, frequency=0.02)
    assert np.mean([f.esn0_db for f in receive(samples)]) == pytest.approx(esn0_db, abs=0.3)


def test_confidence_is_lower_where_the_id_is_wrong():
    samples, truth = transmit(schedule(range(30, 40), 300), "short", esn0_db=4)
    frames = receive(samples, "short")
    right = [f.confidence for f in frames if (f.start, f.id) in truth]
    wrong = [f.confidence for f in frames if (f.start, f.id) not in truth]
    assert len(wrong) >= 5
    assert np.mean(wrong) < 0.6 < 0.85 < np.mean(right)


def test_the_size_of_the_blocks_changes_nothing():
    samples, truth = transmit(MIXED["dvbs2x"], esn0_db=3, frequency=0.02)
    small = Receiver(in_memory(samples, block=37), "dvbs2x").frames(plh.FloatDecoder("dvbs2x"))
    assert list(small) == receive(samples)
    assert found(receive(samples)) == truth


@pytest.mark.parametrize(("kind", "sps"), [("frames", 1), ("noise", 1), ("frames", 2)])
def test_memory_does_not_grow_with_the_recording(kind, sps):
    block = transmit([18] * 16, sps=sps)[0] if kind == "frames" else noise(1 << 17)

    def peak(blocks):
        recording = Recording(Path("long"), lambda _: (block.copy() for _ in range(blocks)))
        receiver = Receiver(recording, "dvbs2x", FrontEnd(sps))
        tracemalloc.start()
        with FrameLog() as log:
            for frame in receiver.frames(plh.FloatDecoder("dvbs2x")):
                log.add(frame)
            assert len(log) == (16 * blocks if kind == "frames" else 0)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(36) - peak(18) < 3 * block.nbytes
