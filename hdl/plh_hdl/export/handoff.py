"""Everything that an integrator needs beside the Verilog, none of which needs Python."""

import json
import re
from collections import Counter
from dataclasses import asdict

from plh.codes.builtin import is_built_in
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_to_json
from plh.codes.layout import Layout, layouts
from plh_hdl.export.templating import constraint_file, render
from plh_hdl.export.vectors import Vectors, hex_words
from plh_hdl.export.verilog import code_file, generate_verilog
from plh_hdl.framing.root import PREFERRED_ROOTS
from plh_hdl.gateware.config import CoreConfig

LAYOUT_FORMAT = 1
MAKEFILE = "Makefile"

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
    values = {
        "vectors": vectors,
        "constants": _word_constants(config.code),
        "level_dbfs": config.arithmetic.level_dbfs,
        "layouts": layouts(config.code),
        "modcods": _modcods(config),
        "roots": PREFERRED_ROOTS if any(p.name == "scrambler_root" for p in config.ports) else {},
    }
    files = {".v": generate_verilog(config)}
    for ending, template in _TEMPLATES.items():
        files[ending] = render(template, config, **values)
    files["_layout.json"] = json.dumps(_layout(config), indent=1) + "\n"
    for kind in ("xdc", "sdc"):
        files[f".{kind}"] = _timing_constraints(config, kind)
    for stream in config.streams:
        words = hex_words(getattr(vectors, stream.role.beats), stream.carried)
        files[f"_{stream.role.file}.hex"] = "\n".join([*words, ""])
    named = {config.name + ending: text for ending, text in files.items()}
    named[MAKEFILE] = render(MAKEFILE, config)
    if not is_built_in(config.code):
        named[code_file(config)] = codebook_to_json(config.code)
    return named


def _timing_constraints(config: CoreConfig, kind: str) -> str:
    """The files in `constraints/` list the decoder's inputs, so put this core's in their place."""
    inputs = (port for port in config.ports if port.direction == "input" and port.name != "aclk")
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


def _modcods(config: CoreConfig) -> list[dict[str, object]]:
    """What a mapper or a demapper must know of each frame whose length is known."""

    def row(layout: Layout) -> dict[str, object]:
        return {
            "id": int(layout.word.id),
            "name": layout.word.name,
            "bits_per_symbol": layout.bits_per_symbol,
            "code_rate": layout.code_rate,
            "data_symbols": layout.data_symbols,
            "pilots": layout.has_pilots,
            "pilot_symbols": layout.pilot_symbols,
            "frame_symbols": layout.frame_symbols,
        }

    return [row(one) for one in layouts(config.code) if config.has_frames and one.frame_symbols]


def _layout(config: CoreConfig) -> dict[str, object]:
    arithmetic, port_keys = config.arithmetic, ("name", "direction", "bits", "meaning")
    return {
        "format": LAYOUT_FORMAT,
        "name": config.name,
        "core": config.core,
        "code": config.code.name,
        **config.options,
        # Every core's file has these keys, whether it uses them or not.
        "alpha": arithmetic.alpha,
        "metric": arithmetic.metric_name,
        "lanes": config.lanes,
        "target": config.target,
        "window": config.code.max_length,
        "latency": config.latency,
        "clocks_per_header": config.clocks_per_header,
        "metric_fraction_bits": arithmetic.metric.fraction,
        "ports": [{key: getattr(port, key) for key in port_keys} for port in config.ports],
        "fields_port": config.fields_port,
        "fields": [asdict(field) for field in config.fields],
        "words": [
            {"id": w.id, "name": w.name, "length": w.length, "payload_symbols": w.payload_symbols}
            for w in config.code.words
        ],
        **({"modcods": _modcods(config)} if config.has_frames else {}),
    }
