import re
from pathlib import Path

import pytest

from plh_cli.core import core_files
from plh_hdl import CoreConfig
from plh_hdl.export.verilog import LINT_WAIVERS
from plh_hdl.gateware.config import KINDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_datasheet_has_the_formats_and_latency_of_the_default_core():
    config = CoreConfig()
    generated = core_files(config)["plh_decoder.md"]
    page = (ROOT / "docs" / "datasheet.md").read_text("utf-8")
    assert re.search(r"(?s)\| Value \| Format.*?\n\n", generated)[0] in page
    assert f"high: {config.latency} clocks" in page


def test_every_proof_and_waiver_is_listed():
    page = (ROOT / "docs" / "verification.md").read_text("utf-8")
    names = [*LINT_WAIVERS, *(name for kind in KINDS.values() for name in kind.proof.properties)]
    assert [name for name in names if f"| `{name}` |" not in page] == []
