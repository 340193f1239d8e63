import copy
import csv

import pytest

from plh import PlhError
from plh_sim.simulators.rtl_receiver import RtlReceiver

QUICK = ("--modcod", "0,54", "--starts", 4, "--frames", 12, "--symbols", 20_000)


def test_the_model_and_the_verilog_give_the_same_numbers(plh_command):
    fixed, rtl = (
        plh_command("lock", "--receiver", name, "--esn0=-2,6", *QUICK, "--json").json
        for name in ("fixed", "rtl")
    )
    assert fixed == rtl
    weak, strong = fixed["points"]
    assert weak["missed_p90"] > strong["missed_p90"] == 1
    assert [(row["input"], row["false_frames"]) for row in fixed["false_alarms"]] == [("noise", 0)]


def test_the_compiled_verilog_refuses_to_be_copied():
    with pytest.raises(PlhError, match="cannot be copied"):
        copy.copy(RtlReceiver("dvbs2x"))


def test_the_table_the_csv_and_the_plot(plh_command, tmp_path):
    files = ("--csv", tmp_path / "lock.csv", "--plot", tmp_path / "lock.svg")
    outcome = plh_command("lock", "--esn0=-20,6", *QUICK, *files)
    assert outcome.status == 0 and "no lock" in outcome.out and " 0/1" in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 80
    rows = csv.DictReader((tmp_path / "lock.csv").read_text().splitlines())
    assert [row["never_locked"] for row in rows] == ["4", "0"]
    assert "<svg" in (tmp_path / "lock.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("--receiver", "software"), "fixed or rtl"),
        (("--false-on", "rain"), "noise, payload"),
        (("--case", "rain"), "lock, shared or steps"),
        (("--case", "shared", "--code", "compact", "--esn0=-3"), "no frame is the terminal's own"),
        (("--case", "steps", "--step", 0.2), "the step"),
        (("--symbols", 1.5), "number of symbols"),
        (("--max-offset", 0.3), "0.2"),
        (("--starts", 0, "--frames", 0, "--false-on", "none"), "both 0"),
    ],
)
def test_bad_options_are_refused(plh_command, arguments, reason):
    plh_command("lock", *arguments).assert_refused(reason)


@pytest.mark.parametrize(
    ("option", "rest"),
    [
        (("--drift", 0.01), ("--frames", 0, "--starts", 1, "--esn0", 9, "--false-on", "none")),
        (("--after", "fade"), ("--starts", 0, "--frames", 1, "--esn0", 9, "--false-on", "none")),
        (("--symbols", 99), ("--starts", 0, "--frames", 1, "--esn0", 9, "--false-on", "none")),
        (("--esn0", 3), ("--starts", 0, "--frames", 0, "--symbols", 99)),
        (("--modcod", 4), ("--starts", 0, "--frames", 0, "--symbols", 99)),
    ],
)
def test_an_option_that_has_no_effect_is_named(plh_command, option, rest):
    outcome = plh_command("lock", *option, *rest)
    assert outcome.status == 0 and outcome.err.count("has no effect") == 1
    assert f"{option[0]} has no effect" in outcome.err


@pytest.mark.parametrize(
    ("case", "column"),
    [(("shared", "--frames", 5), "Own kept"), (("steps", "--modcod", 39), "Lost, mean")],
)
def test_the_other_cases(plh_command, tmp_path, case, column):
    options = ("--code", "compact", "--esn0", 20, "--starts", 1, "--plot", tmp_path / "case.svg")
    outcome = plh_command("lock", "--case", *case, *options, "--drift", 0.01)
    assert outcome.status == 0 and column in outcome.out
    assert f"--drift has no effect with --case {case[0]}" in outcome.err
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert "Wrong reports" in (tmp_path / "case.svg").read_text()
