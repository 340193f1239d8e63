"""`plh cer` and `plh gap`."""

import csv
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer

import plh
from plh_cli.main import build_app
from plh_sim.channel import Channel
from plh_sim.failures import load_failures
from plh_sim.rates.measure import Plan, measure
from plh_sim.sweeps.decoders import DECODERS, DecoderOptions
from plh_sim.sweeps.jobs import Job, run_jobs

SWEEP = Path(__file__).parents[1] / "samples" / "sweep-021b79b.jsonl"
QUICK = ("--modcod", 6, "--trials", 2000)
NAME = "=SUM(A1) [bold]$x^$ <b>\nsecond"


@pytest.fixture
def own_code(tmp_path):
    words = [
        {"id": 5, "name": NAME, "bits": "00000000"},
        {"id": 9, "bits": "0101", "constellation": "QPSK", "threshold_db": 8},
    ]
    (tmp_path / "code.json").write_text(json.dumps({"name": NAME, "words": words}))
    return tmp_path / "code.json"


def test_cer_gives_a_row_for_each_decoder_modcod_and_es_n0(plh_command):
    rows = plh_command(
        "cer", "--decoder", "float,fixed,rtl", "--modcod", "1,6", "--esn0=-6:-5:0.5",
        "--trials", 1000, "--json",
    ).json  # fmt: skip
    assert [(row["modcod"], row["esn0_db"], row["decoder"]) for row in rows] == [
        (modcod, esn0, decoder)
        for modcod in (1, 6)
        for esn0 in (-6, -5.5, -5)
        for decoder in ("float", "fixed", "rtl")
    ]
    assert all(0 < row["low"] < row["cer"] < row["high"] and row["trials"] == 1000 for row in rows)
    assert [row | {"decoder": "rtl"} for row in rows[1::3]] == rows[2::3]


def test_every_decoder_runs_and_a_fallback_is_said(plh_command):
    outcome = plh_command("cer", "--decoder", ",".join(DECODERS), "--esn0=0", *QUICK, "--json")
    methods = {row["decoder"]: row["method"] for row in outcome.json}
    assert methods == dict.fromkeys(DECODERS, "importance") | {"simple": "plain"}
    assert "cannot be trusted for simple" in outcome.err


def test_a_point_with_no_errors_is_shown_as_a_bound(plh_command, tmp_path):
    plot = tmp_path / "cer.svg"
    outcome = plh_command("cer", "--method", "plain", "--esn0", "0,9", *QUICK, "--plot", plot)
    assert "<1.8e-03" in outcome.out
    assert "upper bound" in plot.read_text() and "LDPC threshold" in plot.read_text()


@pytest.mark.parametrize(
    "option",
    [("--alpha", 1), ("--level", -36), ("--frequency", 0.01), ("--input-bits", 4), ("--seed", 2)],
)
def test_an_option_changes_the_result(option, plh_command):
    command = ("cer", "--decoder", "fixed", "--esn0=0", *QUICK, "--json")
    assert plh_command(*command, *option).json[0]["cer"] != plh_command(*command).json[0]["cer"]


def test_as_written_shows_the_failure_of_strategy_2(plh_command):
    command = ("cer", "--decoder", "strategy2", "--modcod", 1, "--esn0", 12, "--json")
    plain = ("--method", "plain", "--trials", 500)
    assert plh_command(*command, *plain).json[0]["cer"] == 0
    assert plh_command(*command, *plain, "--as-written").json[0]["cer"] == 1


def test_presuming_psk_changes_the_blind_estimate_for_apsk_alone(plh_command):
    command = ("cer", "--decoder", "strategy2-blind", "--modcod", "2,39", "--esn0=-3", "--json")
    told, presumed = (
        [row["cer"] for row in plh_command(*command, "--trials", 2000, *option).json]
        for option in ((), ("--presume-psk",))
    )
    assert presumed[0] == pytest.approx(told[0], rel=0.01)
    assert presumed[1] > 1.2 * told[1]


def test_the_standards_code_needs_no_constellation(plh_command):
    decoders = ("--decoder", "float,strategy2-blind")
    rows = plh_command("cer", "--code", "dvbs2", *decoders, "--esn0=-6", *QUICK, "--json").json
    assert rows[1]["cer"] == pytest.approx(rows[0]["cer"], rel=0.2)


@pytest.mark.parametrize("command", [("cer", "--esn0=0"), ("gap",)])
def test_the_usual_table_fits_80_columns(command, plh_command):
    lines = plh_command(*command, "--modcod", 6, "--precision", 0.1).out.splitlines()
    assert len(lines) == 4
    assert max(map(len, lines)) <= 80


def test_gap_is_measured_from_the_threshold(plh_command):
    golden, fixed = plh_command("gap", "--modcod", 1, "--precision", 0.1, "--json").json
    assert golden["gap_db"] == pytest.approx(golden["esn0_db"] + 2.85)
    assert golden["gap_db"] == pytest.approx(-1.35, abs=0.1)
    assert -0.05 < fixed["loss_low_db"] < fixed["loss_high_db"] < 0.05


def test_a_word_with_no_threshold_has_a_crossing_but_no_gap(plh_command, own_code):
    outcome = plh_command("gap", "--code", own_code, "--modcod", 5, "--trials", 2000, "--json")
    assert outcome.json[0]["gap_db"] is None
    assert outcome.json[0]["esn0_db"] > 0
    assert "threshold_db" in outcome.err


@pytest.mark.parametrize("command", [("cer", "--esn0=0"), ("gap", "--target", 0.01)])
def test_a_name_stays_text(command, plh_command, own_code, tmp_path):
    table, plot = tmp_path / "rows.csv", tmp_path / "plot.svg"
    files = ("--csv", table, "--plot", plot)
    outcome = plh_command(*command, "--code", own_code, "--modcod", 5, "--trials", 2000, *files)
    assert outcome.status == 0
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'" + NAME.replace("\n", r"\n")] * 2
    assert ElementTree.parse(plot).getroot().tag.endswith("svg")
    assert ("[bold]$x^$" in outcome.out) == (command[0] == "gap")


def test_a_sweep_resumes_and_still_saves_its_failures(plh_command, tmp_path):
    command = ("cer", *QUICK, "--json", "--checkpoint", tmp_path / "saved")
    first = plh_command(*command, "--esn0=0").json
    second = plh_command(*command, "--esn0=0,1", "--save-failures", tmp_path / "failed.npz")
    assert second.json[:2] == first
    assert "1 of 2 points came from" in second.err
    assert load_failures(tmp_path / "failed.npz").esn0_db.tolist() == [0] * 100 + [1] * 100


BOTH = {
    "unknown decoder 'flaot'": ("--decoder", "flaot"),
    "has no word 40": ("--modcod", 40),
    "--modcod has 'QPSK'": ("--modcod", "QPSK"),
    "alpha is 3": ("--alpha", 3),
    "alpha is nan": ("--alpha", "nan"),
    "beta is -1": ("--beta=-1",),
    "input width is 2": ("--input-bits", 2),
    "--lanes is '40'": ("--lanes", 40),
    "level in dBFS is 50": ("--level", 50),
    "frequency offset": ("--frequency", 1000),
    "unknown method": ("--method", "magic"),
    "number of trials is 0": ("--trials", 0),
    "precision is 10": ("--precision", 10),
    "number of workers is 0": ("--workers", 0),
    "seed is -1": ("--seed=-1",),
    "no code or file is named": ("--code", "papr"),
    "leave `simple` out": ("--code", "short", "--decoder", "simple"),
    "end it in .png": ("--plot", "plot.doc"),
    "named for two things": ("--plot", "both.png", "--checkpoint", "both.png"),
    "it is a folder": ("--checkpoint", "."),
}
REFUSED = {
    **{(name, cause): options for name in ("cer", "gap") for cause, options in BOTH.items()},
    ("cer", "--esn0 has '1:x'"): ("--esn0", "1:x"),
    ("cer", "never reaches its end"): ("--esn0", "3:1:1"),
    ("cer", "more than 1000 values"): ("--esn0", "0:1:1e-9"),
    ("cer", "Es/N0 in dB is 100"): ("--esn0", "0,100"),
    ("gap", "target CER is 0"): ("--target", 0),
    ("gap", "plain trials"): ("--target", 1e-12, "--method", "plain"),
}


@pytest.mark.parametrize(("command", "cause"), REFUSED)
def test_bad_input_is_refused_and_nothing_is_written(
    command, cause, plh_command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    plh_command(command, *REFUSED[command, cause], "--csv", "rows.csv").assert_refused(cause)
    assert not list(tmp_path.iterdir())


def test_gap_gives_the_floor_that_it_met(plh_command):
    code = ("--code", "short", "--modcod", 39, "--input-bits", 3, "--decoder", "fixed")
    shown = plh_command("gap", *code, "--target", 1e-6).out.partition("not reached: floor ")[2]
    assert float(shown.split()[0]) == pytest.approx(1e-4, rel=0.2)  # by plain trials at 40 dB


def test_python_and_the_command_choose_the_same_level(plh_command):
    rows = plh_command("cer", "--input-bits", 3, "--esn0=1", *QUICK, "--json").json
    decoders = {"float": plh.FloatDecoder(), "fixed": plh.FixedDecoder(input_bits=3)}
    points = measure(decoders, Channel("paper", 6, 1), Plan(trials=2000))
    assert [p.cer for p in points] == pytest.approx([row["cer"] for row in rows], rel=1e-3)
    stated = measure(decoders, Channel("paper", 6, 1, -12.0), Plan(trials=2000))
    assert stated[1].cer > 1.1 * points[1].cer


RELEASED_SWEEPS = {
    "cer --modcod 6 --esn0=0,1 --trials 2000": 2,
    "cer --modcod 6 --esn0=0,1 --trials 2000 --metric strategy1": 2,
    "gap --modcod 1 --trials 2000": 1,
    "cer --code short --modcod 39 --esn0 5 --decoder fixed,strategy2 --input-bits 4 --alpha 1 "
    "--method plain --trials 2000 --seed 3": 1,
    "cer --code dvbs2x --modcod 132 --esn0=-7 --trials 500": 1,
    "gap --code short --modcod 39 --input-bits 3 --decoder fixed --target 1e-6": 1,
}


@pytest.mark.parametrize("command", RELEASED_SWEEPS)
def test_points_that_the_first_release_saved_are_reused(
    command, plh_command, tmp_path, monkeypatch
):
    monkeypatch.setattr(plh, "__version__", "7.0")
    saved = Path(shutil.copy(SWEEP, tmp_path))
    outcome = plh_command(*command.split(), "--checkpoint", saved, "--json")
    count = RELEASED_SWEEPS[command]
    assert f"{count} of {count} points came from" in outcome.err
    assert saved.read_bytes() == SWEEP.read_bytes()
    if command.startswith("cer"):  # and measuring them again gives what the release gave
        for again, row in zip(
            plh_command(*command.split(), "--json").json, outcome.json, strict=True
        ):
            # Another processor sorts rivals of equal weight another way, and so draws other trials.
            is_same = again["low"] < row["high"] and row["low"] < again["high"]
            assert again["errors"] == row["errors"] if row["method"] == "plain" else is_same


def test_a_released_point_that_spelt_out_the_codes_own_alpha_is_reused(plh_command, tmp_path):
    options = DecoderOptions("paper", alpha=0.5)
    job = Job(("float", "fixed"), options, Channel("paper", 6, 0.0), Plan(trials=2000))
    run_jobs([job], tmp_path / "saved")
    outcome = plh_command(
        "cer", *QUICK, "--esn0=0", "--alpha=.5", "--checkpoint", tmp_path / "saved"
    )
    assert "1 of 1 points came from" in outcome.err


@pytest.mark.parametrize("command", ["cer --esn0=0", "gap --target 0.1"])
@pytest.mark.parametrize(
    ("option", "ignores", "uses"),
    [
        ("--lanes 2", "fixed", None),
        ("--beta 0.1", "float", "strategy2"),
        ("--as-written", "float", "strategy2"),
        ("--presume-psk", "strategy2", "strategy2-blind"),
        ("--alpha 1", "genie", "float"),
        ("--metric normalised", "genie", "float"),
        ("--input-bits 6", "float", "fixed"),
        ("--level -9", "float", "fixed"),
    ],
)
def test_an_option_that_no_decoder_uses_gets_a_warning(command, option, ignores, uses, plh_command):
    def warns(decoder):
        outcome = plh_command(
            *f"{command} {option} --decoder {decoder} --modcod 6 --trials 99".split()
        )
        assert outcome.status == 0
        return f"{option.split()[0]} has no effect" in outcome.err

    assert warns(ignores)
    assert not (uses and warns(uses))


def test_precision_gives_word_lengths_and_an_interval_on_one_line(plh_command):
    def point(*options):
        return plh_command("cer", "--modcod", 6, "--esn0=3", "--json", *options).json[1]

    both = point("--precision", "mantissa=3", "--precision", 0.2, "--precision", "square=5")
    assert both == point("--precision", "mantissa=3,square=5", "--interval", 0.2)
    assert both["stopped"] == "precision"
    assert both["loss_db"] > 0.2 > 0.05 > point("--precision", 0.2)["loss_db"]
    plh_command("cer", "--precision", 0.2, "--interval", 0.1).assert_refused("only one")


def test_narrowed_sums_get_a_level_that_suits_them_or_else_a_warning(plh_command):
    narrow = "cer", "--modcod", 1, "--esn0=-6", "--trials", 4000, "--precision", "sum=11", "--json"
    suited, loud = plh_command(*narrow), plh_command(*narrow, "--level", -8)
    assert (suited.err, suited.json[1]["cer"] < 0.002) == ("", True)
    assert ("can overflow" in loud.err, loud.json[1]["cer"] > 0.1) == (True, True)


def test_wider_tables_lower_the_floor_of_compact(plh_command):
    strong = "cer", "--code", "compact", "--modcod", 39, "--esn0=60", "--decoder", "fixed"
    wide = "--precision", "mantissa=10,square=14,log-index=10,log-fraction=12"
    usual, finer = (
        plh_command(*strong, "--trials", 20_000, "--json", *more) for more in ((), wide)
    )
    assert 0 < 20 * finer.json[0]["high"] < usual.json[0]["low"]


@pytest.mark.parametrize("spelling", ["normalised", "normalized"])
def test_the_metric_reaches_float_fixed_and_rtl(spelling, plh_command, tmp_path):
    point = ("cer", "--decoder", "float,fixed,rtl", "--modcod", 6, "--esn0", 1.5, "--trials", 2000)
    plot = ("--plot", tmp_path / "cer.svg")
    golden, fixed, rtl = plh_command(*point, *plot, "--metric", spelling, "--json").json
    assert fixed["cer"] == rtl["cer"] == pytest.approx(golden["cer"], rel=0.2)
    assert 5e-6 < golden["cer"] < 2e-5  # Strategy 1 has 1.4e-4 here
    assert "normalised metric" in plot[1].read_text("utf-8")


def test_every_command_that_takes_alpha_takes_the_metric():
    def commands(group):
        for command in group.commands.values():
            yield from commands(command) if hasattr(command, "commands") else [command]

    for command in commands(typer.main.get_command(build_app())):
        flags = {flag for option in command.params for flag in option.opts}
        assert "--alpha" not in flags or "--metric" in flags, command.name


@pytest.mark.parametrize(
    ("code", "metric", "count"),
    [("compact", "strategy1", 1), ("compact", "normalised", 0), ("paper", "normalised", 0)],
)
def test_a_code_for_the_normalised_metric_warns_once_of_another(plh_command, code, metric, count):
    point = ("--decoder", "float,fixed", "--modcod", 39, "--esn0", 30, "--trials", 200)
    outcome = plh_command("cer", "--code", code, "--metric", metric, *point)
    assert outcome.status == 0
    assert outcome.err.count("designed for the normalised metric") == count
