"""Unbounded proofs of a core's control logic, on the generated Verilog.

`templates/proof.v.j2` states the properties. ABC either shows that no state that can ever be
reached breaks one, or finds an input sequence that does.
"""

from collections.abc import Iterable
from typing import Literal

from plh.errors import PlhError, brief
from plh_hdl.export.templating import render
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.properties import FRAMED, STREAM_RULES
from plh_hdl.synthesis.flow import workspace
from plh_hdl.synthesis.tools import run_tool

Verdict = Literal["proved", "broken", "undecided"]

_VERDICTS: dict[str, Verdict] = {"snl_UNSAT": "proved", "snl_SAT": "broken"}

# The core loses its power-up values, so the proofs hold from any state.
_PREPARE = """
read_verilog core.v; proc; setattr -unset init; read_verilog proof.v; hierarchy -top proof; proc
flatten
{cuts}
opt_clean; memory_collect; memory_map; opt -keepdc -fast; techmap; opt -keepdc -fast; dffunmap
setundef -anyseq; aigmap; design -save whole
"""
_EXTRACT = """
design -load whole; delete -output o:* o:{name} %d; opt_clean; write_aiger -zinit {name}.aig
"""
# YoWASP has ABC only inside Yosys's own pass, which needs some gate to work on and to get back.
_RUN = """
design -reset; read_verilog _gate.v; techmap; abc -script prove.abc
"""
_GATE = "module gate(input a, b, output y); assign y = a & b; endmodule\n"
_PROVE = "read_aiger {name}.aig; {engine}; write_status {name}.txt\n"
# BDDs suit counting tokens through a deep pipeline, and IC3 suits a local rule on a wide bus.
_BDD = "scleanup; scorr; dc2; reach -F 100000 -B 20000000 -T 900"
_IC3 = "dc2; pdr -T 900"
_LOCAL = {*STREAM_RULES, *FRAMED}


def prove(
    config: CoreConfig, properties: Iterable[str] | None = None, verilog: str | None = None
) -> dict[str, Verdict]:
    """By default, every property of the core. `verilog` stands in for the generated text.

    For the decoder, only a code of a few short words is feasible.
    """
    known = config.proof.properties
    names = list(known if properties is None else properties)
    if unknown := [name for name in names if name not in known]:
        raise PlhError(
            f"the {config.core} has no property {brief(unknown[0])}; give {', '.join(known)}"
        )
    patience = config.latency + config.clocks_per_header
    harness = render("proof.v", config, properties=known, patience=patience)
    cuts = "\n".join(f"select -assert-any {one}; cutpoint {one}" for one in config.proof.cut_points)
    extracts = "".join(_EXTRACT.format(name=name) for name in names)
    sources = {"core.v": verilog or generate_verilog(config), "proof.v": harness}
    engines = {name: _IC3 if name in _LOCAL else _BDD for name in names}
    return run_abc(sources, _PREPARE.format(cuts=cuts) + extracts, engines)[0]


def run_abc(
    sources: dict[str, str], script: str, engines: dict[str, str], wanted: str = "*.txt"
) -> tuple[dict[str, Verdict], dict[str, str]]:
    """Run a Yosys script that writes NAME.aig for each of `engines`, and then each engine on its
    file. Gives the verdicts, and the text of the `wanted` files."""
    proofs = "".join(_PROVE.format(name=name, engine=engine) for name, engine in engines.items())
    abc = f"write_blif gate.blif\n{proofs}read_blif gate.blif\n"
    with workspace(
        sources | {"_gate.v": _GATE, "prove.abc": abc, "prove.ys": script + _RUN}
    ) as folder:
        run_tool("yosys", ["-q", "prove.ys"], folder)
        answers = {name: (folder / f"{name}.txt").read_text().split()[0] for name in engines}
        files = {path.name: path.read_text("utf-8") for path in folder.glob(wanted)}
    return {name: _VERDICTS.get(answer, "undecided") for name, answer in answers.items()}, files
