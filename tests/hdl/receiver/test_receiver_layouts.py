"""The receiver's Verilog on each layout of payload: pilots, and every VL-SNR mode."""

import numpy as np

from plh import FixedReceiver, load_code
from plh_hdl import CoreConfig, generate_verilog
from plh_sim.generator import Link, Transmission, waveform
from plh_sim.simulators.rtl_receiver import RtlReceiver
from receiver_codes import ROOMY, signal


def received(transmission, link):
    symbols = np.concatenate([*waveform(transmission, link), np.zeros(1000, np.complex64)])
    reception = RtlReceiver(transmission.code, gaps=0.1, stalls=0.1).receive(symbols)
    assert reception == FixedReceiver(transmission.code).receive(symbols)
    sent = dict(zip(transmission.boundaries.tolist(), transmission.data(link.seed), strict=False))
    return [(payload, sent[report["start"]]) for report, payload in reception.frames()]


def coherence(payload, sent):
    """How much of the data's amplitude follows what was sent, over runs of 50 symbols."""
    data = payload[~payload["pilot"]][-len(sent) :]
    stripped = (data["i"] + 1j * data["q"]) * sent.conj()
    runs = stripped[: len(stripped) // 50 * 50].reshape(-1, 50)
    return abs(runs.mean(axis=1)).mean() / np.sqrt(np.mean(abs(stripped) ** 2))


def test_each_vlsnr_mode_is_descrambled_by_its_own_header():
    indices = [0, 1, 2, 3, 4, 5, 0, 9, 10, 12, 11]
    frames = Transmission("dvbs2x", [0] * 8 + [129] * 7 + [131] * 4, vlsnr=indices)
    link = Link(esn0_db=-1, frequency=-0.03, inverted=True)
    for index, (payload, sent) in zip(indices, received(frames, link)[-11:], strict=True):
        assert coherence(payload, np.ones(15000) if index == 12 else sent) > 0.6, index


def test_a_code_of_ones_own_gets_pilots():
    frames = Transmission(load_code(ROOMY, pilots=True), ROOMY.ids.tolist() * 2)
    found = received(frames, Link(esn0_db=20, frequency=0.02))
    assert len(found) == 5
    for payload, sent in found:
        assert np.flatnonzero(payload["pilot"]).tolist() == list(range(1440, 1476))
        assert len(payload) == len(sent) + 36 and coherence(payload, sent) > 0.98


def test_an_unshared_receiver_has_no_carrier_screen_and_equals_its_model():
    config = CoreConfig(ROOMY, core="receiver")
    assert config.saving_option == "unshared" and "carrier_screen" in generate_verilog(config)
    small = config.changed(unshared=True)
    assert small.saving_option is None and "carrier_screen" not in generate_verilog(small)

    samples, starts = signal(small.receiver, ROOMY.ids.tolist() * 4, esn0_db=10, frequency=0.01)
    samples[starts[5] :][:60] = 0
    reception = RtlReceiver(ROOMY, unshared=True).receive_samples(samples)
    assert reception == FixedReceiver(ROOMY, unshared=True).receive_samples(samples)
    assert set(reception.reports["start"]) >= {*starts[1:5], *starts[8:]}
