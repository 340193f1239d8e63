"""A wrong id must not be called sure: after a step in frequency, or on a shared carrier."""

from dataclasses import replace

import numpy as np
import pytest

import plh
from plh_sim.generator import schedule
from plh_sim.recordings import Receiver
from plh_sim.recordings.front_end.headers import Carrier, Headers, derotate
from plh_sim.recordings.front_end.quality import Confidence
from plh_sim.recordings.reports.frame_log import FrameLog
from plh_sim.recordings.reports.remarks import remarks
from sim.recordings.signals import BRIEF, found, in_memory, receive, transmit


def retuned(esn0_db, places):
    """Every fourth frame has a step of 0.006 to 0.03, at one of these places from its start."""
    rng = np.random.default_rng(1)
    samples, truth = transmit(schedule(BRIEF, 160, 1), esn0_db=esn0_db)
    frequency = np.zeros(len(samples))
    for start, _ in truth[4::4]:
        step = rng.uniform(0.006, 0.03) * (-1 if frequency[-1] > 0 else 1)
        frequency[start + rng.choice(places) :] += step
    return samples * np.exp(2j * np.pi * np.cumsum(frequency)), truth


@pytest.mark.parametrize("esn0_db", [-1, 1, 10])
def test_a_step_between_headers_costs_no_frame(esn0_db):
    samples, truth = retuned(esn0_db, range(-1500, 0))
    assert found(receive(samples)) == truth


@pytest.mark.parametrize("esn0_db", [-2, 4, 20])
def test_a_step_within_a_header_gives_no_sure_wrong_id(esn0_db):
    samples, truth = retuned(esn0_db, range(20, 70))
    receiver = Receiver(in_memory(samples), "dvbs2x")
    with FrameLog(None) as log:
        frames = [f for f in receiver.frames(plh.FloatDecoder("dvbs2x")) if log.add(f)]
        assert "or the frequency stepped" in " ".join(remarks(receiver, log))
    sure = [f for f in frames if f.confidence >= 0.99]
    assert set(found(sure)) <= set(truth) and len(sure) >= 120


@pytest.mark.parametrize("offset", [0.008, -0.016, 0.03])
def test_an_id_read_at_a_stale_frequency_is_doubted_every_time(offset):
    """As a receiver would give it that had not noticed the step."""
    headers = Headers(plh.load_code("dvbs2x"))
    header = transmit([49], esn0_db=10)[0][:90]
    windows = derotate(np.array([header] * 20), False, np.repeat([0, offset], [3, 17]))
    chosen = headers.best(headers.fits(windows)).tolist()
    seen = [headers.detect(0, header, Carrier(False, 0.0))] * 20
    sure = Confidence(headers).of(windows, seen, chosen, [10.0] * 3 + [-1.0] * 17)
    assert chosen[:3] == [49] * 3 and min(sure[:3]) > 0.999
    assert 49 not in chosen[3:] and max(sure[3:]) < 0.001


@pytest.mark.parametrize("name", ["short", "compact"])
@pytest.mark.parametrize("esn0_db", [-2, 2])
def test_on_a_shared_carrier_the_confidence_is_a_probability(name, esn0_db):
    code, rng = plh.load_code(name), np.random.default_rng(1)
    code = replace(
        code, words=tuple(replace(w, payload_symbols=w.payload_symbols // 20) for w in code.words)
    )
    own = [word.id for word in code.words if word.threshold_db <= esn0_db]
    ids = [int(rng.choice(own if rng.random() < 0.2 else code.ids)) for _ in range(400)]
    samples, truth = transmit(ids, code, esn0_db=esn0_db, frequency=0.02)
    frames = receive(samples, code)
    is_wrong = np.array([frame not in truth for frame in found(frames)])
    doubts = 1 - np.array([frame.confidence for frame in frames])
    assert is_wrong.sum() == pytest.approx(doubts.sum(), abs=3 * doubts.sum() ** 0.5)
    assert not is_wrong[doubts < 1e-3].any()
    assert np.mean([frame in found(frames) for frame in truth if frame[1] in own]) > 0.95
