"""`plh decode --receiver` and `plh cosim --input`: the receiver core on recordings."""

import json

import numpy as np
import pytest

from faults import override
from grdtv import expected_headers, transmitted_frames
from plh import write_codebook
from plh.receiver import FixedReceiver, Reception
from plh_hdl import CoreConfig, generate_verilog
from plh_sim.recordings import CoreReceiver, core_input, open_recording
from receiver_codes import BRISK
from sim.recordings.signals import found, in_memory, noise, transmit

S2X = ("--code", "dvbs2x")
CORES = ["fixed", "rtl"]


def rows(outcome):
    return [(frame["start"], frame["id"], frame["inverted"]) for frame in outcome.json]


@pytest.fixture
def played_twice(recordings, tmp_path):
    path = tmp_path / "twice.cs16"
    path.write_bytes(2 * (recordings / "grdtv_vcm.sigmf-data").read_bytes())
    return path


@pytest.mark.parametrize("core", CORES)
def test_grdtv_gives_every_frame_from_the_second_on(plh_command, recordings, played_twice, core):
    once, length = expected_headers(recordings, "grdtv_vcm"), played_twice.stat().st_size // 8
    twice = [*once, *((start + length, pls, inverted) for start, pls, inverted in once)]
    outcome = plh_command("decode", played_twice, *S2X, "--receiver", core, "--json")
    assert rows(outcome) == twice[1:]
    assert [f["vlsnr"] for f in outcome.json if f["id"] in (129, 131)] == [0, 9, 0, 9]
    assert "reports from the second on" in outcome.err


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize(("name", "kept"), [("difi2", [1, 2, 3, 4]), ("difi3", [1, 3])])
def test_difi_gives_every_frame_while_locked(plh_command, recordings, name, kept, core):
    """difi3 loses samples in its second frame, so its third header starts a new lock."""
    path, known = recordings / f"{name}.sigmf-meta", expected_headers(recordings, name)
    outcome = plh_command("decode", path, *S2X, "--receiver", core, "--json")
    assert rows(outcome) == [known[n] for n in kept]


def test_each_descrambled_pilot_block_of_grdtv_is_one_steady_point(recordings, played_twice):
    core = FixedReceiver("dvbs2x")
    reception = Reception.join(map(core.receive, core_input(open_recording(played_twice), core)))
    frames = list(reception.frames())[-16:]
    assert [report["id"] for report, _ in frames] == list(transmitted_frames(recordings))
    for report, payload in frames:
        edges = np.flatnonzero(np.diff(payload["pilot"])) + 1
        blocks = np.split(payload["i"] + 1j * payload["q"], edges)[1::2]
        assert bool(blocks) == bool(report["id"] % 2)
        assert all(block.std() < 0.08 * abs(block.mean()) for block in blocks)


@pytest.mark.parametrize(
    ("sps", "frequency", "scale", "options"),
    [
        (1, 0.03, 1e-4, ()),
        (1, -0.15, 3e4, ("--max-offset", 0.2)),
        (1, 0.31, 1, ("--centre", "300k", "--sample-rate", "1M")),
        (2.5, 0.02, 1, ("--metric", "normalised")),
        (4, -1.2, 1, ("--input-bits", 6)),
    ],
)
def test_any_level_rate_and_place(plh_command, tmp_path, sps, frequency, scale, options):
    link = {"esn0_db": 9, "sps": sps, "frequency": frequency, "inverted": True}
    samples, truth = transmit([99, 18, 0, 248, 131, 215, 99, 99], **link)
    (scale * (samples + 0.5)).astype(np.complex64).tofile(tmp_path / "x.cf32")
    given = ("--receiver", "fixed", "--sps", sps, *options)
    frames = plh_command("decode", tmp_path / "x.cf32", *S2X, *given, "--json").json
    assert [(f["id"], f["inverted"]) for f in frames] == [(pls, True) for _, pls in truth[1:]]
    assert [f["start"] for f in frames] == pytest.approx([start for start, _ in truth[1:]], abs=1)
    assert [f["frequency"] for f in frames] == pytest.approx([frequency] * 7, abs=1e-3)
    assert np.mean([f["esn0_db"] for f in frames]) == pytest.approx(9, abs=0.7)


@pytest.mark.parametrize(("kept", "count"), [(90, 2), (80, 1)])
def test_the_last_header_is_reported_only_if_it_is_whole(kept, count):
    samples, truth = transmit([99] * 3, esn0_db=20)
    receiver = CoreReceiver(in_memory(samples[: truth[2][0] + kept]), FixedReceiver("dvbs2x"))
    for _ in range(2):
        assert found(receiver.frames()) == truth[1:][:count]


def test_a_signal_that_starts_after_silence_and_grows_by_40_decibels():
    samples, truth = transmit([99] * 30, esn0_db=10)
    stream = np.concatenate([np.zeros(5000), samples * np.logspace(0, 2, len(samples))])
    frames = CoreReceiver(in_memory(stream), FixedReceiver("dvbs2x")).frames()
    assert found(frames) == [(5000 + start, pls) for start, pls in truth[1:]]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--receiver", "float"), "give one of software, fixed, rtl"),
        (("--receiver", "fixed", "--decoder", "float"), "leave out --decoder"),
        (("--receiver", "fixed", "--metric", "best"), "metric"),
        (("--metric", "best"), "metric"),
    ],
)
def test_impossible_options(plh_command, tmp_path, options, reason):
    noise(1000).tofile(tmp_path / "x.cf32")
    plh_command("decode", tmp_path / "x.cf32", *options).assert_refused(reason)


@pytest.fixture
def brisk(plh_command, tmp_path):
    """The options that play five short frames, oversampled, to the receiver's bench."""
    write_codebook(BRISK, tmp_path / "code.json")
    code = ("--code", tmp_path / "code.json")
    link = ("--esn0", 15, "--frequency", 0.02, "--sps", 2, "--level", -40)
    plh_command("generate", "-o", tmp_path / "x", *code, "--modcod", 9, "--frames", 5, *link)
    return "--core", "receiver", *code, "--input", tmp_path / "x.sigmf-meta", "--sim", "icarus"


def test_the_bench_plays_a_recording_and_catches_a_fault(icarus, plh_command, brisk, tmp_path):
    report = plh_command("cosim", *brisk, "--json").json
    assert (report["headers"], report["mismatches"]) == (4, 0)
    sound = generate_verilog(CoreConfig(BRISK, core="receiver"))
    (tmp_path / "core.v").write_text(override(sound, "m_axis_tdata", "sound ^ m_axis_tlast"))
    outcome = plh_command("cosim", *brisk, "--verilog", tmp_path / "core.v", "--json")
    assert outcome.status == 1 and json.loads(outcome.out)["mismatches"] > 0


@pytest.mark.parametrize(("count", "reason"), [(9000, "no two frames"), (2_100_000, "too many")])
def test_the_bench_refuses_noise_and_a_long_recording(plh_command, tmp_path, count, reason):
    noise(count).tofile(tmp_path / "x.cf32")
    outcome = plh_command("cosim", "--core", "receiver", "--input", tmp_path / "x.cf32")
    outcome.assert_refused(reason)
