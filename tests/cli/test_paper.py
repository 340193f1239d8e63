"""`plh paper`."""

import base64
import csv
import re
from html import unescape

import pytest

from plh_sim.paper import SECTIONS


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_the_report_holds_every_result(plh_command, tmp_path):
    result = plh_command("paper", "--quick", "-o", tmp_path, "--json").json
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall('<h2 id="(.*?)"', page) == list(SECTIONS)

    sources = re.findall('(?:src|href)="([^#].*?)"', page)
    embedded = {base64.b64decode(one.removeprefix("data:image/png;base64,")) for one in sources}
    assert embedded == {path.read_bytes() for path in tmp_path.glob("*.png")}
    assert len(embedded) == 10
    assert "This metric is not the paper's." in unescape(page)
    assert all(rows_of(path.with_suffix(".csv")) for path in tmp_path.glob("*.png"))

    claims = result["claims"]
    assert [row["claim"] for row in rows_of(tmp_path / "claims.csv")] == [
        c["claim"] for c in claims
    ]
    assert all(claim["measured"] in unescape(page) for claim in claims)
    assert page.count(">Not reproduced<") == sum(not claim["reproduced"] for claim in claims)
    verdicts = {claim["claim"]: claim["reproduced"] for claim in claims}
    assert verdicts["All four gaps are negative for α from 0.3 to 0.7."]
    assert not verdicts["Those gaps come from the weight β/σ², with β = 0.2."]

    row = ("--decoder", "float", "--modcod", 6, "--alpha", 0.7, "--trials", 2048, "--json")
    gap = plh_command("gap", *row).json[0]["gap_db"]
    gaps = {(r["alpha"], r["modcod"]): r["gap_db"] for r in rows_of(tmp_path / "gap-by-alpha.csv")}
    assert float(gaps["0.7", "6"]) == gap


def test_the_tables_of_lengths_and_operations(plh_command, tmp_path):
    outcome = plh_command("paper", "--only", "operations,lengths", "-o", tmp_path)
    assert "29.49 symbols" in outcome.out
    lengths = rows_of(tmp_path / "lengths.csv")
    assert [(row["length"], row["modcods"], row["distance_asked"]) for row in lengths] == [
        ("64", "1", "26"),
        ("58", "1", "21"),
        ("48", "3", "13"),
        ("26", "34", "5"),
    ]
    assert len(rows_of(tmp_path / "operations.csv")) == 12
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--only", "alfa"), "unknown section 'alfa'"),
        (("--workers", 0), "number of workers"),
        (("-o", "notes/report"), "is a file"),
        (("--checkpoint", "notes"), "not a checkpoint"),
    ],
)
def test_bad_input_is_refused_at_once(options, cause, plh_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes").write_text("mine\n")
    plh_command("paper", *options).assert_refused(cause)
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]


def test_options_for_trials_get_a_warning_if_no_section_runs_any(plh_command, tmp_path):
    outcome = plh_command("paper", "--only", "lengths", "--seed", 2, "-o", tmp_path)
    assert (outcome.status, "--seed has no effect" in outcome.err) == (0, True)
