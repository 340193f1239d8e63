"""The lock measurements, on the model and on receivers that are wrong on purpose."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from plh import FixedReceiver, PlhError, Reception
from plh.receiver.report import REPORT
from plh_sim.export import to_json
from plh_sim.lock import count_false_alarms, measure_lock, measure_shared, measure_steps
from plh_sim.lock.false_alarms import INPUTS

SHORT_FRAMES = [0, 54, 74, 98]


class Tampered(FixedReceiver):
    """Passes each report, numbered from the reset, through `change`. None drops it."""

    def __init__(self, change):
        self.change = change
        super().__init__("dvbs2x")

    def reset(self):
        super().reset()
        self.count = 0

    def receive(self, symbols):
        reception, kept = super().receive(symbols), []
        for report in reception.reports:
            self.count += 1
            if (changed := self.change(self.count, report)) is not None:
                kept.append(changed)
        return Reception(np.array(kept, REPORT), reception.symbols)


def shifted(field, by):
    def change(_, report):
        report[field] += by
        return report

    return change


@pytest.fixture(scope="module")
def receiver():
    return FixedReceiver("dvbs2x")


@pytest.mark.parametrize(("esn0_db", "median", "ninth"), [(-2, 4, 10), (3, 1, 3)])
def test_time_to_lock_meets_its_target(receiver, esn0_db, median, ninth):
    point = measure_lock(receiver, esn0_db, starts=40, frames=0, ids=SHORT_FRAMES)
    assert 1 <= point.missed_median_low <= point.missed_median <= median
    assert point.missed_median <= point.missed_p90 <= ninth
    assert (point.never_locked, point.false_frames, point.lost_rate) == (0, 0, None)


@pytest.mark.parametrize("after", ["slip", "fade"])
def test_it_locks_again_as_soon_as_after_a_reset(receiver, after):
    cold, warm = (
        measure_lock(receiver, 0, starts=40, frames=0, ids=[22, 54], after=before)
        for before in ("reset", after)
    )
    assert (warm.missed_median, warm.false_frames) == (cold.missed_median, 0)
    assert warm.missed_p90 <= cold.missed_p90_high


def test_a_receiver_that_never_recovers_is_seen():
    once = Tampered(lambda count, report: report if count == 1 else None)
    assert measure_lock(once, 20, starts=2, frames=0, ids=[54]).never_locked == 0
    assert measure_lock(once, 20, starts=2, frames=0, ids=[54], after="slip").never_locked == 2


def test_a_drifting_carrier_is_followed(receiver):
    point = measure_lock(receiver, -2, starts=0, frames=600, drift=0.012, ids=SHORT_FRAMES)
    assert point.frames > 580 and point.lost <= 1 and point.false_frames == 0
    assert 0.0001 < point.frequency_error <= 0.0005


@pytest.mark.parametrize("kind", INPUTS)
def test_no_false_frames(receiver, kind):
    alarms = count_false_alarms(receiver, kind, 600_000)
    assert alarms.symbols >= 600_000 and alarms.false_frames == 0
    assert alarms.rate_high == pytest.approx(-np.log(0.025) / alarms.symbols, rel=0.01)


def test_dropped_reports_count_as_missed_and_as_lost():
    late = Tampered(lambda count, report: None if count in (1, 2, 10, 11, 30) else report)
    point = measure_lock(late, 20, starts=3, frames=43, ids=[0])
    assert (point.missed_median, point.missed_p90) == (3, 3)
    assert (point.lost, point.frames, point.false_frames) == (3, 39, 0)
    assert point.lost_rate_low < point.lost_rate == 3 / 39 < point.lost_rate_high
    assert 3 * 3330 < point.symbols_to_lock < 4 * 3330


@pytest.mark.parametrize("field", ["id", "start", "inverted"])
def test_a_wrong_report_is_a_false_frame(field):
    wrong = Tampered(shifted(field, 1))
    point = measure_lock(wrong, 20, starts=1, frames=5, ids=[0])
    assert (point.never_locked, point.missed_median) == (1, None)
    assert point.false_frames >= 44
    assert json.loads(to_json(asdict(point)))["false_frames"] == point.false_frames
    assert count_false_alarms(wrong, "outside", 1_000_000, seed=2).false_frames > 0


def test_the_other_measures_see_lost_and_wrong_reports_and_a_wrong_esn0():
    skipping = Tampered(lambda count, report: None if count in (7, 8) else report)
    steps = measure_steps(skipping, 20, 2, step=0, ids=[0])
    assert (steps.lost_mean, steps.wrong) == (2, 0)
    once = Tampered(lambda count, report: shifted("id", count == 7)(count, report))
    steps = measure_steps(once, 20, 2, step=0, ids=[0])
    assert (steps.lost_most, steps.wrong, steps.wrong_rate) == (1, 2, 1)
    late = Tampered(lambda count, report: shifted("id", count > 39)(count, report))
    shared = measure_shared(late, 25, 1, 4)
    assert (shared.kept, shared.frames) == (0, 44) and shared.own > 0 and shared.wrong >= 4
    point = measure_lock(Tampered(shifted("esn0", 8)), 8, 0, 30, ids=[0])
    assert point.esn0_error == pytest.approx(2, abs=0.3)


def test_a_frequency_bias_is_measured():
    point = measure_lock(Tampered(shifted("frequency", 1 << 24)), 30, 0, 30, ids=[0])
    assert point.frequency_error == pytest.approx(1 / 256, rel=0.05)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"drift": 0.11}, "drift"),
        ({"starts": -1}, "starts"),
        ({"after": "rain"}, "reset, slip or fade"),
        ({"ids": []}, "no word"),
        ({"ids": [116]}, "no frame length"),
    ],
)
def test_a_bad_plan_is_refused(receiver, options, reason):
    with pytest.raises(PlhError, match=reason):
        measure_lock(receiver, 0, **options)


def test_ids_may_be_any_iterable_and_counts_any_integer(receiver):
    expected = measure_lock(receiver, 6, 1, 3, ids=[0])
    for ids in ({0}, iter([0]), np.zeros(1, np.uint8)):
        assert measure_lock(receiver, 6, np.int8(1), np.int8(3), ids=ids) == expected


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda receiver: measure_lock(receiver, 3, ids=4), "list of word ids"),
        (lambda receiver: measure_lock(receiver, 3, ids=[[0, 1]]), "a word's id"),
        (lambda receiver: measure_lock(receiver, 3, progress=None), "give a function"),
        (lambda _: count_false_alarms("fixed", "noise", 10), "a FixedReceiver"),
    ],
)
def test_arguments_of_the_wrong_kind_are_refused(receiver, call, reason):
    with pytest.raises(PlhError, match=reason):
        call(receiver)
