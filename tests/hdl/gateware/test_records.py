"""Each kind of core is described once, and the rest follows from that record."""

import pickle
import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.hdl import Fragment

from plh import PlhError, PlhWarning, load_code
from plh_hdl import CoreConfig, Deframer, generate_verilog
from plh_hdl.export.verilog import top_module
from plh_hdl.gateware.config import KINDS
from small_codes import MIXED

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    ("core", "code", "latency"),
    [("decoder", "paper", 21), ("encoder", "paper", 5), ("deframer", "paper", 86)],
)
def test_each_core_gives_its_own_latency(core, code, latency):
    assert CoreConfig(code, core=core).latency == latency


def test_the_receivers_latency_is_that_of_its_reports(plh_command, tmp_path):
    config = CoreConfig("dvbs2x", core="receiver")
    assert config.latency == config.model().report_delay > config.plan.latency
    assert config.clocks_per_header == 3330


@pytest.mark.parametrize("core", KINDS)
def test_a_component_takes_the_configuration_of_any_kind(core):
    built = KINDS[core].component(CoreConfig("dvbs2", input_bits=6))
    Fragment.get(built, None)
    assert (built.config.core, built.config.arithmetic.input_bits) == (core, 6)
    assert built.config.options == CoreConfig("dvbs2", input_bits=6, core=core).options


def test_an_option_of_another_kind_is_refused_or_warned_of():
    with pytest.raises(PlhError, match="--max-offset is for the receiver, so leave it out"):
        CoreConfig(max_offset=0.0)
    with pytest.raises(PlhError, match="no core has the option 'lane'"):
        CoreConfig(lane=2)
    with pytest.warns(PlhWarning, match="--dma is for the decoder, and has no effect"):
        Fragment.get(Deframer(CoreConfig(MIXED, dma=True)), None)


def test_a_configuration_can_be_pickled_and_subclassed():
    class Mine(CoreConfig):
        def __init__(self):
            super().__init__("paper", core="encoder")

    assert isinstance(Mine(), Mine) and Mine().latency == 5
    config = pickle.loads(pickle.dumps(CoreConfig("dvbs2", core="receiver", max_offset=0.1)))
    assert (config.core, config.max_offset) == ("receiver", 0.1)


def other_lengths(code):
    words = [replace(word, payload_symbols=word.payload_symbols + 90) for word in code.words]
    return replace(code, words=words)


@pytest.mark.parametrize(
    "change",
    [other_lengths, lambda code: replace(code, preamble="01" * 13), lambda c: load_code(c, True)],
)
def test_verilog_for_other_frames_is_refused(change):
    code = load_code("short")
    text = generate_verilog(CoreConfig(code, core="deframer", name="mine"))
    assert top_module(text, CoreConfig(code, core="deframer", target="ecp5")) == "mine"
    with pytest.raises(PlhError, match="other options"):
        top_module(text, CoreConfig(change(code), core="deframer"))


# The opening comments that release 08532ca wrote for these options.
@pytest.mark.parametrize(
    ("options", "fingerprint"),
    [
        ({}, "b50b23363521745d"),
        ({"dma": True, "metric": "normalised"}, "271c97edda89d8a4"),
        ({"core": "encoder"}, "9c8cdaf288a9cb65"),
        ({"code": "short", "core": "deframer"}, "d5f2c7d4ada02a38"),
        ({"code": "dvbs2x", "core": "receiver"}, "6ffeecd9a7cab100"),
        ({"code": "compact", "core": "receiver"}, "5b324a0798f0a4b8"),
    ],
)
def test_a_releases_verilog_is_still_accepted(options, fingerprint):
    text = f"// Module old: a core.\n// Configuration {fingerprint}\n"
    assert top_module(text, CoreConfig(**options)) == "old"
    with pytest.raises(PlhError, match="other options"):
        top_module(text, CoreConfig(**options, input_bits=7))


@pytest.mark.parametrize(
    ("arguments", "idle"),
    [
        ("verilog --core encoder --alpha 1 --lanes 2 --target ecp5", "--alpha --lanes --target"),
        ("verilog --pilots --lanes 1", "--pilots"),
        ("verilog --core deframer --pilots --lanes 1", ""),
    ],
)
def test_an_option_that_the_core_ignores_is_named(arguments, idle, plh_command, tmp_path):
    outcome = plh_command(*arguments.split(), "-o", tmp_path)
    assert outcome.status == 0
    assert sorted(re.findall(r"(--\w+) has no effect", outcome.err)) == idle.split()


def test_the_source_does_not_ask_which_core_it_has():
    asks = re.compile(rf"""core\b.*(?:[=!]=|\bin\b) *\(?["'](?:{"|".join(KINDS)})["']""")
    files = [f for top in ("hdl", "sim", "cli") for f in (ROOT / top).rglob("*.[pj][y2]")]
    assert len(files) > 100 and asks.search('if config.core == "encoder":')
    assert [f.name for f in files if asks.search(f.read_text("utf-8"))] == []
