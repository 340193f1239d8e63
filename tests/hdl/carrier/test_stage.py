"""The generated Verilog with carrier recovery, against the model and the data that was sent."""

import re

import numpy as np
import pytest

import plh
from carrier_links import APSK16, APSK32, DUMMY, PSK8, QPSK, VLSNR, signal
from faults import override
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.proof import prove
from plh_sim.generator import Link
from plh_sim.link import measure_link
from plh_sim.simulators.rtl_receiver import RtlReceiver

WORDS = [DUMMY, QPSK, QPSK + 1, PSK8, PSK8 + 1, APSK16, APSK16 + 1, APSK32 + 1, VLSNR]


@pytest.fixture(scope="module")
def compiled():
    return RtlReceiver("dvbs2x", carrier_recovery=True)


@pytest.fixture
def core(compiled):
    compiled.reset()
    compiled.gaps = compiled.stalls = 0
    return compiled


@pytest.mark.parametrize(("gaps", "stalls"), [(0, 0), (0.5, 0), (0.1, 0.6)])
def test_it_equals_the_model_call_by_call(core, gaps, stalls):
    rng = np.random.default_rng(1)
    made = signal(rng.choice(WORDS, 45).tolist(), 11, root=99)
    made.step(15.4, frequency=0.002)
    made.lose(25.6, 5)
    made.symbols[made.at(33.2) : made.at(34.5)] *= 0.1
    made.step(38.7, frequency=-0.02)
    core.gaps, core.stalls = gaps, stalls
    model = plh.FixedReceiver("dvbs2x", carrier_recovery=True)
    marks = []
    for part in np.split(made.symbols, np.sort(rng.integers(len(made.symbols), size=30))):
        descramble = rng.random() < 0.7
        reception = core.receive(part, descramble, 99)
        assert reception == model.receive(part, descramble, 99)
        marks += reception.symbols["unsure"][reception.symbols["last"]].tolist()
    assert 10 < sum(marks) < len(marks) - 10


@pytest.mark.parametrize("word", [DUMMY, PSK8, PSK8 + 1, APSK32 + 1])
def test_the_frames_that_load_the_tracker_most_never_hold_the_input(core, word):
    reception = core.receive(signal([word] * 120, 12, level_dbfs=-8).symbols)
    assert reception.symbols["last"].sum() == len(reception.reports) >= 118
    assert core.held_clocks == 0
    assert core.config.full_rate == (True, True)


def test_the_densest_constellation_loses_under_half_a_decibel(core):
    link = Link(19.6, level_dbfs=-16, phase_noise="professional")
    point, _ = measure_link(plh.FixedTransmitter("dvbs2x"), core, 215, link, 20, 5, ("frequency",))
    assert (point.delivered, point.wrong) == (20, 0)
    assert 0.2 < point.float_loss_db < point.loss_db < 0.5


def test_it_keeps_the_stream_rules_and_a_broken_core_does_not():
    config = CoreConfig("dvbs2x", core="receiver", carrier_recovery=True)
    # The proof takes any value from a memory, so Yosys is spared their contents.
    text = re.sub(r"(?m)^ *\w+_r[ao]m\[\d+\] = .*\n", "", generate_verilog(config))
    assert prove(config, None, text) == dict.fromkeys(config.proof.properties, "proved")
    broken = override(text, "m_axis_tuser", "sound ^ {m_axis_tready, 18'd0}")
    assert prove(config, ["offer_stands"], broken) == {"offer_stands": "broken"}
