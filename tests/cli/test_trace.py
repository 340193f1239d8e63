"""`plh trace` and `plh.trace`, against the Verilog's waveform and the decoders."""

from pathlib import Path

import numpy as np
import pytest
from pywellen import Waveform

import plh
from plh_hdl import CoreConfig
from plh_sim.channel import Channel
from plh_sim.cosim.check import cosimulate
from plh_sim.cosim.vectors import case_maker
from plh_sim.failures import load_failures
from small_codes import MIXED

FAILURES = Path(__file__).parents[1] / "samples" / "failures-format-3.npz"
WINDOW = Channel(MIXED, 7, 3.0).windows(1, 5)[0]


@pytest.mark.parametrize(
    ("metric", "precision"),
    [
        ("strategy1", "mantissa=5,square=7,log-index=4,log-fraction=6,weight=3,sum=11"),
        ("normalised", ""),
    ],
)
def test_each_stage_is_a_signal_that_takes_those_integers(metric, precision, tmp_path, icarus):
    config = CoreConfig(MIXED, metric=metric, precision=precision)
    samples = plh.quantise(config.arithmetic, WINDOW)
    cases = [case_maker(config).given("one", samples)]
    assert not cosimulate(config, cases, "icarus", trace=tmp_path / "waves.vcd").mismatches
    signals = {one.full_name: one for one in Waveform(str(tmp_path / "waves.vcd")).all_vars()}
    traced = plh.trace(config.arithmetic, samples[0])
    for name, stage in (traced.inputs | traced.stages).items():
        (signal,) = (one for path, one in signals.items() if path.endswith(f".{stage.signal}"))
        seen = {value for _, value in signal.signal}
        assert {int(n) % (1 << signal.bitwidth) for n in stage.integer} <= seen, name


@pytest.mark.parametrize("metric", ["strategy1", "normalised"])
def test_the_last_stage_is_each_decoders_metric_and_no_stage_strays(metric):
    arithmetic = plh.Arithmetic(MIXED, None, 12, metric)
    traced = plh.trace(arithmetic, WINDOW)
    last, unit = traced.stages["metric"], 1 if metric == "normalised" else 2048**2
    fixed, golden = plh.FixedDecoder(arithmetic), plh.FloatDecoder(MIXED, None, metric)
    np.testing.assert_allclose(2**last.value / unit, fixed.metrics(WINDOW)[0])
    np.testing.assert_allclose(2**last.ideal / unit, golden.metrics(WINDOW)[0], rtol=1e-5)
    assert last.fxp.dtype == arithmetic.metric.dtype
    np.testing.assert_array_equal(last.fxp.val, last.integer)
    for name, stage in traced.stages.items():
        assert np.abs(stage.error).max() < (0.1 if stage.format.fraction else 4), name


def test_a_saved_window_shows_the_wrong_winner_and_the_word_sent(plh_command):
    failures = load_failures(FAILURES)
    result = plh.FixedDecoder(failures.arithmetic).decode_samples(failures.samples)[1]
    shown = plh_command("trace", FAILURES, "--window", 1, "--json").json
    assert (shown["sent"], shown["id"]) == (6, result["id"])
    assert 6 in [word["id"] for word in shown["words"]]
    stages = {one["stage"]: one for one in shown["words"][0]["stages"]}
    assert (stages["re"]["integer"], stages["metric"]["integer"]) == (
        result["sum_re"],
        result["best"],
    )
    assert stages["mantissa_re"]["format"] == "fxp-u5/5"

    wider = plh_command("trace", FAILURES, "--precision", "mantissa=9", "--seed", 2, "--symbols")
    assert "fxp-u9/9" in wider.out and "sample_q 63" in wider.out
    assert "--seed has no effect" in wider.err
    plh_command("trace", FAILURES, "--window", 999).assert_refused("--window is 999")


@pytest.mark.parametrize("metric", ["strategy1", "normalised"])
def test_silence_and_overflow_are_shown(metric, plh_command):
    silent = plh_command("trace", "--metric", metric, "--level", -100, "--json").json
    assert silent["words"][0]["stages"][0]["integer"] == 0
    zeros = plh.trace(plh.Arithmetic(MIXED, metric=metric), np.zeros(8))
    assert all(len(stage.integer) == len(MIXED) for stage in zeros.stages.values())
    loud = plh_command("trace", "--metric", metric, "--precision", "sum=10", "--level", -6)
    assert "Word 1, L = 64. Its sum overflowed" in loud.out
