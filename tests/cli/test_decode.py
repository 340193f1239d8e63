import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sigmf
from scipy.io import savemat, wavfile
from sigmf.validate import validate

from plh import FixedDecoder, FloatDecoder
from plh.codes.builtin import load_code
from plh.codes.codebook_file import codebook_to_json
from plh_sim.generator import Link, Transmission, write_signal
from plh_sim.recordings import header_windows
from sim.recordings.signals import noise, transmit

IDS = [18, 19, 0, 46, 99, 18, 131]
STARTS = [0, 8190, 16560, 19890, 23220, 26622, 34812]
S2X = ("--code", "dvbs2x")


@pytest.fixture
def capture(tmp_path):
    """Raw samples, so that nothing but the signal tells what it holds."""
    path = tmp_path / "capture.cf32"
    transmit(IDS, esn0_db=12, frequency=0.02)[0].tofile(path)
    return path


def found(outcome):
    return [(frame["start"], frame["id"]) for frame in outcome.json]


def files_in(folder):
    return sorted(path.name for path in folder.iterdir())


def test_json(plh_command, capture):
    outcome = plh_command("decode", capture, *S2X, "--json")
    assert (found(outcome), outcome.err) == (list(zip(STARTS, IDS, strict=True)), "")
    assert outcome.json[1] == {
        "start": 8190,
        "id": 19,
        "name": "QPSK 1/2 short pilots",
        "inverted": False,
        "pilots": True,
        "header_symbols": 90,
        "frame_symbols": 8370,
        "esn0_db": pytest.approx(12, abs=1.5),
        "frequency": pytest.approx(0.02, abs=5e-4),
        "confidence": 1.0,
        "contiguous": True,
        "vlsnr": None,
        "ambiguous": False,
    }


def test_the_table_has_a_row_per_frame_then_the_summary(plh_command, capture):
    rows, summary, total = plh_command("decode", capture, *S2X).out.split("\n\n")
    titles, *rows = rows.splitlines()
    assert " ".join(titles.split()) == "start id name pilots length Es/N0 offset confidence"
    assert [row.split()[:2] for row in rows] == [
        [f"{s}", f"{n}"] for s, n in zip(STARTS, IDS, strict=True)
    ]
    assert re.search(r"QPSK 1/2 short pilots +on +8370 +1\d\.\d +\+0\.0[12]\d+ +1\.0000$", rows[1])
    assert re.search(r"\n *18 +QPSK 1/2 short +2 +33\.9% +1\d\.\d *\n", summary)
    assert total == "7 frames of code dvbs2x in 51,498 samples.\n"
    assert plh_command("decode", capture, *S2X, "--summary").out == f"{summary}\n\n{total}"


def test_inversion_and_lost_samples_are_said(plh_command, recordings):
    outcome = plh_command("decode", recordings / "difi3.sigmf-meta", *S2X)
    assert [row.split("1.0000")[1] for row in outcome.out.splitlines()[1:5]] == [
        " inverted",
        " inverted",
        " inverted break",
        " inverted",
    ]
    assert "The spectrum is inverted, or I and Q are swapped" in outcome.err
    assert "1 frame did not start where the one before ends" in outcome.err


@pytest.mark.parametrize(
    ("only", "kept"),
    [("18", [18, 18]), ("0,19-99", [19, 0, 46, 99]), ("qpsk 1/2", [18, 19, 18]), ("16,17", [])],
)
def test_only_leaves_the_others_out_and_counts_them(plh_command, capture, only, kept):
    outcome = plh_command("decode", capture, *S2X, "--only", only, "--json")
    assert [frame["id"] for frame in outcome.json] == kept
    assert outcome.err == f"--only left out {len(IDS) - len(kept)} frames.\n"


def test_csv_holds_what_json_holds(plh_command, capture, tmp_path):
    frames = plh_command("decode", capture, *S2X, "--json", "--csv", tmp_path / "f.csv").json
    with (tmp_path / "f.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows == [{k: "" if v is None else str(v) for k, v in f.items()} for f in frames]


def test_thousands_of_frames_reach_every_output(plh_command, tmp_path):
    header = transmit([46])[0][:90]
    np.tile(header, 4200).tofile(tmp_path / "x.cf32")
    outputs = ("--csv", tmp_path / "f.csv", "--annotate", tmp_path / "f.sigmf-meta")
    outcome = plh_command("decode", tmp_path / "x.cf32", *S2X, "--json", *outputs)
    starts = list(range(0, 90 * 4200, 90))
    assert [frame["start"] for frame in outcome.json] == starts
    assert (
        np.loadtxt(tmp_path / "f.csv", int, delimiter=",", skiprows=1, usecols=0).tolist() == starts
    )
    notes = json.loads((tmp_path / "f.sigmf-meta").read_text())["annotations"]
    assert [note["core:sample_start"] for note in notes] == starts


def test_annotations_make_a_raw_file_a_sigmf_recording(plh_command, capture, tmp_path):
    meta = tmp_path / "capture.sigmf-meta"
    frames = plh_command("decode", capture, *S2X, "--json", "--annotate", meta).json
    theirs = sigmf.fromfile(meta)
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), np.fromfile(capture, np.complex64))
    notes = theirs.get_annotations()
    assert [(a["core:sample_start"], a["plh:id"]) for a in notes] == list(
        zip(STARTS, IDS, strict=True)
    )
    assert (notes[0]["core:label"], notes[0]["core:sample_count"]) == ("QPSK 1/2 short", 8190)
    assert plh_command("decode", meta, *S2X, "--json").json == frames


def test_annotating_in_place_keeps_what_others_noted_and_repeats_nothing(plh_command, tmp_path):
    meta = tmp_path / "x.sigmf-meta"
    plh_command("generate", "-o", meta, "--modcod", "39,38", "--sps", 2)
    before = json.loads(meta.read_text())
    for _ in range(2):
        assert plh_command("decode", meta, "--annotate", meta).status == 0
    after = json.loads(meta.read_text())
    assert after["global"] == before["global"]
    assert after["annotations"][::2] == before["annotations"]
    for truth, ours in zip(before["annotations"], after["annotations"][1::2], strict=True):
        assert ours.items() >= {**truth, "core:generator": "plh decode"}.items()


def test_annotations_never_replace_those_of_another_recording(plh_command, capture, tmp_path):
    plh_command("generate", "-o", tmp_path / "other", "--modcod", 39)
    (tmp_path / "notes.sigmf-meta").write_text(
        json.dumps({"global": {"core:datatype": "ci8", "core:dataset": "else.cs8"}})
    )
    for name, reason in (("other", "belongs to another recording"), ("notes", "would be lost")):
        outcome = plh_command("decode", capture, "--annotate", tmp_path / f"{name}.sigmf-meta")
        outcome.assert_refused(reason)


def test_annotations_replace_their_own_but_not_what_was_not_read(plh_command, capture, tmp_path):
    for _ in range(2):
        assert plh_command("decode", capture, *S2X, "--annotate", tmp_path / "a.sigmf-meta").out
    plh_command("generate", "-o", tmp_path / "x", "--modcod", 39)
    as_raw = (tmp_path / "x.sigmf-data", "--format", "cf32")
    outcome = plh_command("decode", *as_raw, "--annotate", tmp_path / "x.sigmf-meta")
    outcome.assert_refused("would be lost")


def test_annotations_in_another_folder_describe_no_file(plh_command, capture, tmp_path):
    wavfile.write(tmp_path / "x.wav", 48000, np.fromfile(capture, np.float32).reshape(-1, 2))
    with (tmp_path / "x.wav").open("ab") as file:
        file.write(b"LIST\4\0\0\0tags")
    for meta in (tmp_path / "x.sigmf-meta", tmp_path / "notes" / "x.sigmf-meta"):
        assert plh_command("decode", tmp_path / "x.wav", *S2X, "--annotate", meta).err == ""
        text, is_beside = meta.read_text(), meta.parent == tmp_path
        validate(json.loads(text))
        keys = ("dataset", "header_bytes", "trailing_bytes", "metadata_only")
        assert [f"core:{key}" in text for key in keys] == [*[is_beside] * 3, not is_beside]


def test_the_manual_defines_every_key_that_is_written(plh_command, tmp_path):
    meta, link = tmp_path / "x.sigmf-meta", ("--esn0", 9, "--invert", "--frequency", 0.01)
    plh_command("generate", "-o", meta, *S2X, "--modcod", 131, *link)
    plh_command("decode", meta, "--annotate", meta)
    page = (Path(__file__).parents[2] / "docs" / "sigmf.md").read_text("utf-8")
    rough = Link(phase_noise="typical", precoding_db=3)
    write_signal(tmp_path / "y", Transmission(load_code("paper", pilots=True), [39] * 2), rough)
    plh_command("decode", tmp_path / "y", "--payload", tmp_path / "z")
    text = "".join(path.read_text() for path in tmp_path.glob("*.sigmf-meta"))
    written = {*re.findall(r'"(plh:\w+)"', text), "plh:ambiguous"}
    assert written == set(re.findall(r"(?m)^\| `(plh:\w+)`", page))


def test_dvbs2_keys_give_the_code_the_rate_and_the_rolloff(plh_command, tmp_path):
    samples, truth = transmit([248, 99, 215], sps=2.5, rolloff=0.35)
    samples.tofile(tmp_path / "x.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 2500000}
    fields |= {"dvbs2:symbol_rate": 1000000, "dvbs2:rolloff": 0.35}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": fields}))
    outcome = plh_command("decode", tmp_path / "x", "--json")
    assert found(outcome) == truth
    mismatched = plh_command("decode", tmp_path / "x", "--json", "--rolloff", 0.25)
    assert outcome.json[1]["esn0_db"] > mismatched.json[1]["esn0_db"] + 3


def test_rates_and_frequencies_take_prefixes(plh_command, tmp_path):
    link = ("--sps", 8, "--symbol-rate", "333k", "--frequency", "-0.5M", "--esn0", 12)
    plh_command("generate", "-o", tmp_path / "x", *S2X, "--modcod", "99,248", *link)
    raw = (tmp_path / "x.sigmf-data", "--format", "cf32", *S2X, "--json")
    rates = ("--sample-rate", "2.664M", "--symbol-rate", "333 kBd")
    outcome = plh_command("decode", *raw, *rates, "--centre", "-500k", "--max-offset", "20k")
    assert [frame["id"] for frame in outcome.json] == [99, 248]
    assert outcome.json[0]["frequency"] == pytest.approx(-500 / 333, abs=1e-3)


def test_a_logic_analysers_stalls_and_a_matlab_variable(plh_command, tmp_path):
    samples, truth = transmit([248, 99])
    pairs = np.rint(samples.view(np.float32) * 2**15).astype("<i2")
    stalls = {0: ["0,1", "1,1"], 1: ["1,0", "1,1"], 2: ["1,1"]}
    rows = [f"{s},{word:08x}" for n, word in enumerate(pairs.view("<u4")) for s in stalls[n % 3]]
    (tmp_path / "x.csv").write_text("\n".join(["tready,tvalid,tdata", *rows]))
    options = ("--columns", "tdata", "--valid", "tready", "--valid", "tvalid", *S2X, "--json")
    plh_command("decode", tmp_path / "x.csv", *options).assert_refused("--numbers hex32")
    assert found(plh_command("decode", tmp_path / "x.csv", *options, "--numbers", "hex32")) == truth
    savemat(tmp_path / "x.mat", {"tx": samples[500:], "rx": samples})
    assert (
        found(plh_command("decode", tmp_path / "x.mat", *S2X, "--json", "--variable", "rx"))
        == truth
    )


def plotted_text(path):
    """Matplotlib draws letters as outlines, and keeps each text in a comment."""
    ElementTree.parse(path)
    return re.findall("<!-- (.*) -->", path.read_text())


def test_the_plot_names_every_modcod(plh_command, capture, tmp_path):
    assert plh_command("decode", capture, *S2X, "--plot", tmp_path / "f.svg").status == 0
    texts = plotted_text(tmp_path / "f.svg")
    assert {
        "capture.cf32: 7 frames",
        "18  QPSK 1/2 short",
        "131  VL-SNR set 2: BPSK 1/5 short",
    } <= set(texts)


def test_names_stay_text_in_every_output(plh_command, tmp_path):
    name = '=[red]$\\bad{$, "x"\n\x1b'
    code = json.loads(codebook_to_json(load_code("paper")))
    code["name"] = code["words"][38]["name"] = name
    (tmp_path / "code.json").write_text(json.dumps(code))
    path = tmp_path / "x.sigmf-meta"
    plh_command("generate", "-o", path, "--code", tmp_path / "code.json", "--modcod", 39)
    outputs = ("--csv", tmp_path / "f.csv", "--plot", tmp_path / "f.png", "--annotate", path)
    shown = '=[red]$\\bad{$, "x"\\n\\x1b'
    assert plh_command("decode", path, *outputs).out.count(shown) == 3
    assert plh_command("decode", path, "--json").json[0]["name"] == name
    with (tmp_path / "f.csv").open() as file:
        assert next(csv.DictReader(file))["name"] == "'" + shown
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_every_kind_of_file_gives_the_same_frames(plh_command, tmp_path):
    samples, truth = transmit([0, 99, 248], esn0_db=8, level_dbfs=-15)
    pairs = np.rint(samples.view(np.float32).reshape(-1, 2) * 128).astype(np.int16)
    pairs.tofile(tmp_path / "x.cs16")
    pairs.astype(np.int8).tofile(tmp_path / "x.cs8")
    (pairs + 128).astype(np.uint8).tofile(tmp_path / "x.cu8")
    samples.tofile(tmp_path / "x.cf32")
    wavfile.write(tmp_path / "x.wav", 48000, pairs)
    np.save(tmp_path / "x.npy", samples)
    np.savetxt(tmp_path / "x.txt", pairs, "%d", ",", header="I,Q")
    for path in tmp_path.iterdir():
        assert found(plh_command("decode", path, *S2X, "--json")) == truth, path
    pairs.tofile(tmp_path / "x.bin")
    assert (
        found(plh_command("decode", tmp_path / "x.bin", *S2X, "--json", "--format", "cs16"))
        == truth
    )
    rows = np.column_stack([np.ones(len(pairs), int), pairs & 0xFFF])
    np.savetxt(tmp_path / "x.csv", rows, "%x", ",", header="ok,x,y", comments="")
    options = ("--columns", "x,y", "--numbers", "hex12", "--valid", "ok")
    assert found(plh_command("decode", tmp_path / "x.csv", *S2X, "--json", *options)) == truth


@pytest.mark.parametrize("decoder", [FloatDecoder, FixedDecoder])
def test_the_metric_reaches_the_decoder(plh_command, tmp_path, decoder):
    path, code = tmp_path / "x.cf32", load_code("short")
    transmit(code.ids.tolist() * 2, code, esn0_db=0)[0].tofile(path)
    windows, ids = header_windows(path, code, -12), {}
    for metric in ("strategy1", "normalised"):
        name = "float" if decoder is FloatDecoder else "fixed"
        options = ("--code", "short", "--decoder", name, "--metric", metric, "--json")
        ids[metric] = [frame["id"] for frame in plh_command("decode", path, *options).json]
        assert ids[metric] == decoder(code, metric=metric).decode(windows).id.tolist()
    assert ids["strategy1"] != ids["normalised"]


def test_the_symbol_rate_stands_for_sps(plh_command, tmp_path):
    samples, truth = transmit([0, 99, 248], esn0_db=15, sps=3)
    wavfile.write(tmp_path / "x.wav", 750_000, samples.view(np.float32).reshape(-1, 2))
    samples.tofile(tmp_path / "x.cf32")
    rate = (*S2X, "--json", "--symbol-rate", "250e3")
    assert found(plh_command("decode", tmp_path / "x.wav", *rate)) == truth
    assert found(plh_command("decode", tmp_path / "x.cf32", *rate, "--sample-rate", 75e4)) == truth
    plh_command("decode", tmp_path / "x.cf32", *rate).assert_refused("add --sample-rate")


def test_noise_gives_an_empty_list_empty_files_and_a_hint(plh_command, tmp_path):
    noise(200_000).tofile(tmp_path / "x.cf32")
    outputs = ("--csv", tmp_path / "f.csv", "--plot", tmp_path / "f.svg")
    outcome = plh_command("decode", tmp_path / "x.cf32", *S2X, "--json", *outputs)
    assert (outcome.status, outcome.out) == (0, "[]\n")
    assert outcome.err.startswith("No frame found in 200,000 samples. Check --code")
    assert len((tmp_path / "f.csv").read_text().splitlines()) == 1
    assert "x.cf32: 0 frames" in plotted_text(tmp_path / "f.svg")


def test_the_hint_names_a_forgotten_option(plh_command, capture):
    assert "needs --code dvbs2x" in plh_command("decode", capture).err
    transmit([18] * 4, esn0_db=10, sps=2.5)[0].tofile(capture)
    assert "try --sps 2.5." in plh_command("decode", capture, *S2X).err
    assert "try --sps 2.5." in plh_command("decode", capture, *S2X, "--sps", 2.51).err


def test_an_s2x_signal_is_not_taken_for_s2(plh_command, capture):
    transmit([132, 18, 215, 248, 99, 217], esn0_db=15)[0].tofile(capture)
    outcome = plh_command("decode", capture, "--code", "dvbs2", "--json")
    assert [frame["id"] for frame in outcome.json] == [18, 99]
    assert "needs --code dvbs2x" in outcome.err


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--decoder", "genie"), "give one of float, fixed, rtl"),
        (("--code", "dvbs3"), "no code or file"),
        (("--only", "400"), "no word 400"),
        (("--only", "7PSK"), "names no word"),
        (("--sps", 0), "samples per symbol"),
        (("--sps", 2, "--symbol-rate", 5), "give one of them"),
        (("--sample-rate", -1), "--sample-rate"),
        (("--max-offset", 0.5), "largest offset"),
        (("--level", "nan"), "level"),
        (("--input-bits", 2), "3 to 16"),
        (("--plot", "f.bmp"), ".png, .svg or .pdf"),
        (("--annotate", "f.json"), ".sigmf-meta"),
        (("--csv", "capture.cf32"), "choose another"),
    ],
)
def test_impossible_options(plh_command, capture, monkeypatch, options, reason):
    monkeypatch.chdir(capture.parent)
    plh_command("decode", capture, *options).assert_refused(reason)
    assert files_in(capture.parent) == [capture.name]


def test_a_capture_that_stops_in_mid_sample_is_decoded_with_a_warning(plh_command, capture):
    capture.write_bytes(capture.read_bytes()[:-3])
    outcome = plh_command("decode", capture, *S2X, "--json")
    assert found(outcome) == list(zip(STARTS, IDS, strict=True))
    assert re.fullmatch("plh: warning: .* ends in the middle of a sample.*\n", outcome.err)


def test_a_fault_at_the_very_end_leaves_no_output(plh_command, capture, tmp_path):
    capture.write_bytes(capture.read_bytes() * 5 + np.complex64("nan").tobytes())
    outputs = ("--csv", tmp_path / "f.csv", "--annotate", tmp_path / "f.sigmf-meta")
    plh_command("decode", capture, *S2X, *outputs).assert_refused("capture.cf32", "NaN")
    assert files_in(tmp_path) == [capture.name]


def test_a_missing_file_and_an_ambiguous_one(plh_command, capture):
    plh_command("decode", capture.with_name("gone.cs16")).assert_refused(
        "gone.cs16", "check the path"
    )
    plh_command("decode", capture.rename(capture.with_suffix(".iq"))).assert_refused("--format")


def test_a_terminal_sees_a_progress_bar_that_stays_out_of_the_result(capture, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    command = [sys.executable, "-m", "plh_cli", "decode", capture, *S2X, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search("Decoding.*100%", done.stderr)
    assert len(json.loads(done.stdout)) == len(IDS)


@pytest.mark.parametrize("option", ["--csv", "--plot", "--annotate"])
@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
@pytest.mark.parametrize("victim", ["capture.cf32", "code.json"])
def test_no_output_replaces_an_input_under_another_name(plh_command, capture, option, link, victim):
    code = capture.with_name("code.json")
    code.write_text(codebook_to_json(load_code("dvbs2")))
    alias = capture.with_name("out.sigmf-meta" if option == "--annotate" else "out.svg")
    getattr(alias, link)(capture.with_name(victim))
    before = alias.read_bytes()
    plh_command("decode", capture, "--code", code, option, alias).assert_refused("choose another")
    assert capture.with_name(victim).read_bytes() == alias.read_bytes() == before


@pytest.mark.parametrize(
    "options",
    [
        "--receiver fixed --lanes 2",
        "--decoder fixed --lanes 2",
        "--input-bits 6",
        "--level -20",
        "--precision mantissa=5",
        "--rolloff 0.35",
        "--alpha 1",
        "--no-checksum",
        "--json --summary",
    ],
)
def test_an_option_without_effect_is_named(plh_command, capture, options):
    outcome = plh_command("decode", capture, *S2X, *options.split())
    idle = re.findall(r"--[a-z-]+", options)[-1]
    assert outcome.status == 0
    assert re.findall(r"warning: (\S+) has no effect", outcome.err) == [idle]


def test_options_with_an_effect_get_no_warning(plh_command, tmp_path):
    plh_command("generate", "-o", tmp_path / "x", "--frames", 2, "--sps", 2)
    options = "--decoder fixed --input-bits 6 --level -12 --rolloff 0.3 --alpha 1 --no-checksum"
    outcome = plh_command("decode", tmp_path / "x", *options.split(), "--summary")
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("level", [10, -70])
@pytest.mark.parametrize("choice", ["--decoder", "--receiver"])
def test_a_bad_level_is_warned_of_without_python(plh_command, capture, choice, level):
    said = plh_command("decode", capture, *S2X, choice, "fixed", "--level", level).err
    assert f"at a level of {level:+d} dBFS" in said
    assert not re.search(r"plh\.|`|_", said)
