from pathlib import Path
from typing import Annotated

from typer import Context, Option

from plh.files import guard_outputs, write_files
from plh_cli import options, output, rates
from plh_cli.groups import warn_unused
from plh_sim.paper import SECTIONS, Lab, report_files, reproduce
from plh_sim.paper.report import PAGE, claim_rows

_CALCULATED = {"lengths", "operations"}
"""The sections that run no trials."""


def command(
    context: Context,
    out: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder for the report.")
    ] = Path("build/paper"),
    only: Annotated[
        str | None, Option(metavar="LIST", help=f"Any of {', '.join(SECTIONS)}, with commas.")
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Fewer points and trials, for a first look.")
    ] = False,
    seed: options.Seed = 1,
    workers: rates.Workers = None,
    scheduler: rates.Scheduler = None,
    checkpoint: rates.CheckpointFile = None,
    as_json: options.Json = False,
) -> None:
    """Measure every result of the paper again, as plots, CSV and one HTML report.

    It takes a few minutes. Each claim is marked as reproduced or not; the exit status is 0
    either way.
    """
    lab = Lab(quick, seed, workers, checkpoint, scheduler)
    guard_outputs([out / PAGE], [checkpoint])
    names = set(SECTIONS if only is None else options.parse_names(only))
    if names <= _CALCULATED:
        warn_unused(context, "quick", "seed", "workers", when="on sections that run no trials")
    if names <= _CALCULATED | {"confusions"}:
        warn_unused(context, "scheduler", "checkpoint", when="on sections that run no sweep")
    with output.steps() as step:
        sections = reproduce(lab, sorted(names), step)
        files = report_files(sections, lab)
    guard_outputs((out / name for name in files), [checkpoint])
    write_files({out / name: content for name, content in files.items()})

    claims = claim_rows(sections)
    findings = {name: list(one.findings) for name, one in sections.items() if one.findings}
    if as_json:
        output.show_json({"report": str(out / PAGE), "claims": claims, "findings": findings})
        return
    if claims:
        rows = (("yes" if c["reproduced"] else "NO", c["claim"], c["measured"]) for c in claims)
        output.show(output.table(("<Reproduced", "<The paper", "<Measured"), rows))
    for name, lines in findings.items():
        output.show("\n".join(["", sections[name].title, *(f"  {line}" for line in lines)]))
    output.note(f"The report is {out / PAGE}.")
