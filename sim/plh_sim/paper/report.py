"""The report's files: a PNG for each plot, a CSV for each table, and one page with all of them."""

import base64
import math
from collections.abc import Mapping
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

import plh
from plh_sim.export import Record, to_csv
from plh_sim.figures import render
from plh_sim.paper.lab import Lab
from plh_sim.paper.section import Section

PAGE = "report.html"


def claim_rows(sections: Mapping[str, Section]) -> list[dict[str, object]]:
    return [
        {"section": name} | asdict(claim)
        for name, section in sections.items()
        for claim in section.claims
    ]


def report_files(sections: Mapping[str, Section], lab: Lab) -> dict[str, str | bytes]:
    """Each file's content, by its name."""
    from jinja2 import Environment, StrictUndefined

    images = {
        name: render(figure, Path("plot.png"))
        for section in sections.values()
        for name, figure in section.plots.items()
    }
    tables = {
        name: [_finite(row) for row in rows]
        for section in sections.values()
        for name, rows in section.tables.items()
    }
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["cell"] = _cell
    template = (files("plh_sim.paper") / "report.html.j2").read_text("utf-8")
    claims = claim_rows(sections)
    page = environment.from_string(template).render(
        sections=sections,
        claims=claims,
        tables=tables,
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
        lab=lab,
        version=plh.__version__,
    )
    return {
        PAGE: page,
        **({"claims.csv": to_csv(claims)} if claims else {}),
        **{f"{name}.png": image for name, image in images.items()},
        **{f"{name}.csv": to_csv(rows) for name, rows in tables.items()},
    }


def _finite(row: Record) -> Record:
    """A gap that does not exist is an empty cell."""
    return {key: None if value == math.inf else value for key, value in row.items()}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value is None else str(value)
