"""What the prose tells people to type exists. The guides' cells are run by test_notebooks.py."""

import re
from pathlib import Path

import nbformat
import pytest
import typer

import parlaudit
from parlaudit.ui.cli import app

NBS = Path(__file__).parent.parent / "nbs"
PAGES = sorted([*NBS.glob("*.ipynb"), *NBS.glob("guides/*.ipynb"), *NBS.glob("reference/*.ipynb")])
ROOT = typer.main.get_command(app)


def options(command):
    """The flags of `command` and of any commands in it."""
    own = {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
    return own.union({"--help"}, *map(options, getattr(command, "commands", {}).values()))


def unknown(snippet):
    """The commands, flags and Python names in `snippet` that parlaudit lacks."""
    names = re.findall(r"(?<![\w/.])(?:pa|parlaudit)\.(\w+)(?![\w.])", snippet)
    faults = [name for name in names if name not in dir(parlaudit)]
    words, command = snippet.split(), ROOT
    if words[0] == "parlaudit":
        while hasattr(command, "commands") and (words := words[1:]) and words[0].isalpha():
            if (command := command.commands.get(words[0])) is None:
                return [words[0]]
    elif words[0] in ROOT.commands["audit"].commands:
        command = ROOT.commands["audit"].commands[words[0]]
    elif not words[0].startswith("--"):
        return faults
    return faults + [f for f in re.findall(r"--[a-z-]+", snippet) if f not in options(command)]


def snippets(path):
    """The inline code, and the lines of fenced code, in the prose of the notebook at `path`."""
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    for fenced, inline in re.findall(r"```\w*\n(.*?)```|`([^`]+)`", prose, re.DOTALL):
        yield from filter(str.strip, fenced.splitlines() or [inline])


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(NBS)))
def test_commands_and_names_in_prose_exist(path):
    assert not {snippet: faults for snippet in snippets(path) if (faults := unknown(snippet))}


def test_a_stale_snippet_is_noticed():
    stale = ["parlaudit audit roll", "parlaudit plan --fingerprint", "draw --party", "pa.run()"]
    assert list(map(unknown, stale)) == [["roll"], ["--fingerprint"], ["--party"], ["run"]]
