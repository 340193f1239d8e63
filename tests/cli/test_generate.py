import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import sigmf

import plh

ROUGH = (
    *("--frames", 12, "--shuffle", "--esn0", 22, "--phase", 77, "--frequency", -0.043),
    *("--level", -20, "--invert", "--sps", 2.6, "--rolloff", 0.1, "--symbol-rate", 5e5),
    *("--format", "cs8", "--seed", 9),
)


def write_code(folder, lengths=(12, 20, 33), preamble=26, **keys):
    rng = np.random.default_rng(1)

    def phases(count):
        return "".join(map(str, rng.integers(4, size=count)))

    words = [
        {"id": 10 * n, "name": f"mode {n}", "phases": phases(length), **keys}
        for n, length in enumerate(lengths, start=1)
    ]
    code = {"format": 1, "name": "mine", "words": words}
    path = folder / "mine.json"
    path.write_text(json.dumps({**code, "preamble": phases(preamble)} if preamble else code))
    return path


def assert_reads_back(plh_command, path, options, decoder="float", slack=0):
    truth = plh_command("generate", "-o", path, *options, "--json").json
    frames = plh_command("decode", path, "--decoder", decoder, "--json").json
    assert truth
    for key in ("id", "name", "inverted"):
        assert [f[key] for f in frames] == [t[key] for t in truth]
    assert [f["start"] for f in frames] == pytest.approx([t["start"] for t in truth], abs=slack)
    return frames


@pytest.mark.parametrize("code", ["paper", "short", "dvbs2", "dvbs2x"])
def test_every_word_reads_back(plh_command, tmp_path, code):
    frames = assert_reads_back(plh_command, tmp_path / "x", ("--code", code), "fixed")
    assert [f["id"] for f in frames] == plh.load_code(code).ids.tolist()


@pytest.mark.parametrize("decoder", ["float", "fixed"])
@pytest.mark.parametrize("code", ["paper", "short", "dvbs2x", "mine"])
def test_every_option_at_once_reads_back(plh_command, tmp_path, code, decoder):
    if code == "mine":
        code = write_code(tmp_path, constellation="8PSK", payload_symbols=700)
    options = ("--code", code, *ROUGH)
    frames = assert_reads_back(plh_command, tmp_path / "x.sigmf", options, decoder, slack=1)
    assert len(frames) == 12
    assert np.mean([f["esn0_db"] for f in frames]) == pytest.approx(22, abs=1)
    assert np.mean([f["frequency"] for f in frames]) == pytest.approx(-0.043, abs=5e-4)


def test_variable_length_frames_read_back_through_the_verilog(plh_command, tmp_path):
    assert_reads_back(plh_command, tmp_path / "x", ("--esn0", 8, "--frequency", 0.02), "rtl")


@pytest.mark.parametrize("format", ["cf32", "cf64", "cs32", "cs16", "cs8", "cu8"])
def test_each_format_is_valid_sigmf_at_the_level(plh_command, tmp_path, format):
    options = ("--modcod", "39,2,2,5-6", "--format", format, "--level", -15)
    frames = assert_reads_back(plh_command, tmp_path / "x.sigmf-meta", options)
    assert [f["id"] for f in frames] == [39, 2, 2, 5, 6]
    theirs = sigmf.fromfile(tmp_path / "x.sigmf-meta")
    theirs.validate()
    notes = theirs.get_annotations()
    assert [(a["core:sample_start"], a["plh:id"], a["core:label"]) for a in notes] == [
        (f["start"], f["id"], f["name"]) for f in frames
    ]
    samples = theirs.read_samples()
    assert sum(a["core:sample_count"] for a in notes) == len(samples)
    assert 20 * np.log10(samples.real.std()) == pytest.approx(-15, abs=0.1)


def test_an_archive_opens_in_the_sigmf_library_and_is_the_same_every_time(plh_command, tmp_path):
    paths = [tmp_path / folder / "x.sigmf" for folder in "ab"]
    for path in paths:
        outcome = plh_command("generate", "-o", path, "--modcod", 39, "--sps", 2, "--esn0", 3)
        assert outcome.out == f"Wrote {path}: 1 frame, 16,304 samples.\n"
    assert paths[0].read_bytes() == paths[1].read_bytes()
    theirs = sigmf.fromfile(paths[0])
    assert (len(theirs.read_samples()), theirs.sample_rate) == (16304, 2e6)


def test_a_signal_that_clips_is_said_to(plh_command, tmp_path):
    options = ("generate", "-o", tmp_path / "x", "--modcod", 39, "--format", "cs16", "--level")
    assert "clipped" in plh_command(*options, -2).err
    assert plh_command(*options, -12).err == ""


def test_an_offset_beyond_the_usual_search_reads_back(plh_command, tmp_path):
    assert_reads_back(plh_command, tmp_path / "x", ("--modcod", "37-39", "--frequency", -0.17))


def test_a_payload_length_that_no_word_takes_is_said(plh_command, tmp_path):
    outcome = plh_command("generate", "-o", tmp_path / "x", "--modcod", 39, "--payload-symbols", 9)
    assert "8,152 samples" in outcome.out
    assert "--payload-symbols has no effect" in outcome.err


def test_words_that_announce_no_length_read_back(plh_command, tmp_path):
    code = write_code(tmp_path, (32, 40), preamble=0, constellation="QPSK")
    options = ("--code", code, "--payload-symbols", 300, "--frames", 6, "--esn0", 15)
    frames = assert_reads_back(plh_command, tmp_path / "x", options)
    assert {f["frame_symbols"] for f in frames} == {None}


@pytest.mark.parametrize(
    ("lengths", "keys", "cure"),
    [((8, 4), {"payload_symbols": 50}, "brings it to 16"), ((16, 20), {}, '"payload_symbols"')],
)
def test_headers_too_short_to_find_are_written_with_a_note(
    plh_command, tmp_path, lengths, keys, cure
):
    code = write_code(tmp_path, lengths, preamble=0, constellation="QPSK", **keys)
    outcome = plh_command("generate", "-o", tmp_path / "x", "--code", code, "--payload-symbols", 9)
    assert outcome.status == 0
    assert cure in outcome.err
    plh_command("decode", tmp_path / "x").assert_refused(cure)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--modcod", 40), "no word 40"),
        (("--modcod", "1,,2"), "--modcod"),
        (("--frames", 0), "number of frames"),
        (("--frames", 10**9), "number of frames"),
        (("--esn0", "nan"), "Es/N0"),
        (("--frequency", 1000), "cycles per symbol"),
        (("--sps", 1.1, "--rolloff", 0.25), "cannot hold a roll-off"),
        (("--rolloff", 0), "roll-off"),
        (("--level", 99), "level"),
        (("--symbol-rate", 0), "--symbol-rate"),
        (("--seed", -1), "seed"),
        (("--payload-symbols", -1), "--payload-symbols"),
        (("--root", 2**18), "scrambling root"),
        (("--gold", -1), "Gold index"),
        (("--root", 5, "--gold", 5), "give one of them"),
        (("--vlsnr", 16), "no word 16"),
        (("--code", "dvbs2x", "--modcod", 129, "--vlsnr", 9), "belongs in a frame of PLS 131"),
        (("--format", "wav"), "cannot write samples as 'wav'"),
        (("--frames", 100_000, "--sps", 256, "--format", "cf64", "--code", "dvbs2x", "--modcod", 46,
          "--payload-symbols", 2**31 - 1), "are free"),
    ],
)  # fmt: skip
def test_impossible_options_write_nothing(plh_command, tmp_path, options, reason):
    plh_command("generate", "-o", tmp_path / "x", *options).assert_refused(reason)
    assert list(tmp_path.iterdir()) == []


def test_bad_output_names(plh_command, tmp_path):
    plh_command("generate", "-o", tmp_path / "x.wav").assert_refused("end it in .sigmf-meta")
    plh_command("generate", "-o", tmp_path).assert_refused("is a folder")
    assert list(tmp_path.iterdir()) == []


def test_the_root_and_the_vlsnr_headers_are_noted(plh_command, tmp_path):
    options = ("--code", "dvbs2x", "--modcod", "131,0,131", "--vlsnr", "10-11", "--gold", 1)
    truth = plh_command("generate", "-o", tmp_path / "x", *options, "--json").json
    metadata = json.loads((tmp_path / "x.sigmf-meta").read_text())
    assert metadata["global"]["plh:root"] == 2**17
    assert [note.get("plh:vlsnr") for note in metadata["annotations"]] == [10, None, 11]
    assert [frame["vlsnr"] for frame in truth] == [10, None, 11]


@pytest.mark.parametrize("name", ["x", "x.sigmf"])
def test_its_own_recording_is_replaced(plh_command, tmp_path, name):
    for modcod in (38, 39):
        assert_reads_back(plh_command, tmp_path / name, ("--modcod", modcod))
        if name == "x":
            plh_command("decode", tmp_path / name, "--annotate", tmp_path / "x.sigmf-meta")


@pytest.mark.parametrize(
    "kind", ["a pair", "data alone", "other data", "a user's note", "an archive", "a codebook"]
)
def test_what_it_did_not_make_is_never_replaced(plh_command, tmp_path, kind):
    meta, data = tmp_path / "x.sigmf-meta", tmp_path / "x.sigmf-data"
    plh_command("generate", "-o", meta, "--modcod", 39)
    metadata, target, options = json.loads(meta.read_text()), tmp_path / "x", ()
    if kind in ("a pair", "an archive"):
        metadata["global"]["core:recorder"] = "dish"
    if kind == "a user's note":
        metadata["annotations"].append({"core:sample_start": 5, "core:comment": "look here"})
    meta.write_text(json.dumps(metadata))
    if kind == "data alone":
        meta.unlink()
    elif kind == "other data":
        data.write_bytes(data.read_bytes()[::-1])
    elif kind == "an archive":
        with tarfile.open(target := tmp_path / "x.sigmf", "w") as archive:
            archive.add(meta, "x/x.sigmf-meta")
            archive.add(data, "x/x.sigmf-data")
    elif kind == "a codebook":
        data.unlink()
        write_code(tmp_path, constellation="QPSK", payload_symbols=9).replace(meta)
        options = ("--code", meta)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    plh_command("generate", "-o", target, *options).assert_refused("choose another name")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_recording_with_version_1_0_0_of_the_plh_keys_opens_whole(plh_command, tmp_path):
    for path in (Path(__file__).parents[1] / "samples").glob("recording-1.0.0.*"):
        shutil.copy(path, tmp_path)
    meta = tmp_path / "recording-1.0.0.sigmf-meta"
    before = json.loads(meta.read_text())
    assert before["global"]["core:extensions"][0]["version"] == "1.0.0"
    # The code, the samples per symbol, the roll-off and the offset all come from the plh keys.
    frames = plh_command("decode", meta, "--json", "--annotate", meta).json
    assert [(f["start"], f["id"], f["name"], f["inverted"]) for f in frames] == [
        (a["core:sample_start"], a["plh:id"], a["core:label"], a["plh:inverted"])
        for a in before["annotations"]
        if a["core:generator"] == "plh decode"
    ]
    assert len(frames) == 4
    after = json.loads(meta.read_text())
    assert {**after["global"], "core:extensions": 0} == {**before["global"], "core:extensions": 0}
    assert after["annotations"][::2] == before["annotations"][::2]
    assert plh_command("generate", "-o", meta, "--modcod", 39).status == 0
