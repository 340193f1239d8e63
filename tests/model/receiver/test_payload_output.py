"""The payload that the model hands on, against closed forms and gr-dtv's transmitter."""

import numpy as np
import pytest

from grdtv import transmitted_frames
from plh import FixedReceiver
from plh.codes.payload import gold_root
from plh.codes.vlsnr import vlsnr_headers
from plh.receiver import vlsnr_mode
from plh.receiver.rotator import HEADER_ROTATOR, PAYLOAD_ROTATOR
from plh_sim.generator import Link, Transmission, waveform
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


def vlsnr_payload(index, **link):
    """A VL-SNR frame's payload as the receiver hands it on, and the data that was sent in it."""
    pls = vlsnr_headers()[index].pls
    frames = Transmission("dvbs2x", [DUMMY] * 20 + [pls, DUMMY], vlsnr=[index])
    received = FixedReceiver("dvbs2x").receive(np.concatenate(list(waveform(frames, Link(**link)))))
    (payload,) = (symbols for report, symbols in received.frames() if report["id"] == pls)
    return payload, list(frames.data(link.get("seed", 1)))[20]


@pytest.mark.parametrize("index", [0, 1, 2, 3, 4, 5, 9, 10, 11, 12])
def test_every_vlsnr_mode_is_descrambled_near_the_weakest_link_that_locks(index):
    link = {"esn0_db": -2.5, "frequency": 0.004 * index - 0.02, "inverted": index % 2 == 1}
    payload, sent = vlsnr_payload(index, seed=index, **link)
    data = points(payload[900:][~payload["pilot"][900:]])
    stripped = data * (sent.conj() if index != 12 else 1)
    runs = stripped[: len(stripped) // 100 * 100].reshape(-1, 100)
    # The signal's share of the amplitude is 0.6. With the wrong scrambling it would be under 0.1.
    assert abs(runs.mean(axis=1)).mean() / np.sqrt(np.mean(abs(data) ** 2)) > 0.55


def test_gr_dtvs_vlsnr_headers_give_their_modulation(recordings):
    frames = transmitted_frames(recordings)
    for pls, is_bpsk in ((129, False), (131, True)):
        header = frames[pls][90:990] * np.exp(2j * np.pi * (0.1 + 0.002 * np.arange(900)))
        samples = np.rint(40 * header.view(float)).astype(np.int16).reshape(-1, 2)
        assert vlsnr_mode.is_bpsk(pls, samples) == is_bpsk
