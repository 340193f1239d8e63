"""The receiver among other terminals' frames and across steps in frequency, and its Es/N0."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from plh import FixedReceiver, Reception, load_code
from plh.receiver.parameters import PATIENCE
from plh_sim.lock import measure_shared, measure_steps
from receiver_codes import framed_code, shortened, signal


def frames_found(reception, starts, ids):
    """The number of each reported frame. Every report must be right."""
    sent = {(start, word): n for n, (start, word) in enumerate(zip(starts, ids, strict=True))}
    return [sent[row["start"], row["id"]] for row in reception.reports]


@pytest.mark.parametrize(
    ("name", "esn0_db", "margin_db"),
    [
        ("compact", -2, 0),
        ("compact", 1.5, 0),
        ("compact", 7, 0),
        ("paper", -2, 0),
        ("short", 1.3, 1),
    ],
)
def test_own_frames_are_kept_from_a_cold_start(name, esn0_db, margin_db):
    point = measure_shared(FixedReceiver(shortened(name)), esn0_db, 2, 160, margin_db)
    assert point.own > 60 and point.kept >= point.own - 2
    assert point.wrong == 0
    assert abs(point.esn0_error) <= 0.5


@pytest.mark.parametrize("one_length", [False, True])
@pytest.mark.parametrize("pilots", [False, True])
def test_a_lone_own_frame_is_found_after_headers_that_are_wiped_out(one_length, pilots):
    receiver = FixedReceiver(replace(shortened("compact", one_length), pilots=pilots))
    assert receiver.parameters.screens_carrier != one_length
    ids = [2, 2, 2, *[30, 9, 22] * 4, 2, 39, 1]
    samples, starts = signal(receiver.parameters, ids, esn0_db=0, frequency=0.04, inverted=True)
    for start in np.array(starts)[np.array(ids) > 2]:
        samples[start:][:40] = samples[start + 500 :][:40]
    found = frames_found(receiver.receive_samples(samples), starts, ids)
    assert found[-3:] == [2, 15, 17]


@pytest.mark.parametrize(("name", "esn0_db"), [("paper", 4), ("compact", 14)])
def test_a_clear_word_is_reported_though_its_payload_needs_a_stronger_link(name, esn0_db):
    receiver, ids = FixedReceiver(shortened(name)), [1, *range(28, 40)]
    samples, starts = signal(receiver.parameters, ids, esn0_db=esn0_db, frequency=-0.03)
    assert frames_found(receiver.receive_samples(samples), starts, ids) == list(range(1, 13))


def test_the_carrier_is_given_up_after_long_enough():
    """Or a receiver that is left on noise would check a false sighting every 2000 symbols."""
    receiver = FixedReceiver(framed_code(20, 0, [20, 20], [150, 150]))
    frames, _ = signal(receiver.parameters, [1, 2, 1], esn0_db=14, lead=0)
    for missed, expected in ((PATIENCE - 10, 3), (PATIENCE + 10, 2)):
        receiver.reset()
        receiver.receive_samples(frames[: 3 * 190])
        receiver.receive_samples(np.zeros((190 * missed, 2), int))
        assert len(receiver.receive_samples(frames).reports) == expected


@pytest.mark.parametrize("step", [0.006, 0.008, 0.012, 1 / 64, 0.02, -0.03])
@pytest.mark.parametrize("esn0_db", [1, 20])
def test_a_step_in_frequency_names_no_frame_wrongly(step, esn0_db):
    receiver, ids = FixedReceiver("dvbs2x"), [110] * 12
    link = {"esn0_db": esn0_db, "level_dbfs": -16}
    before, starts = signal(receiver.parameters, ids, frequency=0.01, **link)
    after, _ = signal(receiver.parameters, ids, frequency=0.01 + step, **link)
    samples = np.concatenate([before[: starts[5] - 500], after[starts[5] - 500 :]])
    found = frames_found(receiver.receive_samples(samples), starts, ids)
    assert len(set(found) & set(range(5, 12))) >= 4


def test_nor_does_a_step_inside_a_header_on_a_strong_link():
    receiver, ids = FixedReceiver("dvbs2x"), [0, 0, 0, 54, 110, 0, 0]
    samples, starts = signal(receiver.parameters, ids, esn0_db=20, frequency=-0.01)
    for step, inside in itertools.product((-0.012, 0.017, 0.023), range(1, 90, 13)):
        cycles = step * np.maximum(np.arange(len(samples)) - starts[3] - inside, 0)
        receiver.reset()
        reception = receiver.receive(samples @ (1, 1j) / 128 * np.exp(2j * np.pi * cycles))
        assert frames_found(reception, starts, ids)[:2] == [1, 2]


def test_steps_cost_a_variable_length_code_little():
    point = measure_steps(FixedReceiver(shortened("compact")), 5, 20)
    assert point.wrong == 0 and point.lost_mean <= 3


@pytest.mark.parametrize("level", [-26, -8])
@pytest.mark.parametrize("esn0_db", [-3, 4, 12])
def test_the_reported_esn0_is_that_of_the_link(esn0_db, level):
    receiver = FixedReceiver("dvbs2x")
    link = {"esn0_db": esn0_db, "level_dbfs": level, "frequency": 0.02}
    reported = receiver.receive_samples(signal(receiver.parameters, [0] * 70, **link)[0]).esn0_db
    assert len(reported) > 50
    assert np.abs(reported[20:] - esn0_db).max() <= 0.5


@pytest.mark.parametrize("code", ["dvbs2x", shortened("compact")], ids=["dvbs2x", "compact"])
@pytest.mark.parametrize("esn0_db", [25, None])
def test_above_its_range_the_esn0_stays_at_the_top(code, esn0_db):
    receiver, ids = FixedReceiver(code), [54 if code == "dvbs2x" else 39] * 12
    samples, _ = signal(receiver.parameters, ids, esn0_db=esn0_db, level_dbfs=-26, frequency=0.01)
    assert receiver.receive_samples(samples).esn0_db.tolist() == [15] * 11


def test_the_esn0_follows_a_link_that_falls():
    receiver = FixedReceiver("dvbs2x")
    parts = (
        signal(receiver.parameters, [0] * n, lead=0, esn0_db=db)[0]
        for n, db in ((40, 10), (120, 4))
    )
    reception = Reception.join(
        receiver.receive_samples(part[: -receiver.report_delay]) for part in parts
    )
    assert len(reception.reports) == 159
    assert reception.esn0_db[[38, -1]] == pytest.approx([10, 4], abs=0.5)


def test_only_a_code_that_needs_it_gets_the_carrier_screen():
    needs = {
        name: FixedReceiver(load_code(name)).parameters.screens_carrier
        for name in ("dvbs2x", "paper")
    }
    assert needs == {"dvbs2x": False, "paper": True}
