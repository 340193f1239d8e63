"""What a user writes is what is measured, and a wrong argument is named."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import plh
import plh_hdl
from plh_sim.channel import Channel
from plh_sim.rates.gap import find_gap
from plh_sim.rates.informed import Genie
from plh_sim.rates.measure import Plan, measure
from plh_sim.rates.plots import cer_figure
from plh_sim.sweeps.decoders import DecoderOptions, make_decoders

CHANNEL = Channel("paper", 6, 2.0)
FLOAT = {"float": plh.FloatDecoder()}
PLAN = Plan(trials=4096)


def always_1(decisions):
    return replace(decisions, id=np.ones_like(decisions.id))


@pytest.mark.parametrize("base", [plh.FixedDecoder, plh.FloatDecoder])
def test_an_overridden_decode_is_measured(base):
    class Stubborn(base):
        def decode(self, windows):
            return always_1(super().decode(windows))

    patched = base()
    patched.decode = lambda windows: always_1(base().decode(windows))
    for decoder in (Stubborn(), patched):
        assert measure({"mine": decoder}, CHANNEL, Plan("plain", 1000))[0].cer == 1
        (tilted,) = measure({"mine": decoder}, CHANNEL, PLAN)
        assert tilted.cer > 0.8
        assert tilted.rough  # the trials were aimed at the base class's errors


def test_no_decoder_can_change_the_trials_of_another():
    class Scribbler(plh.FloatDecoder):
        def decode(self, windows):
            decisions = super().decode(windows)
            windows[:, :20] = 0
            return decisions

    mine, golden = measure({"mine": Scribbler(), **FLOAT}, CHANNEL, PLAN)
    assert mine.cer == golden.cer == measure(FLOAT, CHANNEL, PLAN)[0].cer


def test_a_level_sweep_stays_quiet():
    decoders = {"fixed": plh.FixedDecoder(), "slow": plh.ReferenceDecoder()}
    with warnings.catch_warnings(action="error"):
        for level in (-60, 10):
            assert measure(decoders, replace(CHANNEL, level_dbfs=level), Plan(trials=4))


def test_each_width_gets_its_own_level_and_still_shares_the_trials():
    widths = {str(bits): plh.FixedDecoder(input_bits=bits) for bits in (8, 3)}
    points = measure(FLOAT | widths, CHANNEL, PLAN)
    for point, level in zip(points[1:], (-12, -7), strict=True):
        stated = replace(CHANNEL, level_dbfs=level)
        (alone,) = measure({"fixed": widths[point.decoder]}, stated, PLAN)
        assert point.cer == pytest.approx(alone.cer, rel=1e-3)
        assert point.loss_db is not None


def test_a_name_works_wherever_a_codebook_does(tmp_path):
    paper = plh.load_code("paper")
    assert CHANNEL.code == Genie("paper").code == DecoderOptions("paper").code == paper
    plh.write_codebook("paper", tmp_path / "paper.json")
    assert Channel(tmp_path / "paper.json", 6, 2.0) == CHANNEL
    points = measure(make_decoders("float", DecoderOptions("paper")), CHANNEL, PLAN)
    assert "paper" in cer_figure("paper", points).axes[0].get_title()
    assert plh_hdl.generate_verilog("paper") == plh_hdl.generate_verilog(plh_hdl.CoreConfig(paper))


class BareIds(plh.FloatDecoder):
    def decode(self, windows):
        return super().decode(windows).id


WRONG = {
    "a dict by name": lambda: measure([plh.FloatDecoder()], CHANNEL),
    "give a dict": lambda: find_gap(plh.FloatDecoder(), CHANNEL),
    "decoder 'a' is 'float'": lambda: measure({"a": "float"}, CHANNEL),
    "has `code` and `decode`": lambda: measure({"a": plh.FixedDecoder}, CHANNEL),
    "return a plh.Decisions": lambda: measure({"a": BareIds()}, CHANNEL),
    "give a Channel": lambda: measure(FLOAT, 3.0),
    "give a Plan": lambda: measure(FLOAT, CHANNEL, 1000),
    "`plan` is 1e-06": lambda: find_gap(FLOAT, CHANNEL, 1e-6),
    "a name, a file's path or a plh.Codebook": lambda: Channel(6, "paper", 2.0),
    "the code is None": lambda: plh.FixedDecoder(None),
    "the text '6'": lambda: Channel("paper", "6", 2.0),
    "number of windows": lambda: CHANNEL.windows(1e3),
    "give a plh.Word": lambda: plh.Codebook("mine", ["0123", "01"]),
    "give a plh.Arithmetic": lambda: plh.quantise("paper", np.zeros(64)),
    "give plh.Powers": lambda: plh.Strategy2Decoder(powers=(1, 1)),
    "differ in length": lambda: plh.FloatDecoder().decode([[0] * 64, [0] * 63]),
    "give a DecoderOptions": lambda: make_decoders(["float"], "paper"),
    "the code is 3": lambda: plh_hdl.generate_verilog(3),
    "strategy1 or normalised": lambda: plh.FloatDecoder(metric="strategy2"),
}


@pytest.mark.parametrize("phrase", WRONG)
def test_a_wrong_argument_is_told_what_to_pass(phrase):
    with pytest.raises(plh.PlhError, match=phrase):
        WRONG[phrase]()
