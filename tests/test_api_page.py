"""docs/api.md covers the public names, and each dotted name in the manual works as written."""

import importlib
import inspect
import os
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
API = (ROOT / "docs" / "api.md").read_text("utf-8")
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.ipynb")]
PACKAGES = ("plh", "plh_hdl", "plh_sim")
DOTTED = rf"(?<![\w./-])(?:{'|'.join(PACKAGES)})(?:\.[A-Za-z_]\w*)+"

# Each name gets a process of its own, or one name's imports would serve the next.
RESOLVE = """
import os, sys, {package}
for name in sys.argv[1:]:
    if not os.fork():
        try:
            *path, last = name.split(".")
            owner = eval(".".join(path))
            last in getattr(owner, "__annotations__", ()) or getattr(owner, last)
        except Exception:
            print(name, flush=True)
        os._exit(0)
    os.wait()
"""


def public_names(package):
    top = importlib.import_module(package)
    below = pkgutil.walk_packages(top.__path__, f"{package}.")
    for module in [top, *(importlib.import_module(one.name) for one in below if one.ispkg)]:
        yield from (f"{module.__name__}.{name}" for name in getattr(module, "__all__", ()))


def broken(package, names):
    program = RESOLVE.format(package=package)
    done = subprocess.run([sys.executable, "-c", program, *names], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_has_a_row(package):
    rows = re.findall(r"(?m)^\| (`plh.*?) \|", API)
    missing = set(public_names(package)) - set(re.findall(DOTTED, " ".join(rows)))
    assert missing == set(), "add a row for each to docs/api.md"


def test_the_arguments_on_the_page_exist_in_that_order():
    for name, arguments in re.findall(rf"`({DOTTED})\((.+?)\)`", API):
        listed = arguments.split(", ")
        real = list(inspect.signature(pkgutil.resolve_name(name)).parameters)
        assert listed == real[: len(listed)], name


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")
@pytest.mark.parametrize("package", PACKAGES)
def test_each_dotted_name_works_after_a_bare_import(package):
    found = {name for page in PAGES for name in re.findall(DOTTED, page.read_text("utf-8"))}
    names = sorted(name for name in found if name.startswith(f"{package}."))
    assert broken(package, [*names, f"{package}.absent"]) == [f"{package}.absent"]
