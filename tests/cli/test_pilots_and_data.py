"""Pilots and the user's own data, through `plh generate` and `plh decode`."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sigmf

import plh
from plh_sim.recordings import CoreReceiver, Receiver, open_recording

FRAMES = ("--code", "compact", "--modcod", "39,20,30,39", "--esn0", 20, "--frequency", 0.01)


def rows(outcome):
    return [(f["start"], f["id"], f["pilots"], f["contiguous"] is False) for f in outcome.json]


def version(meta):
    return json.loads(meta.read_text())["global"]["core:extensions"][0]["version"]


@pytest.fixture
def piloted(plh_command, tmp_path):
    sent = plh_command("generate", "-o", tmp_path / "x", *FRAMES, "--pilots", "--json").json
    return tmp_path / "x.sigmf-meta", [(f["start"], f["id"], True, False) for f in sent]


@pytest.mark.parametrize("options", [(), ("--code", "compact"), ("--pilots",)])
def test_a_recording_remembers_its_pilots(plh_command, piloted, options):
    meta, sent = piloted
    outcome = plh_command("decode", meta, *options, "--json", "--annotate", meta)
    assert (rows(outcome), outcome.err, version(meta)) == (sent, "", "2.0.0")


def test_it_remembers_them_in_python_too(piloted):
    meta, sent = piloted
    frames = list(Receiver(open_recording(meta), "compact").frames(plh.FloatDecoder("compact")))
    assert [f.start + f.frame_symbols for f in frames[:-1]] == [start for start, *_ in sent[1:]]
    with pytest.raises(plh.PlhError, match="pilots=True"):
        CoreReceiver(open_recording(meta), plh.FixedReceiver("compact"))


def test_raw_samples_need_the_option_and_annotations_keep_it(plh_command, piloted, tmp_path):
    meta, sent = piloted
    raw, notes = (
        shutil.copy(meta.with_suffix(".sigmf-data"), tmp_path / "y.cf32"),
        tmp_path / "y.sigmf-meta",
    )
    command = ("decode", raw, "--code", "compact", "--json")
    assert "Check --pilots" in plh_command(*command).err
    assert rows(plh_command(*command, "--pilots", "--annotate", notes)) == sent
    assert rows(plh_command("decode", notes, "--code", "compact", "--json")) == sent
    assert rows(plh_command(*command, "--pilots", "--receiver", "fixed"))[-3:] == sent[1:]


def test_without_pilots_the_releases_can_read_it(plh_command, tmp_path):
    plh_command("generate", "-o", tmp_path / "x", *FRAMES)
    assert version(tmp_path / "x.sigmf-meta") == "1.1.0"


def test_a_recording_with_version_2_0_0_of_the_plh_keys_opens_whole(plh_command):
    meta = Path(__file__).parents[1] / "samples" / "recording-2.0.0.sigmf-meta"
    expected = [(0, 1, True, False), (1526, 2, None, False), (1666, 1, True, False)]
    assert rows(plh_command("decode", meta, "--json")) == expected


def test_saved_data_is_what_was_sent_and_can_be_sent_again(plh_command, tmp_path):
    frames = ("--code", "dvbs2x", "--modcod", "19,0,99", "--level", -3.0103, "--gold", 5)
    first, data, again = (tmp_path / f"{name}.sigmf-meta" for name in ("a", "data", "b"))
    assert plh_command("generate", "-o", first, *frames, "--save-data", data).err == ""
    saved = sigmf.fromfile(data)
    saved.validate()
    notes = [(a["plh:id"], a["core:sample_count"]) for a in saved.get_annotations()]
    assert notes == [(19, 8100), (0, 0), (99, 3240)]
    sent = sigmf.fromfile(first).read_samples()
    assert sent[90:1530] ** 4 == pytest.approx(saved.read_samples()[:1440] ** 4, abs=1e-3)
    outcome = plh_command("generate", "-o", again, *frames, "--data", data, "--seed", 7)
    assert "--seed has no effect" in outcome.err
    assert np.array_equal(sigmf.fromfile(again).read_samples(), sent)


def test_data_that_does_not_fit_or_would_be_lost_is_refused(plh_command, tmp_path):
    out, data = tmp_path / "x", tmp_path / "data"
    plh_command("generate", "-o", out, "--modcod", 39, "--save-data", data)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for options, reason in (
        (("-o", out, "--frames", 2, "--data", data), "pad or cut the data"),
        (("-o", data, "--data", data), "would overwrite the input"),
        (("-o", out, "--save-data", out), "named for two things"),
        (("-o", out, "--save-data", tmp_path / "new", "--format", "wav"), "cannot write"),
    ):
        plh_command("generate", "--modcod", 39, *options).assert_refused(reason)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_roll_off_without_pulses_is_named(plh_command, tmp_path):
    outcome = plh_command("generate", "-o", tmp_path / "x", "--modcod", 39, "--rolloff", 0.2)
    assert "--rolloff has no effect" in outcome.err


def test_any_id_may_have_pilots(plh_command, tmp_path):
    code = plh.load_code("paper")
    words = tuple(replace(word, id=n) for word, n in zip(code.words[-2:], (129, 999), strict=True))
    plh.write_codebook(replace(code, words=words), tmp_path / "code.json")
    plh_command("generate", "-o", tmp_path / "x", "--code", tmp_path / "code.json", "--pilots")
    outcome = plh_command("decode", tmp_path / "x", "--json")
    assert ([row[1:3] for row in rows(outcome)], outcome.err) == ([(129, True), (999, True)], "")
