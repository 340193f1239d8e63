"""The receiver's compiled Verilog, against the model and against what was sent."""

import numpy as np
import pytest

from plh import FixedReceiver, Reception
from plh.codes.standard import pls_values
from plh_hdl import CoreConfig
from plh_hdl.receiver.timing import REPORT_CLOCKS, full_rate
from plh_sim.simulators.rtl_receiver import RtlReceiver
from receiver_codes import BRISK, HURRIED, ONE_AXIS, shared_ids, shortened, signal


def rough_stream(parameters, rng, links=8):
    """Links that are weak, strong, clipped or off tune, each cut off at a random symbol."""
    frames, pieces = parameters.frames, []
    lengths = frames.header_lengths + frames.payload_lengths
    ids = parameters.code.ids[lengths <= 2 * frames.shortest]  # reserved values too
    for _ in range(links):
        samples, _ = signal(
            parameters,
            rng.choice(ids, 7).tolist(),
            lead=int(rng.integers(64)),
            root=77,
            esn0_db=rng.choice([-2, 1, 6, 25]),
            level_dbfs=rng.choice([-26, -14, -8, 3]),
            frequency=rng.uniform(-1.2, 1.2) * parameters.max_offset,
            phase=rng.uniform(0, 360),
            inverted=rng.random() < 0.5,
        )
        pieces.append(samples[: rng.integers(len(samples) // 2, len(samples))])
    return np.concatenate(pieces)


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("dvbs2x", {}),
        (HURRIED, {"input_bits": 5, "max_offset": 0.2}),
        (BRISK, {"input_bits": 16, "metric": "normalised"}),
        (ONE_AXIS, {"input_bits": 3, "max_offset": 0.0}),
    ],
    ids=["dvbs2x", "hurried", "brisk", "one axis"],
)
def test_the_verilog_equals_the_model_whatever_the_gaps_and_stalls(code, options):
    model, core = FixedReceiver(code, **options), RtlReceiver(code, **options)
    rng = np.random.default_rng(1)
    samples = rough_stream(model.parameters, rng)
    expected = model.receive_samples(samples, root=77)
    assert len(expected.reports) >= 10
    for core.gaps, core.stalls in ((0, 0), (0.5, 0), (0.1, 0.7)):
        core.reset()
        pieces = np.split(samples, np.sort(rng.integers(len(samples), size=20)))
        assert Reception.join(core.receive_samples(piece, root=77) for piece in pieces) == expected
        assert core.locked == model.locked


@pytest.mark.parametrize(("name", "one_length"), [("paper", False), ("compact", True)])
def test_the_verilog_equals_the_model_on_a_shared_carrier(name, one_length):
    """The carrier moves a little, then far, and the Es/N0 with it."""
    code, rng = shortened(name, one_length), np.random.default_rng(1)
    model, core = FixedReceiver(code), RtlReceiver(code)
    links = [(-2, 0.03, False, 50), (1, 0.035, False, 20), (7, -0.02, True, 15), (25, 0, True, 8)]
    pieces = []
    for db, frequency, inverted, count in links:
        link = {"esn0_db": db, "frequency": frequency, "inverted": inverted}
        pieces.append(signal(model.parameters, shared_ids(code, db, count, rng)[0], **link)[0])
    samples = np.concatenate(pieces)
    expected = model.receive_samples(samples)
    assert len(expected.reports) >= 30
    assert core.receive_samples(samples) == expected
    assert core.held_clocks == 0
    core.reset()
    core.gaps, core.stalls = 0.2, 0.1
    some = core.receive_samples(pieces[0]).reports
    assert len(some) >= 5 and np.array_equal(some, expected.reports[: len(some)])


def test_every_standard_frame_is_followed_at_a_symbol_a_clock():
    core = RtlReceiver("dvbs2x")
    values = [value for value in pls_values() if value.frame_symbols]
    ids = [0, *np.random.default_rng(1).permutation([value.value for value in values]).tolist()]
    link = {"esn0_db": 4, "frequency": -0.044, "inverted": True}
    samples, starts = signal(core.parameters, ids, **link)
    noise = np.random.default_rng(2).integers(-30, 30, (50_000, 2))
    assert not len(core.receive_samples(noise).reports)
    reception = core.receive_samples(samples)
    assert core.held_clocks == 0
    assert reception.reports["id"].tolist() == ids[1:]
    assert (reception.reports["start"] - len(noise)).tolist() == starts[1:]
    assert (
        reception.symbols.tobytes()
        == FixedReceiver("dvbs2x")
        .receive_samples(np.concatenate([noise, samples]))
        .symbols.tobytes()
    )


def test_the_latest_report_comes_after_the_delay_and_the_pipeline():
    core, delays = RtlReceiver("dvbs2x"), []
    for lead in range(32):
        core.reset()
        samples, starts = signal(core.parameters, [0, 0], lead=lead, esn0_db=20)
        assert len(core.receive_samples(samples).reports) == 1
        delays.append(core.taken_at_report - starts[1])
    assert max(delays) == core.report_delay + REPORT_CLOCKS


def test_a_stalled_output_holds_the_input():
    core = RtlReceiver("dvbs2x", stalls=0.5)
    samples, _ = signal(core.parameters, [0, 0, 0], esn0_db=9)
    assert len(core.receive_samples(samples).symbols) == 2 * 3240
    assert core.held_clocks > 3240


@pytest.mark.parametrize("code", ["dvbs2", "dvbs2x", "paper", "short", "compact"])
def test_the_built_in_codes_are_given_time_for_a_symbol_a_clock(code):
    config = CoreConfig(code, core="receiver")
    assert full_rate(config.receiver, config.inner_decoder.latency) == (True, True)
