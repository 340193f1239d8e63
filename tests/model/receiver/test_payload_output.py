"""The payload that the model hands on, against closed forms and gr-dtv's transmitter."""

import numpy as np
import pytest

from grdtv import transmitted_frames
from plh import FixedReceiver
from plh.codes.payload import gold_root
from plh.receiver.rotator import HEADER_ROTATOR, PAYLOAD_ROTATOR
from receiver_codes import signal

DUMMY = 0


def points(payload):
    return payload["i"] + 1j * payload["q"]


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(
    ("rotator", "gain", "least_db"), [(HEADER_ROTATOR, 1.02, 26), (PAYLOAD_ROTATOR, 1.003, 44)]
)
def test_the_rotator_is_a_multiplication(rotator, gain, least_db, inverted):
    rng = np.random.default_rng(1)
    samples = rng.integers(-20000, 20000, (4096, 2)).astype(np.int16)
    angles = np.arange(4096) % 256
    exact = gain * (samples @ (1, 1j)) * np.exp(-2j * np.pi * (angles / 256 - 1 / 8))
    error = rotator.rotate(samples, angles, inverted, 16) @ (1, 1j)
    error -= exact.conj() if inverted else exact
    assert 20 * np.log10(exact.std() / np.sqrt(np.mean(abs(error) ** 2))) > least_db


def test_a_corner_that_is_turned_onto_an_axis_saturates():
    corner = np.array([[127, 127], [-128, -128]], np.int16)
    turned = PAYLOAD_ROTATOR.rotate(corner, np.full(2, 64), False, 8)
    assert turned[:, 0].tolist() == [127, -128]
    assert abs(turned[:, 1]).max() <= 2


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("root", [1, gold_root(4242), 2**18 - 1])
def test_a_dummy_frame_descrambles_to_a_carrier_at_the_phase_of_the_header_sum(root, inverted):
    receiver = FixedReceiver("dvbs2x", input_bits=12)
    link = {"frequency": 0.037, "phase": 100, "inverted": inverted}
    samples, _ = signal(receiver.parameters, [DUMMY] * 30, root=root, **link)
    *_, (report, payload) = receiver.receive_samples(samples, root=root).frames()
    carrier = points(payload) / complex(report["sum_re"], report["sum_im"])
    assert np.angle(carrier[:20].mean()) == pytest.approx(0, abs=0.06)
    assert abs(np.angle(carrier[1:] / carrier[:-1])).max() < 0.08
    sent = abs(samples[report["start"] + 90 :][:3240] @ (1, 1j))
    assert abs(points(payload)).mean() == pytest.approx(1.003 * sent.mean(), rel=0.002)

    for wrong in ({"root": 2}, {"descramble": False}):
        receiver.reset()
        *_, (_, payload) = receiver.receive_samples(samples, **wrong).frames()
        steps = points(payload[1:]) / points(payload[:-1])
        assert abs(steps.mean()) < 0.1 and abs(np.mean(steps**4)) > 0.99


def test_the_pilots_that_are_marked_in_gr_dtvs_frames_are_its_pilots(recordings):
    sent = transmitted_frames(recordings)
    stream = np.concatenate([*sent.values(), *sent.values(), np.zeros(800)])
    stream = (stream * np.exp(2j * np.pi * 0.021 * np.arange(len(stream)))).conj()
    frames = list(FixedReceiver("dvbs2x").receive(0.25 * stream).frames())[-len(sent) :]
    assert [report["id"] for report, _ in frames] == list(sent)
    assert sum(payload["pilot"].any() for _, payload in frames) >= 4
    for report, payload in frames:
        assert payload["pilot"].any() == (report["id"] % 2 == 1 and report["id"] > 3)
        edges = np.flatnonzero(np.diff(payload["pilot"])) + 1
        for block in np.split(points(payload), edges)[1::2]:
            assert 32 <= len(block) <= 36
            assert block.std() < 0.08 * abs(block.mean())
