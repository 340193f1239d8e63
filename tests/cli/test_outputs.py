"""No command overwrites its own input, however the path is spelt."""

import os
from pathlib import Path

import pytest

import plh


def linked(make):
    def spell(name):
        make(Path("b.json").absolute(), name)
        return name

    return spell


SPELLINGS = {
    "the same": lambda name: "b.json",
    "through a folder": lambda name: "folder/../b.json",
    "through a folder not yet made": lambda name: "new/../b.json",
    "a symbolic link": linked(os.symlink),
    "a hard link": linked(os.link),
}
COMMANDS = [
    ("cer", "--code", "b.json", "--csv"),
    ("cer", "--code", "b.json", "--plot"),
    ("cer", "--code", "b.json", "--save-failures"),
    ("gap", "--code", "b.json", "--csv"),
    ("gap", "--code", "b.json", "--checkpoint"),
    ("code", "design", "b.json", "-o"),
    ("code", "design", "b.json", "--csv"),
]


@pytest.fixture(autouse=True)
def codebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("folder").mkdir()
    plh.write_codebook(plh.load_code("paper"), "b.json")
    yield
    assert plh.read_codebook("b.json") == plh.load_code("paper")


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_the_codebook_is_never_overwritten(command, spelling, plh_command):
    plh_command(*command, SPELLINGS[spelling]("out.png")).assert_refused("overwrite the input")


@pytest.mark.parametrize("name", ["cer.csv", "gap.csv", "cer.png"])
def test_run_keeps_a_codebook_that_lies_among_its_outputs(name, plh_command):
    os.link("b.json", f"folder/{name}")
    plh_command("run", "--code", "b.json", "-o", "folder").assert_refused("overwrite the input")


@pytest.mark.parametrize("make", [os.symlink, os.link])
def test_two_outputs_cannot_be_one_file(make, plh_command):
    Path("a.csv").write_text("mine")
    make("a.csv", "a.png")
    plh_command("cer", "--csv", "a.csv", "--plot", "a.png").assert_refused("two things")


def test_a_link_to_an_output_that_is_not_yet_written_counts_too(plh_command):
    Path("a.png").symlink_to("a.csv")
    plh_command("cer", "--csv", "a.csv", "--plot", "a.png").assert_refused("two things")
