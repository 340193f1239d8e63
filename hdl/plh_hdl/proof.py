"""Unbounded proofs of a decoder's control logic, on the generated Verilog.

`templates/proof.v.j2` states the properties. ABC either shows that no state that can ever be
reached breaks one, or finds an input sequence that does.
"""

from collections.abc import Iterable
from typing import Literal

from plh.errors import PlhError
from plh_hdl.export.cores import describe_core
from plh_hdl.export.templating import render
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.synthesis.flow import workspace
from plh_hdl.synthesis.tools import run_tool

Verdict = Literal["proved", "broken", "undecided"]

PROPERTIES = {
    "reset_clears": "m_axis_tvalid is low after one clock of reset",
    "offer_stands": "an offered result stays, unchanged, until it is taken",
    "no_extra_result": "no result is offered without a whole window to answer",
    "no_lost_result": "at most three whole windows are ever unanswered",
    "result_comes": "a result that is owed is offered within the latency, without tready",
    "input_resumes": "s_axis_tready returns in bounded time if the sink is ready",
    "in_order": "the nth result holds the sum of the nth whole window",
}

_VERDICTS: dict[str, Verdict] = {"snl_UNSAT": "proved", "snl_SAT": "broken"}

# The core loses its power-up values, so the proofs hold from any state. Its metrics are cut
# loose, so they hold whichever word wins, and the solver is spared the arithmetic.
_PREPARE = """
read_verilog core.v; proc; setattr -unset init; read_verilog proof.v; hierarchy -top proof; proc
flatten; select -set loose w:*.scorer.metric w:*.selector.not_best; select -assert-count 2 @loose
cutpoint @loose
memory_collect; memory_map; opt -keepdc -fast; techmap; opt -keepdc -fast; dffunmap
setundef -anyseq; aigmap; design -save whole
"""
_EXTRACT = """
design -load whole; delete -output o:* o:{name} %d; opt_clean; write_aiger -zinit {name}.aig
"""
# YoWASP has ABC only inside Yosys's own pass, which needs some gate to work on and to get back.
_RUN = """
design -reset; read_verilog gate.v; techmap; abc -script prove.abc
"""
_GATE = "module gate(input a, b, output y); assign y = a & b; endmodule\n"
_PROVE = "read_aiger {name}.aig; scleanup; {engine}; write_status {name}.txt\n"
# BDDs suit counting tokens through a deep pipeline, and IC3 suits a local rule on a wide bus.
_BDD = "scorr; dc2; reach -F 100000 -B 20000000 -T 900"
_ENGINES = {"offer_stands": "pdr -T 900", "reset_clears": "pdr -T 900"}


def prove(
    config: CoreConfig, properties: Iterable[str] = PROPERTIES, verilog: str | None = None
) -> dict[str, Verdict]:
    """Only a code of a few short words is feasible. `verilog` stands in for the generated text."""
    if config.core != "decoder":
        raise PlhError("the properties are the decoder's; give a decoder's configuration")
    core, names = describe_core(config), list(properties)
    harness = render(
        "proof.v",
        config,
        properties=PROPERTIES,
        patience=core.latency + core.clocks_per_header,
        sum_offset=next(field.offset for field in core.fields if field.name == "sum_re"),
    )
    proofs = "".join(_PROVE.format(name=n, engine=_ENGINES.get(n, _BDD)) for n in names)
    sources = {
        "core.v": verilog or generate_verilog(config),
        "proof.v": harness,
        "gate.v": _GATE,
        "prove.abc": f"write_blif gate.blif\n{proofs}read_blif gate.blif\n",
        "prove.ys": _PREPARE + "".join(_EXTRACT.format(name=name) for name in names) + _RUN,
    }
    with workspace(sources) as folder:
        run_tool("yosys", ["-q", "prove.ys"], folder)
        answers = {name: (folder / f"{name}.txt").read_text().split()[0] for name in names}
    return {name: _VERDICTS.get(answer, "undecided") for name, answer in answers.items()}
