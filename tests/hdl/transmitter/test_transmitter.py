"""The transmitter's model and Verilog, against gr-dtv, the float generator and the receiver."""

from dataclasses import replace

import numpy as np
import pytest

from grdtv import FULL_SCALE, expected_headers, transmitted_frames
from plh import FixedTransmitter, PlhError, PlhWarning, gold_root, load_code
from plh.codes.payload import scrambling_turns
from plh_hdl import CoreConfig
from plh_hdl.transmitter.headers import HeaderTable
from plh_sim.cosim.check import cosimulate
from plh_sim.generator import Transmission
from plh_sim.simulators.rtl_receiver import RtlReceiver
from plh_sim.simulators.rtl_transmitter import RtlTransmitter
from receiver_codes import BRISK, HURRIED, ROOMY
from small_codes import MIXED, code_of

BOTH = pytest.mark.parametrize("kind", [FixedTransmitter, RtlTransmitter])
HALF_AN_LSB = 0.51


def assert_within_rounding(emission, unit_power):
    error = emission.samples - 64 * np.asarray(unit_power, complex).view(float).reshape(-1, 2)
    assert abs(error).max() < HALF_AN_LSB


@BOTH
def test_grdtvs_data_gives_grdtvs_frames(kind, recordings):
    frames = {n: one for n, one in transmitted_frames(recordings).items() if n not in (129, 131)}
    data = []
    for pls, frame in frames.items():
        payload = frame[90:] / 1j ** scrambling_turns(len(frame) - 90)
        data.append(payload[(np.arange(len(payload)) % 1476 < 1440) | (pls % 2 == 0)])
    assert len(frames) == 14
    assert_within_rounding(kind("dvbs2x").transmit(frames, data), np.hstack([*frames.values()]))


def test_every_header_equals_grdtvs(recordings):
    theirs = np.fromfile(recordings / "grdtv_headers.sigmf-data", "<i2").astype(float).view(complex)
    ids = np.array([pls for _, pls, _ in expected_headers(recordings, "grdtv_headers")])
    core, is_sent = RtlTransmitter("dvbs2x"), ~np.isin(ids, (129, 131))
    with pytest.warns(PlhWarning, match="216 of the frames"):  # each is padded, or unknown
        sent = core.transmit_samples(ids, [[]] * len(ids))
    headers = replace(sent, samples=sent.samples[(sent.starts[:, None] + np.arange(90)).ravel()])
    assert len(sent.starts) == 214 and sent.starts[1] > 3000
    assert_within_rounding(headers, theirs.reshape(-1, 90)[is_sent].ravel() / FULL_SCALE)


@BOTH
def test_a_variable_length_code_equals_the_float_generator(kind):
    code, root = load_code("compact", pilots=True), gold_root(10949)
    frames = Transmission(code, ids := [39, 1, 20, 39], root=root)
    data = list(frames.data())
    floats = Transmission(code, ids, root=root, data=data).symbols(np.random.default_rng())
    sent = kind(code).transmit(ids, data, root)
    assert_within_rounding(sent, np.hstack(list(floats)))
    assert (sent.starts.tolist(), sent.errors) == (frames.boundaries[:-1].tolist(), 0)


ODD = code_of("01", "023", "0330", "00112", ids=[0, 3, 65535, 256], payloads=[1, 2, 1441, 2880])
"""Words shorter than the ROM's pipeline, and payloads at the edges of the counters."""


@pytest.mark.filterwarnings("ignore::plh.PlhWarning")
@pytest.mark.parametrize(
    ("code", "bits"),
    [
        ("dvbs2x", 8),
        (replace(ODD, preamble="012301230123013", pilots=True), 3),
        (HURRIED, 12),
        (BRISK, 16),
    ],
    ids=["dvbs2x", "odd", "hurried", "brisk"],
)
def test_the_verilog_equals_the_model_on_good_and_bad_frames(code, bits):
    model, rng = FixedTransmitter(code, bits), np.random.default_rng(1)
    short = sorted(model.layouts, key=lambda n: model.layouts[n].frame_symbols)[:12]
    ids = rng.choice([*short, *short, 129, 116, short[-1] ^ 0x4000], 120).tolist()
    sample, data = model.arithmetic.sample, []
    for word_id in ids:
        whole = model.layouts[word_id].data_symbols if word_id in model.layouts else 7
        count = max(0, rng.choice([*[whole] * 5, whole - 1, whole + 1, 1, 1440, 1441]))
        data.append(rng.integers(sample.lowest, sample.highest + 1, (count, 2)))
    expected = model.transmit_samples(ids, data, 77)
    assert 20 < expected.errors < 100
    for gaps, stalls in ((0, 0), (0.6, 0), (0.2, 0.7)):
        assert RtlTransmitter(code, bits, gaps, stalls).transmit_samples(ids, data, 77) == expected


def test_negating_the_most_negative_value_saturates():
    sent = FixedTransmitter("dvbs2x").transmit_samples([110], [np.full((3240, 2), -128)])
    turned = (-1 - 1j) * 1j ** scrambling_turns(3240)
    expected = np.where(turned.view(float) > 0, 127, -128).reshape(-1, 2)
    np.testing.assert_array_equal(sent.samples[90:], expected)


def test_bad_frames_are_padded_cut_or_dropped():
    model, ones = FixedTransmitter(HURRIED), np.ones((400, 2), int)
    first, second, _ = HURRIED.ids.tolist()
    with pytest.warns(PlhWarning, match="3 of the frames"):
        sent = model.transmit_samples([first, 999, second], [ones[:100], ones, ones])
    assert sent.starts.tolist() == [0, 200] and len(sent.samples) == 200 + 241
    assert abs(sent.samples[40:200]).sum(axis=1).tolist() == [2] * 100 + [0] * 60


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([129], [np.ones(9, complex)]), "id 129, which is not one to send"),
        (([110], [np.ones(3239, complex)]), "a row of 3240 complex symbols"),
        (([110], [np.full(3240, 45 + 45j)]), "unit mean power"),
        (([110], [np.full(3240, np.nan, complex)]), "not a number"),
        (([110, 110], [np.ones(3240, complex)]), "2 ids and 1 frames"),
        ((110, np.ones(3240, complex)), "an id for each frame"),
        (([0], [[]], 0), "Gold index 0 is root 1"),
    ],
)
def test_what_cannot_be_sent_as_meant_is_refused(arguments, cause):
    with pytest.raises(PlhError, match=cause):
        FixedTransmitter("dvbs2x").transmit(*arguments)


def test_a_code_that_no_receiver_could_follow_is_refused():
    with pytest.raises(PlhError, match="payload_symbols"):
        CoreConfig(MIXED, core="transmitter")


def test_the_standards_headers_share_one_tail():
    table = HeaderTable(list(CoreConfig("dvbs2x", core="transmitter").layouts.values()))
    assert len(table.terms) == 90


@pytest.mark.parametrize(
    ("code", "simulator"), [("dvbs2x", "verilator"), (load_code(ROOMY, True), "icarus")]
)
def test_the_cocotb_bench_passes(code, simulator, request):
    if simulator == "icarus":
        request.getfixturevalue("icarus")
    config = CoreConfig(code, core="transmitter")
    report = cosimulate(config, simulator=simulator)
    assert (report.first_mismatch, report.latency) == (None, config.latency)


@pytest.mark.parametrize(
    ("name", "pilots"),
    [("dvbs2", False), ("dvbs2x", False), ("paper", False), ("short", True), ("compact", True)],
)
def test_the_receivers_verilog_returns_every_data_symbol(name, pilots):
    code, rng, root = load_code(name, pilots), np.random.default_rng(1), gold_root(21898)
    transmitter = RtlTransmitter(code)
    ids = rng.choice(list(transmitter.layouts), 12).tolist()
    data = list(Transmission(code, ids).data())
    sent = transmitter.transmit(ids, data, root)
    assert transmitter.idle_clocks == 0
    received = RtlReceiver(code).receive_samples(
        np.pad(sent.samples, ((0, 2000), (0, 0))), True, root
    )
    frames = list(received.frames())
    assert [report["id"] for report, _ in frames] == ids[-len(frames) :] and len(frames) >= 10
    for (_, payload), symbols in zip(frames, data[-len(frames) :], strict=True):
        if len(symbols):
            got = (payload["i"] + 1j * payload["q"])[~payload["pilot"]]
            # The carrier's phase is left to a later stage, so take it from each 30 symbols.
            got, ideal = (one[: len(one) // 30 * 30].reshape(-1, 30) for one in (got, 64 * symbols))
            phases = np.angle((got * ideal.conj()).sum(axis=1, keepdims=True))
            assert abs(got * np.exp(-1j * phases) - ideal).max() < 6
