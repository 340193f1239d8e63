"""`plh decode --payload`."""

import numpy as np
import pytest
import sigmf

import plh
from grdtv import transmitted_frames
from pilot_blocks import pilot_blocks
from plh.codes.payload import scrambling_turns
from plh_sim.generator import Link, Transmission, write_signal
from sim.recordings.signals import noise, transmit
from sim.recordings.stored import piped

S2X = ("--code", "dvbs2x")


def frames_in(path):
    """The id, the mark and the symbols of each."""
    recording = sigmf.fromfile(path)
    recording.validate()
    notes = recording.get_annotations()
    parts = np.split(recording.read_samples(), [note["core:sample_start"] for note in notes[1:]])
    assert [len(part) for part in parts] == [note["core:sample_count"] for note in notes]
    return [(n["plh:id"], n.get("plh:unsure"), part) for n, part in zip(notes, parts, strict=True)]


def loss_db(got, sent, esn0_db):
    """Nothing is fitted, so a wrong gain or phase counts too."""
    return 10 * np.log10(np.mean(np.abs(got - sent) ** 2)) + esn0_db


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.sigmf-meta"


@pytest.mark.parametrize(("esn0_db", "inverted", "offset"), [(25, True, 0.013), (6, False, -0.04)])
def test_the_data_equals_what_grdtv_was_sent(
    plh_command, recordings, tmp_path, out, esn0_db, inverted, offset
):
    frames = transmitted_frames(recordings)
    samples = np.concatenate(list(frames.values()))
    turning = np.exp(2j * np.pi * (0.3 + offset * np.arange(len(samples))))
    samples = (samples.conj() if inverted else samples) * turning
    (samples + noise(len(samples)) / 10 ** (esn0_db / 20)).astype("c8").tofile(tmp_path / "x.cf32")
    outcome = plh_command("decode", tmp_path / "x.cf32", *S2X, "--payload", out)
    got = frames_in(out)
    assert [pls for pls, *_ in got] == list(frames)
    # The two VL-SNR frames, and APSK without pilots.
    assert {pls for pls, unsure, _ in got if unsure} == {129, 131, 158, 186, 200, 248}
    assert "the 6 frames marked plh:unsure" in outcome.err
    for pls, unsure, data in got:
        sent = frames[pls][90:] * (-1j) ** scrambling_turns(len(frames[pls]) - 90).astype(int)
        pilots = [n for first, count in pilot_blocks(pls) for n in range(first, first + count)]
        assert unsure or loss_db(data, np.delete(sent, pilots), esn0_db) < 1, pls


@pytest.mark.parametrize(
    ("frames", "esn0_db"),
    [
        ("--code dvbs2x --modcod 18,19,0,99 --sps 2.5 --frequency 0.4 --invert --gold 10949", 12),
        ("--code compact --pilots --modcod 20,30,20 --root 77 --frequency -0.03", 14),
        ("--code dvbs2x --modcod 19,19 --format cs16", 10),
    ],
)
def test_a_short_capture_keeps_its_first_frames(plh_command, tmp_path, out, frames, esn0_db):
    signal, sent = tmp_path / "x", tmp_path / "sent.sigmf-meta"
    plh_command("generate", "-o", signal, *frames.split(), "--esn0", esn0_db, "--save-data", sent)
    assert plh_command("decode", signal, "--payload", out).status == 0
    for got, wanted in zip(frames_in(out), frames_in(sent), strict=True):
        assert got[0] == wanted[0]
        assert not len(wanted[2]) or (not got[1] and loss_db(got[2], wanted[2], esn0_db) < 0.6)


def test_without_pilots_a_frame_that_no_header_follows_is_unsure(plh_command, tmp_path, out):
    plh_command("generate", "-o", tmp_path / "x", *S2X, "--modcod", "18,18,18", "--esn0", 12)
    plh_command("decode", tmp_path / "x", "--payload", out)
    assert [unsure for _, unsure, _ in frames_in(out)] == [False, False, True]


def test_precoded_frames(plh_command, tmp_path, out):
    sent = Transmission(plh.load_code("compact", pilots=True), [20, 30] * 4)
    write_signal(tmp_path / "x", sent, Link(esn0_db=14, frequency=0.01, precoding_db=3))
    plh_command("decode", tmp_path / "x", "--payload", out)
    pairs = zip(frames_in(out), sent.data(), strict=True)
    losses = [loss_db(data, wanted, 14) for (_, unsure, data), wanted in pairs if not unsure]
    assert len(losses) >= 6 and max(losses) < 0.6


def test_a_late_signal_that_is_cut_short_with_only_and_a_plot(plh_command, tmp_path, out):
    samples = transmit([19, 99] * 3, esn0_db=15)[0][:-200]
    np.r_[0.06 * noise(70_001), samples].tofile(tmp_path / "x.cf32")
    options = ("--only", 99, "--plot", tmp_path / "x.svg", "--payload", out)
    outcome = plh_command("decode", tmp_path / "x.cf32", *S2X, *options)
    assert [row[:2] for row in frames_in(out)] == [(99, False)] * 2
    assert [a["plh:found_at"] for a in sigmf.fromfile(out).get_annotations()] == [78_371, 90_143]
    assert "No payload was written for 1 frame" in outcome.err
    assert (tmp_path / "x.svg").read_text().count("99  32APSK 3/4 short pilots") == 2


def test_a_wrong_root_is_marked_where_there_are_pilots(plh_command, tmp_path, out):
    plh_command("generate", "-o", tmp_path / "x", *S2X, "--modcod", "19,99,19", "--gold", 5)
    outcome = plh_command("decode", tmp_path / "x", "--root", 5, "--payload", out)
    assert [unsure for _, unsure, _ in frames_in(out)] == [True] * 3
    assert "Check --root or --gold" in outcome.err


def test_no_frame_gives_an_empty_file(plh_command, tmp_path, out):
    noise(9000).tofile(tmp_path / "x.cf32")
    options = ("--payload", out, "--plot", tmp_path / "x.png")
    assert "0 data symbols" in plh_command("decode", tmp_path / "x.cf32", *options).err


def test_refusals_write_nothing(plh_command, tmp_path, out):
    signal = tmp_path / "x"
    plh_command("generate", "-o", signal, *S2X, "--modcod", "19,19")
    for options, reason in (
        (("--payload", out, "--root", 0), "root is 0"),
        (("--payload", out, "--root", 1, "--gold", 0), "give one of them"),
        (("--payload", signal), "did not make"),
        (("--payload", tmp_path / "y.cf32"), "would not be what its name says"),
        (("--payload", out, "--annotate", out), "named for two things"),
    ):
        plh_command("decode", signal, *options).assert_refused(reason)
    with piped(tmp_path / "pipe.cf32", bytes(800)):
        plh_command("decode", tmp_path / "pipe.cf32", "--payload", out).assert_refused("twice")
    assert not list(tmp_path.glob("*out*"))
    assert "--gold has no effect" in plh_command("decode", signal, "--gold", 3).err
