"""The examples in the README and the manual work as printed."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from plh.codes.codebook_file import codebook_from_json
from plh.design.modes_file import read_system

DOCS = Path(__file__).parents[1] / "docs"


def example(page, language):
    (text,) = re.findall(rf"(?s)```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"))
    return text


@pytest.mark.parametrize(
    "page", ["../README.md", "receiver.md", "transmitter.md", "link.md", "api.md"]
)
def test_the_example_prints_what_it_says(page, capsys):
    program = example(page, "python")
    exec(program, {})
    assert capsys.readouterr().out.strip() == program.rpartition("# ")[2].strip()


def test_the_tutorials_commands_print_what_it_shows(plh_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (DOCS / "tutorial.md").read_text("utf-8")
    steps = re.findall(r"(?s)```console\n\$ plh (.*?)\n(.*?)```", text)
    assert len(steps) == text.count("$ ") > 0
    for command, shown in steps:
        outcome = plh_command(*shlex.split(command))
        assert outcome.status == 0, outcome.err
        assert doctest.OutputChecker().check_output(shown, outcome.out, doctest.ELLIPSIS), (
            outcome.out
        )


def test_the_page_on_word_lengths_prints_what_it_says(plh_command, capfd):
    text = (DOCS / "precision.md").read_text("utf-8")
    command, shown = re.findall(r"(?s)```console\n\$ plh (trace.*?)\n(.*?)```", text)[0]
    assert plh_command(*command.split()).out.split() == shown.split()
    exec(example("precision.md", "python"), {})
    assert capfd.readouterr().out.split()[-1] == "6"


def test_the_codebook_reads():
    assert codebook_from_json(example("codebooks.md", "json")).word(2).phases == "0121"


@pytest.mark.parametrize(("language", "count"), [("csv", 3), ("toml", 2)])
def test_the_lists_of_modes_read(language, count, tmp_path):
    path = tmp_path / f"modes.{language}"
    path.write_text(example("code-design.md", language), "utf-8")
    assert len(read_system(path).modes) == count


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for page in ("codebooks.md", "error-rates.md"):
        exec(example(page, "python"), {})
    assert (tmp_path / "mine.json").exists()
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(-2.05, abs=0.1)


def test_the_recordings_page_prints_what_it_says(plh_command, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    generate, decode, *rows = example("recordings.md", "console").splitlines()
    plh_command(*generate.split()[2:])
    assert plh_command(*decode.split()[2:]).out.splitlines()[: len(rows)] == rows
    exec(example("recordings.md", "python"), {})
    starts = [line.split()[0] for line in capfd.readouterr().out.splitlines()]
    assert starts == [row.split()[0] for row in (*rows[1:], *rows[2:])]
