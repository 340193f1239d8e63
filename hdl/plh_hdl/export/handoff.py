"""Everything that an integrator needs beside the Verilog, none of which needs Python."""

import json
import re
from collections import Counter
from dataclasses import asdict

from plh.codes.builtin import is_built_in
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_to_json
from plh.levels import default_level
from plh_hdl.export.cores import Core, describe_core
from plh_hdl.export.templating import constraint_file, render
from plh_hdl.export.vectors import Vectors, hex_words
from plh_hdl.export.verilog import code_file, generate_verilog
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.receiver.timing import longest_wait

LAYOUT_FORMAT = 1

_TEMPLATES = {
    ".md": "datasheet.md",
    ".vh": "header.vh",
    ".h": "header.h",
    ".veo": "instance.veo",
    ".vho": "instance.vho",
    ".core": "fusesoc.core",
    "_tb.v": "bench.v",
}


def handoff_files(config: CoreConfig, vectors: Vectors) -> dict[str, str]:
    """The text of each file by its name, the Verilog first."""
    core = describe_core(config)
    values = {
        "vectors": vectors,
        "constants": _word_constants(config.code),
        "level_dbfs": default_level(config.arithmetic.input_bits),
    }
    templates = dict(_TEMPLATES)
    if config.core == "receiver":
        templates["_tb.v"] = "receiver_bench.v"
        values["patience"] = longest_wait(config.receiver, config.inner_decoder.latency)
    files = {".v": generate_verilog(config)}
    for ending, template in templates.items():
        files[ending] = render(template, config, **values)
    files["_layout.json"] = json.dumps(_layout(config), indent=1) + "\n"
    for kind in ("xdc", "sdc"):
        files[f".{kind}"] = _timing_constraints(core, kind)
    for ending, stream, beats in (
        ("_in.hex", "s_axis", vectors.inputs),
        ("_out.hex", "m_axis", vectors.outputs),
        ("_frames.hex", "m_axis_frame", vectors.reports),
    ):
        if ports := core.carried(stream):
            files[ending] = "\n".join([*hex_words(beats, ports), ""])
    named = {config.name + ending: text for ending, text in files.items()}
    if not is_built_in(config.code):
        named[code_file(config)] = codebook_to_json(config.code)
    return named


def _timing_constraints(core: Core, kind: str) -> str:
    """The files in `constraints/` list the decoder's inputs, so put this core's in their place."""
    inputs = (port for port in core.ports if port.direction == "input" and port.name != "aclk")
    patterns = " ".join(port.name + "*" * (port.bits > 1) for port in inputs)
    return re.sub(
        r"(?m)^set inputs .*", f"set inputs {{{patterns}}}", constraint_file(f"core.{kind}")
    )


def _word_constants(code: Codebook) -> dict[int, str]:
    """An identifier for each id. Only a suffix is in lower case, so no two can be alike."""
    plain = {w.id: "_".join(re.findall("[A-Z0-9]+", w.name.upper()))[:48] for w in code.words}
    uses = Counter(plain.values())
    return {
        word_id: text if text and uses[text] == 1 else f"{text}_id{word_id}".lstrip("_")
        for word_id, text in plain.items()
    }


def _layout(config: CoreConfig) -> dict[str, object]:
    core, arithmetic = describe_core(config), config.arithmetic
    return {
        "format": LAYOUT_FORMAT,
        "name": config.name,
        "core": config.core,
        "code": config.code.name,
        "alpha": arithmetic.alpha,
        "metric": arithmetic.metric_name,
        "input_bits": arithmetic.input_bits,
        "lanes": config.lanes,
        **({"max_offset": config.max_offset} if config.core == "receiver" else {}),
        "target": config.target,
        "window": config.code.max_length,
        "latency": core.latency,
        "clocks_per_header": core.clocks_per_header,
        "metric_fraction_bits": arithmetic.metric.fraction,
        "ports": [asdict(port) for port in core.ports],
        "fields_port": core.fields_port,
        "fields": [asdict(field) for field in core.fields],
        "words": [
            {"id": w.id, "name": w.name, "length": w.length, "payload_symbols": w.payload_symbols}
            for w in config.code.words
        ],
    }
