"""`--precision` reaches every core that decodes, its fingerprint, and saved windows."""

from pathlib import Path

import pytest

import plh
from receiver_codes import HURRIED
from small_codes import SEAMLESS

FAILURES = Path(__file__).parents[1] / "samples" / "failures-format-3.npz"
COARSE = "mantissa=4,square=6,log-index=4,log-fraction=4"


@pytest.mark.parametrize(
    ("core", "code", "widths"),
    [("deframer", SEAMLESS, f"{COARSE},sum=10"), ("receiver", HURRIED, COARSE)],
)
def test_the_other_cores_equal_their_models(core, code, widths, plh_command, tmp_path):
    plh.write_codebook(code, tmp_path / "code.json")
    options = "--core", core, "--code", tmp_path / "code.json", "--precision", widths
    outcome = plh_command("cosim", *options)
    assert (outcome.status, " 0 mismatches" in outcome.out) == (0, True)


def test_verilog_of_another_precision_is_refused(plh_command, tmp_path):
    plh_command("verilog", "--precision", "square=9", "-o", tmp_path)
    for other in ((), ("--precision", "square=10")):
        outcome = plh_command("cosim", "--verilog", tmp_path / "plh_decoder.v", *other)
        outcome.assert_refused("other options")


def test_saved_windows_are_not_replayed_at_another_precision(plh_command):
    plh_command("cosim", "--replay", FAILURES, "--precision", "mantissa=6").assert_refused(
        "precision"
    )


def test_the_receiver_refuses_narrowed_sums(plh_command):
    plh_command("lock", "--precision", "sum=13").assert_refused("leave sum out")
