"""Losses and sizes at many word lengths, and the search among them."""

import csv
import shlex
from pathlib import Path

import pytest

import plh
from plh_hdl import CoreConfig
from plh_hdl.synthesis.estimate import estimate_size
from plh_sim.channel import Channel
from plh_sim.precision import Study, narrow_each_stage, smallest_design, study
from plh_sim.precision.losses import LossJob
from plh_sim.rates.gap import find_gap
from plh_sim.rates.measure import Plan, measure
from small_codes import bpsk_code

SYNTHESISED = Path(__file__).parents[3] / "benchmarks" / "synthesised.csv"
SMALL = bpsk_code("0" * 16, "01" * 8, "0011" * 4, "000011110000")
QUICK = ("--modcod", 4, "--trials", 8192, "--cer", 1e-3)


@pytest.fixture
def small(tmp_path):
    plh.write_codebook(SMALL, tmp_path / "my code.json")
    return "precision", "--code", tmp_path / "my code.json", *QUICK


def test_the_table_has_every_stage_and_resumes_from_its_checkpoint(
    plh_command, small, tmp_path, monkeypatch
):
    monkeypatch.setattr(study, "can_synthesise", lambda _: False)
    files = "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.svg"
    first = plh_command(*small, "--checkpoint", tmp_path / "saved", "--json", *files)
    assert "every size is an estimate" in first.err
    start, *rows = first.json
    narrowest = {row["stage"]: row for row in rows}
    assert list(narrowest) == [
        "input",
        "mantissa",
        "square",
        "log-index",
        "log-fraction",
        "weight",
        "sum",
    ]
    assert abs(start["loss_db"]) < 0.02 < 0.1 < narrowest["input"]["loss_db"]
    for row in narrowest.values():
        assert row["cells"] < start["cells"] or row["ram_blocks"] < start["ram_blocks"]
    assert narrowest["sum"]["level_dbfs"] < start["level_dbfs"] == -12
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 2 + len(rows)
    assert "log-fraction" in (tmp_path / "a.svg").read_text()

    monkeypatch.setattr(LossJob, "run", None)
    again = plh_command(*small, "--checkpoint", tmp_path / "saved")
    assert f"~{start['cells']}" in again.out and "~ marks" in again.out


def test_the_search_keeps_its_promise_and_its_command_builds_the_design(
    plh_command, small, tmp_path
):
    found = plh_command(*small, "--max-loss", 0.15, "--lanes", 1, "--estimate", "--json").json
    arithmetic = plh.Arithmetic(SMALL, None, found["input_bits"], None, found["precision"])
    decoders = {"float": plh.FloatDecoder(SMALL), "fixed": plh.FixedDecoder(arithmetic)}
    channel = Channel(SMALL, 4, 0.0, found["level_dbfs"])
    point = find_gap(decoders, channel, Plan(trials=100_000, seed=99), 1e-3)[1]
    assert 0.05 < point.loss_low_db < found["loss_high_db"] <= 0.15
    assert found["cells"] < 0.85 * estimate_size(CoreConfig(SMALL, lanes=1)).cells

    built = plh_command(*shlex.split(found["command"])[1:], "-o", tmp_path, "--json")
    assert built.json["lanes"] == 1
    assert found["precision"] in (tmp_path / "plh_decoder.v").read_text()


def test_the_search_keeps_the_widths_that_were_given(plh_command, small):
    given = "--input-bits", 7, "--precision", "mantissa=9"
    found = plh_command(*small, *given, "--max-loss", 0.2, "--estimate", "--json").json
    assert (found["input_bits"], plh.Precision.parse(found["precision"]).mantissa) == (7, 9)


def test_a_loss_that_cannot_be_met_exits_1(plh_command, small):
    outcome = plh_command(*small, "--input-bits", 3, "--max-loss", 0.02, "--estimate")
    assert (outcome.status, outcome.out, "no design" in outcome.err) == (1, "", True)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (("--max-loss", 0), "from 0.005 to 3"),
        (("--trials", 10), "from 8192"),
        (("--level", -60), "too distorted"),
        (("--precision", "sum=9", "--level", -6), "overflow"),
    ],
)
def test_bad_input_is_refused(plh_command, small, options, phrase):
    plh_command(*small, *options).assert_refused(phrase)


def test_only_each_stages_narrowest_is_synthesised_and_the_rest_meet_it(monkeypatch):
    class Size:
        def __init__(self, config):
            cells, self.brams = estimate_size(config)
            self.luts = cells + 1000

    monkeypatch.setattr(study, "can_synthesise", lambda _: True)
    monkeypatch.setattr(study, "synthesised_size", Size)
    config = CoreConfig(SMALL)
    designs = narrow_each_stage(Study(config, [4], target_cer=0.01, trials=8192))
    assert sum(one.is_synthesised for one in designs) == 8
    for one in designs:
        arithmetic = plh.Arithmetic(SMALL, None, one.input_bits, None, one.precision)
        assert one.cells == estimate_size(config, arithmetic).cells + 1000


def test_an_unknown_stage_cannot_be_kept():
    with pytest.raises(plh.PlhError, match="no stage is called 'inputs'"):
        smallest_design(Study(CoreConfig(SMALL)), 0.1, ["inputs"])


@pytest.mark.parametrize("metric", ["strategy1", "normalised"])
def test_importance_sampling_agrees_with_plain_trials_on_coarse_tables(metric):
    coarse = plh.FixedDecoder(SMALL, metric=metric, precision=plh.Precision(3, 5, 3, 3))
    tilted, plain = (
        measure({"coarse": coarse}, Channel(SMALL, 4, 1.0), plan)[0]
        for plan in (Plan(precision=0.05), Plan("plain", errors=300))
    )
    assert tilted.low < plain.high and plain.low < tilted.high < 0.02


def test_the_estimate_is_near_every_synthesised_ice40_design():
    for row in csv.DictReader(SYNTHESISED.read_text().splitlines()):
        if row["target"] == "ice40-hx8k" and row["code"] == "paper":
            widths = int(row["input_bits"]), row["metric"], row["precision"]
            config = CoreConfig(plh.Arithmetic("paper", None, *widths), lanes=int(row["lanes"]))
            assert estimate_size(config).cells == pytest.approx(int(row["cells"]), rel=0.05)
