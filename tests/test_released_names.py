"""Every module, name and argument of release 021b79b is still there, as is the API of 08532ca."""

import importlib
import inspect
import pickle
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import plh
from plh.moved import NEW_NAMES, RETIRED

SAMPLES = Path(__file__).parent / "samples"
# A line for each module: its name, then its names, with the arguments of those that have any.
RELEASED, API = (
    {module: names for module, *names in map(str.split, path.read_text("utf-8").splitlines())}
    for path in (SAMPLES / "names-021b79b.txt", SAMPLES / "names-08532ca.txt")
)


@pytest.mark.parametrize(
    ("path", "entries"), [*RELEASED.items(), *API.items()], ids=[*RELEASED, *API]
)
def test_a_released_module_keeps_its_names_and_arguments(path, entries):
    module = importlib.import_module(path)
    assert module is importlib.import_module(NEW_NAMES.get(path, path))
    for entry in entries:
        name, _, arguments = entry.rstrip(")").partition("(")
        found = attrgetter(name)(module)
        if arguments:
            released = arguments.split(",")
            now = list(inspect.signature(found).parameters.values())
            assert [one.name for one in now[: len(released)]] == released, name
            for added in now[len(released) :]:
                optional = added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)
                assert optional or added.default is not added.empty, name


def test_the_table_holds_only_released_paths():
    assert set(NEW_NAMES) <= set(RELEASED)


@pytest.mark.parametrize(
    "program",
    [
        "import plh_sim.measure; plh_sim.measure.measure",
        "from plh_sim.recordings import wav; import plh_sim.recordings.files.wav as new; "
        "assert wav is new and new.__spec__.name == new.__name__",
        "import plh; assert plh.fixed.FixedDecoder is plh.FixedDecoder; plh.framing.encode",
        "import plh_hdl; plh_hdl.config.CoreConfig",
        "import plh_sim; plh_sim.recordings.evidence.SURE",
        "from plh_sim.recordings.headers import *; upright, turns",
        "from plh_sim.recordings.evidence import *; cut_evidence",
        "from plh_sim.recordings.search import Search; Search.leads",
    ],
)
def test_an_old_path_works_first_thing_and_without_a_warning(program):
    done = subprocess.run([sys.executable, "-W", "error", "-c", program], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_pickle_that_names_an_old_path_loads():
    assert pickle.loads(b"cplh.codebook\nCodebook\n.") is plh.Codebook


def test_an_unknown_attribute_is_still_an_error():
    assert not hasattr(plh, "no_such_thing")


@pytest.mark.parametrize("path", RETIRED)
def test_a_retired_name_is_served_and_is_gone_from_the_living_code(path):
    module = importlib.import_module(path)
    for name in RETIRED[path].split():
        attrgetter(name)(module)
        assert name not in vars(module)


def test_a_program_that_uses_no_old_name_loads_none():
    program = (
        "import sys, plh_cli.main, plh_hdl, plh_sim.recordings; plh_cli.main.build_app(); "
        "hasattr(plh_sim.recordings.front_end.headers, 'nothing'); "
        "sys.exit('plh_cli.released' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
