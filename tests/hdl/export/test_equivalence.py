"""Yosys and ABC prove that the rewritten Verilog is the circuit that Yosys first wrote."""

import json
import re

import pytest

from faults import flip, override
from plh_hdl import CoreConfig, generate_verilog
from plh_hdl.export.netlist import plain_verilog
from plh_hdl.export.readable.module import parse_modules
from plh_hdl.gateware.config import KINDS
from plh_hdl.proof import run_abc
from receiver_codes import BRISK

CONFIGS = {
    "decoder": {"code": "paper", "lanes": 4, "metric": "normalised", "target": "ecp5"},
    "encoder": {"code": "paper"},
    "deframer": {"code": "dvbs2", "input_bits": 4},
    "receiver": {"code": "dvbs2x"},
    "transmitter": {"code": "dvbs2x"},
}

# Each memory's ports become the design's own, so its contents are compared apart.
SIDE = """
design -reset; read_verilog {side}.v; hierarchy -top top; proc; flatten; memory_collect; opt_clean
json -o {side}.json t:$mem_v2; expose -evert t:$mem_v2; setundef -zero -init -undriven
rename top {side}; design -stash {side}
"""
MITER = """
design -copy-from gold gold; design -copy-from gate gate; miter -equiv -flatten gold gate miter
hierarchy -top miter; techmap; dffunmap; aigmap; opt_clean; write_aiger -zinit same.aig
"""


def is_equivalent(config, text):
    gold, _ = plain_verilog(config.component(config), config.name)
    # An instance that is named like one of its own nets gets a suffix, which is in memories' paths.
    sources = {"gold.v": gold, "gate.v": re.sub(r"_unit( +\(\n)", r"\1", text)}
    script = SIDE.format(side="gold") + SIDE.format(side="gate") + MITER
    verdicts, files = run_abc(sources, script, {"same": "dprove"}, "*.json")
    gold_memories, gate_memories = (
        {
            name: cell["parameters"]
            for name, cell in json.loads(one)["modules"]["top"]["cells"].items()
        }
        for one in (files["gold.json"], files["gate.json"])
    )
    assert gold_memories and verdicts["same"] != "undecided"
    return verdicts["same"] == "proved" and gold_memories == gate_memories


@pytest.mark.parametrize("core", KINDS)
def test_the_rewriting_keeps_each_cores_meaning(core):
    config = CoreConfig(**CONFIGS[core], core=core, name="top")
    assert is_equivalent(config, generate_verilog(config))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: override(text, "m_axis_tlast", "sound & m_axis_tready"),
        lambda text: text.replace(" + 1'h1", " - 1'h1", 1),
        lambda text: flip(text, "code_rom", 17, 0),
    ],
    ids=["a port", "a counter", "a memory"],
)
def test_a_change_of_meaning_would_be_seen(spoil):
    config = CoreConfig(BRISK, core="encoder", name="top")
    assert not is_equivalent(config, spoil(generate_verilog(config)))


@pytest.mark.parametrize(
    "statement",
    [
        "  always @(negedge clk)\n    y <= x;",
        "  always @*\n    if (x) y = x;",
        "  assign y = x ** x;",
        "  assign y = x + x + x;",
        "  wire [0:3] reversed;",
    ],
)
def test_a_statement_that_the_rewriting_does_not_know_is_refused(statement):
    module = "module m(x, y);\n  input x;\n  output y;\n{}\nendmodule\n"
    assert parse_modules(module.format("  assign y = ~ x;"))
    with pytest.raises(RuntimeError, match="a form that plh does not know"):
        parse_modules(module.format(statement))
