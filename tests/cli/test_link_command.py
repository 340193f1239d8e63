import csv
import json
import math

import pytest

QUICK = ("--frames", 6, "--skip", 5)


def test_the_error_rates_against_the_closed_form_for_qpsk(plh_command):
    options = ("--modcod", "22,23", "--esn0", 7, "--phase-noise", "none", *QUICK, "--json")
    for point in plh_command("link", *options).json["points"]:
        each_part = math.erfc(math.sqrt(10**0.7 / 2)) / 2
        wanted = 1 - (1 - each_part) ** 2
        assert point["ideal_symbol_error_rate"] == pytest.approx(wanted, rel=0.08)
        assert point["symbol_error_rate"] == pytest.approx(wanted, rel=0.12)
        assert (point["delivered"], point["wrong"]) == (6, 0)
        assert 0 < point["loss_db"] < 0.1
        assert point["gain"] == pytest.approx(1, abs=0.03)
    assert (point["header_overhead"], point["pilot_overhead"]) == (90 / 8370, 180 / 8370)


def test_a_precoded_link_and_its_files(plh_command, tmp_path):
    files = ("--csv", tmp_path / "link.csv", "--plot", tmp_path / "link.svg")
    options = ("--code", "compact", "--pilots", "--precoded", "--phase-noise", "professional")
    outcome = plh_command("link", *options, "--modcod", 26, *QUICK, *files)
    assert outcome.status == 0
    (row,) = csv.DictReader((tmp_path / "link.csv").read_text().splitlines())
    assert (row["esn0_db"], row["delivered"]) == ("13.05", "6")
    assert 0.1 < float(row["loss_db"]) < 0.6
    assert "6/6" in outcome.out
    assert "Out of the receiver" in (tmp_path / "link.svg").read_text()


def test_it_says_why_frames_were_not_delivered(plh_command, tmp_path):
    options = ("--modcod", "62,106", "--esn0=-15,6", "--plot", tmp_path / "link.png")
    outcome = plh_command("link", *options, *QUICK)
    assert outcome.status == 0
    for phrase in ("needs 8.5 dB", "needs pilots", "6 were not found"):
        assert phrase in outcome.out


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (("--modcod", 0), "no data"),
        (("--modcod", 129), "no data"),
        (("--modcod", 22), "give --esn0"),
        (("--code", "compact", "--precoded"), "add --pilots"),
        (("--phase-noise", "loud"), "unknown mask"),
        (("--phase-noise", "1k:-50,2k"), "'2k'"),
        (("--phase-noise", "1k:-50,100:-40"), "do not rise"),
        (("--frames", 0), "number of frames"),
        (("--receiver", "float"), "fixed or rtl"),
        (("--frequency", 0.1), "--max-offset"),
    ],
)
def test_bad_input(plh_command, options, phrase):
    plh_command("link", *options).assert_refused(phrase)


def test_generate_records_its_mask_and_precoding(plh_command, tmp_path):
    options = ("--code", "dvbs2x", "--modcod", 107, "--precoded", "--symbol-rate", "2M")
    plh_command("generate", "-o", tmp_path / "a", *options, "--phase-noise", "1k:-70, 1M:-110")
    fields = json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]
    assert fields["plh:phase_noise"] == [[1e3, -70], [1e6, -110]]
    assert (fields["plh:symbol_rate"], fields["plh:precoding_db"]) == (2e6, 3)
