"""Unbounded proofs of a core's control logic, on the generated Verilog.

`templates/proof.v.j2` states the properties. ABC either shows that no state that can ever be
reached breaks one, or finds an input sequence that does.
"""

from collections.abc import Iterable
from typing import Literal

from plh.errors import PlhError, brief
from plh_hdl.export.cores import describe_core
from plh_hdl.export.templating import render
from plh_hdl.export.verilog import generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.synthesis.flow import workspace
from plh_hdl.synthesis.tools import run_tool

Verdict = Literal["proved", "broken", "undecided"]

STREAM_RULES = {
    "quiet_in_reset": "s_axis_tready and every tvalid are low while aresetn is low",
    "reset_clears": "every tvalid is still low in the clock after a reset",
    "offer_stands": "an offered beat stays, unchanged, until it is taken",
}
"""What holds for every core."""
_RESUMES = {"input_resumes": "s_axis_tready returns in bounded time if the sink is ready"}
_FRAMED = {"first_follows_last": "the beat after tlast or a reset is marked as a first"}

PROPERTIES = {
    **STREAM_RULES,
    "no_extra_result": "no result is offered without a whole window to answer",
    "no_lost_result": "at most three whole windows are ever unanswered",
    "result_comes": "a result that is owed is offered within the latency, without tready",
    **_RESUMES,
    "in_order": "the nth result holds the sum of the nth whole window",
}
"""The decoder's."""
CORE_PROPERTIES = {
    "decoder": PROPERTIES,
    "encoder": {
        **STREAM_RULES,
        **_RESUMES,
        **_FRAMED,
        "no_extra_word": "no word is sent without an id that asked for it",
    },
    "deframer": STREAM_RULES | _FRAMED,
    "receiver": STREAM_RULES | _FRAMED,
}

# Yosys selections whose values the solver may choose freely in every clock. That spares it the
# arithmetic and the long counts, and makes the proofs hold whatever those give.
_MEMORY_READS = "t:$memrd*"
_CUT_POINTS = {
    "decoder": ["w:*.scorer.metric", "w:*.selector.not_best"],
    "encoder": [],
    "deframer": [
        _MEMORY_READS,
        "w:u.core.decoder.m_axis__tvalid",
        "w:u.core.decoder.m_axis__tdata",
    ],
    "receiver": [
        _MEMORY_READS,
        "w:u.core.screen.peak__*",
        "w:u.core.trial.measurement__*",
        "w:u.core.judge.verdict__*",
        "w:u.core.controller.*_due",
        "w:u.core.controller.strong*",
        "w:u.core.controller.is_best",
        "w:u.core.controller.store_*",
        "w:u.core.controller.has_*",
        "w:u.core.controller.candidate_passed",
        "w:u.core.schedule.started",
        "w:u.core.payload.issued",
        "w:u.core.controller.sweep.finished",
        "w:u.core.payload.at_end",
        "w:u.core.payload.level",
        "w:*.descrambler.pilot",
        "w:*.rotator.turned",
    ],
}
_FIRST_FLAGS = {"encoder": "m_axis_tuser", "receiver": "m_axis_tuser[16]"}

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
design -reset; read_verilog gate.v; techmap; abc -script prove.abc
"""
_GATE = "module gate(input a, b, output y); assign y = a & b; endmodule\n"
_PROVE = "read_aiger {name}.aig; {engine}; write_status {name}.txt\n"
# BDDs suit counting tokens through a deep pipeline, and IC3 suits a local rule on a wide bus.
_BDD = "scleanup; scorr; dc2; reach -F 100000 -B 20000000 -T 900"
_IC3 = "dc2; pdr -T 900"
_LOCAL = {*STREAM_RULES, *_FRAMED}


def prove(
    config: CoreConfig, properties: Iterable[str] | None = None, verilog: str | None = None
) -> dict[str, Verdict]:
    """By default, every property of the core. `verilog` stands in for the generated text.

    For the decoder, only a code of a few short words is feasible.
    """
    core, known = describe_core(config), CORE_PROPERTIES[config.core]
    names = list(known if properties is None else properties)
    if unknown := [name for name in names if name not in known]:
        raise PlhError(
            f"the {config.core} has no property {brief(unknown[0])}; give {', '.join(known)}"
        )
    flag = core.fields[-1].offset if config.core == "deframer" else 0
    harness = render(
        "proof.v",
        config,
        properties=known,
        sources=[stream for stream in core.streams if stream.startswith("m_")],
        patience=core.latency + core.clocks_per_header,
        first=_FIRST_FLAGS.get(config.core, f"m_axis_tuser[{flag}]"),
    )
    cuts = "\n".join(
        f"select -assert-any {one}; cutpoint {one}" for one in _CUT_POINTS[config.core]
    )
    extracts = "".join(_EXTRACT.format(name=name) for name in names)
    proofs = "".join(_PROVE.format(name=n, engine=_IC3 if n in _LOCAL else _BDD) for n in names)
    sources = {
        "core.v": verilog or generate_verilog(config),
        "proof.v": harness,
        "gate.v": _GATE,
        "prove.abc": f"write_blif gate.blif\n{proofs}read_blif gate.blif\n",
        "prove.ys": _PREPARE.format(cuts=cuts) + extracts + _RUN,
    }
    with workspace(sources) as folder:
        run_tool("yosys", ["-q", "prove.ys"], folder)
        answers = {name: (folder / f"{name}.txt").read_text().split()[0] for name in names}
    return {name: _VERDICTS.get(answer, "undecided") for name, answer in answers.items()}
