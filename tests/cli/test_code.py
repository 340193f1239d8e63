"""`plh code list`, `show` and `design`."""

import csv
import json
from pathlib import Path

import pytest

import plh

MODES = "name,threshold_db,constellation\nRobust,0,QPSK\nMiddle,5,8PSK\n=Fast,12,32APSK\n"
QUICK = ("--target", 1e-3, "--effort", 0.05)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("modes.csv").write_text(MODES)


def test_list_gives_the_built_in_codes(plh_command):
    rows = plh_command("code", "list", "--json").json
    assert {row["name"]: (row["words"], row["mean_length"]) for row in rows} == {
        "paper": (39, 29.49),
        "short": (39, 13.59),
        "compact": (39, 12.64),
        "dvbs2": (128, 90),
        "dvbs2x": (256, 90),
        "vlsnr": (16, 900),
    }


def test_show_prints_a_file_that_reads_back(plh_command):
    Path("code.json").write_text(plh_command("code", "show", "short", "--json").out)
    assert plh.load_code("code.json") == plh.load_code("short")
    assert "256APSK 3/4" in plh_command("code", "show", "code.json").out


def test_a_prefix_is_one_line_of_warning(plh_command):
    words = [{"id": 1, "bits": "0110"}, {"id": 2, "bits": "011"}]
    Path("code.json").write_text(json.dumps({"words": words}))
    outcome = plh_command("code", "show", "code.json")
    assert outcome.status == 0
    assert outcome.err.splitlines() == [
        "plh: warning: word 2 is a prefix of word 1, so payload can imitate the longer word"
    ]


def test_a_malformed_code_is_refused(plh_command):
    Path("code.json").write_text('{"format": 1, "words": [')
    plh_command("code", "show", "code.json").assert_refused("code.json", "not valid JSON")


def test_a_design_is_verified_and_other_commands_take_it(plh_command):
    files = ("-o", "code.json", "--csv", "table.csv")
    outcome = plh_command("code", "design", "modes.csv", *QUICK, "--margin", 1, *files)
    assert (outcome.status, outcome.out.count(" met")) == (0, 3)
    assert "mean length" in outcome.err
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert [(row["name"], row["esn0_db"]) for row in rows] == [
        ("Robust", "-1.0"),
        ("Middle", "4.0"),
        ("'=Fast", "11.0"),
    ]
    command = ("gap", "--code", "code.json", "--decoder", "float", "--modcod", "all")
    assert all(row["gap_db"] < -1 for row in plh_command(*command, "--target", 1e-3, "--json").json)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_greedy_gives_words_of_its_modulation(modulation, plh_command):
    method = ("--method", "greedy", "--modulation", modulation)
    code = plh_command("code", "design", "paper", *method, "--no-verify", "--json").json
    first_digits = {word["phases"][2] for word in code["words"]}
    assert first_digits == ({"0", "2"} if modulation == "bpsk" else {"0", "1", "2", "3"})


def test_a_missed_target_names_the_mode_and_exits_1(plh_command):
    method = ("--method", "greedy", "--alpha", 0)
    outcome = plh_command("code", "design", "modes.csv", *method, "-o", "code.json")
    assert outcome.status == 1
    assert "MISSED" in outcome.out and "mode 3 ('=Fast')" in outcome.err
    assert len(plh.load_code("code.json")) == 3


REFUSED = {
    "unreachable for mode 1 ('Robust')": ("modes.csv", "--max-length", 8),
    "unreachable for mode 1": ("modes.csv", "--margin", 20, "--method", "greedy"),
    "cannot read absent.csv": ("absent.csv",),
    "lacks": ("dvbs2",),
    "unknown method": ("modes.csv", "--method", "best"),
    "unknown modulation": ("modes.csv", "--method", "greedy", "--modulation", "8psk"),
    "for QPSK give --method greedy": ("modes.csv", "--modulation", "qpsk"),
    "target CER is 1": ("modes.csv", "--target", 1),
    "margin in dB is nan": ("modes.csv", "--margin", "nan"),
    "alpha is 3": ("modes.csv", "--alpha", 3),
    "effort is 0": ("modes.csv", "--effort", 0),
    "length is 2000": ("modes.csv", "--max-length", 2000),
    "no table for --csv": ("modes.csv", "--no-verify", "--csv", "table.csv"),
    "would overwrite the input": ("modes.csv", "--csv", "modes.csv"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_bad_input_is_refused_and_nothing_is_written(cause, plh_command):
    plh_command("code", "design", *REFUSED[cause], "-o", "code.json").assert_refused(cause)
    assert [path.name for path in Path().iterdir()] == ["modes.csv"]
    assert Path("modes.csv").read_text() == MODES


@pytest.mark.parametrize("option", ["--effort", "--workers", "--seed"])
def test_an_option_without_effect_on_a_design_is_named(plh_command, tmp_path, option):
    (tmp_path / "modes.csv").write_text(MODES)
    greedy = ("code", "design", tmp_path / "modes.csv", "--method", "greedy", "--no-verify")
    assert f"{option} has no effect" in plh_command(*greedy, option, 2).err
    assert "no effect" not in plh_command(*greedy).err


def test_design_fills_every_frame_to_one_length(plh_command):
    options = ("--frame-symbols", 4000, "--no-verify", "-o", "one.json")
    assert plh_command("code", "design", "modes.csv", *QUICK, *options).status == 0
    code = plh.read_codebook("one.json")
    assert {26 + word.length + word.payload_symbols for word in code.words} == {4000}
    assert len(set(code.lengths)) > 1


def test_show_fills_a_code_that_exists(plh_command):
    words = plh_command("code", "show", "compact", "--frame-symbols", 33282, "--json").json["words"]
    assert [word["payload_symbols"] for word in words][::38] == [33192, 33251]
    outcome = plh_command("code", "show", "compact", "--frame-symbols", 34600)
    assert outcome.status == 0 and "differ in length" in outcome.err


@pytest.mark.parametrize(("action", "reason"), [("show", "give 33282"), ("design", "over 33218")])
def test_a_frame_too_short_for_a_payload_is_refused(plh_command, action, reason):
    plh_command("code", action, "compact", "--frame-symbols", 20000).assert_refused(reason)
