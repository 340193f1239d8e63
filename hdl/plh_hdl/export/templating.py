"""Filling in the files of `templates/` for one core, and finding those of `constraints/`."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

import plh
from plh_hdl.export.comments import c_string, comment_text, markdown_text
from plh_hdl.export.verilog import bit_range, recreating_command, signedness
from plh_hdl.gateware.config import CoreConfig
from plh_hdl.gateware.ports import Port


def render(template: str, config: CoreConfig, **values: object) -> str:
    return (
        _environment()
        .get_template(f"{template}.j2")
        .render(
            config=config,
            name=config.name,
            NAME=config.name.upper(),
            version=plh.__version__,
            command=recreating_command(config),
            inputs=config.streams[0].carried,
            outputs=config.streams[-1].carried,
            sources=config.streams[1:],
            **values,
        )
    )


def constraint_file(name: str) -> str:
    # A wheel carries the folder inside this package; a checkout has it at the top.
    package = Path(__file__).parents[1]
    folder = package if (package / "constraints").is_dir() else package.parents[1]
    return (folder / "constraints" / name).read_text("utf-8")


def _total_bits(ports: list[Port]) -> int:
    return sum(port.bits for port in ports)


def _concatenation(ports: list[Port]) -> str:
    return "{" + ", ".join(port.name for port in reversed(ports)) + "}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("plh_hdl.export"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "comment": comment_text,
        "markdown": markdown_text,
        "c_string": c_string,
        "bit_range": bit_range,
        "signedness": signedness,
        "bits": _total_bits,
        "concatenation": _concatenation,
    }
    return environment
