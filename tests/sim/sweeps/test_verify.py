from dataclasses import replace

import pytest

import plh
from plh.design.modes import Mode, System
from plh.design.pairwise import PairwiseErrors
from plh_sim.channel import Channel
from plh_sim.rates.measure import Plan, measure
from plh_sim.sweeps.verify import search_and_verify, verify

SYSTEM = System(
    "test",
    (
        Mode(1, "weak", -1.0, "QPSK"),
        Mode(2, "middle", 4.0, "8PSK"),
        Mode(3, "strong", 9.0, "16APSK 3/5"),
        Mode(4, "strongest", 14.0, "64APSK 4/5"),
    ),
    target=2e-3,
)


def test_a_searched_code_meets_its_target_in_plain_trials():
    code, verdicts = search_and_verify(SYSTEM, effort=0.1)
    assert all(verdict.passed for verdict in verdicts)
    for mode, verdict in zip(SYSTEM.modes, verdicts, strict=True):
        channel = Channel(code, mode.id, mode.threshold_db)
        (point,) = measure({"float": plh.FloatDecoder(code)}, channel, Plan("plain", 200_000))
        assert point.low < SYSTEM.target
        assert verdict.float_cer == pytest.approx(point.cer, rel=0.3, abs=2e-5)


def test_a_code_for_the_normalised_metric_keeps_its_margin_in_plain_trials():
    system = replace(SYSTEM, metric="normalised", margin_db=1)
    code, verdicts = search_and_verify(system, alpha=0.8, effort=0.1)
    assert (code.metric, all(verdict.passed for verdict in verdicts)) == ("normalised", True)
    for mode in system.modes:
        channel = Channel(code, mode.id, mode.threshold_db - 1)
        (point,) = measure({"fixed": plh.FixedDecoder(code)}, channel, Plan("plain", 200_000))
        assert point.low < system.target


def test_a_mode_over_the_target_is_named():
    short = plh.load_code("short")
    system = System("strongest", System.of(short).modes[35:], target=5e-6)
    assert [verdict.id for verdict in verify(short, system) if not verdict.passed] == [39]


def test_the_search_goes_on_where_simulation_contradicts_its_bound(monkeypatch):
    chance, messages = PairwiseErrors.chance, []
    monkeypatch.setattr(PairwiseErrors, "chance", lambda *arguments: chance(*arguments) / 4)
    _, verdicts = search_and_verify(SYSTEM, alpha=1.0, effort=0.1, progress=messages.append)
    assert any("searching on" in message for message in messages)
    assert all(verdict.passed for verdict in verdicts)
