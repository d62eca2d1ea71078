"""The README's commands work as written. Its Python runs with `nbs/index.ipynb`."""

import re
import shlex
import subprocess
from configparser import ConfigParser

import pytest
from typer.testing import CliRunner

from parlaudit import Audit
from parlaudit.ui.cli import app


@pytest.fixture
def readme(root):
    return (root / "README.md").read_text("utf-8")


def commands(readme, program):
    lines = "".join(re.findall(r"```sh\n(.*?)```", readme, re.DOTALL)).splitlines()
    found = [shlex.split(line, comments=True) for line in lines if line.startswith(program)]
    assert found
    return found


def test_the_audit_commands_end_in_a_verified_record(readme, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results, manifest = ["seat,candidate,party,votes"], ["seat,batch,ballots"]
    for seat, votes in {"Hill": 800, "Vale": 750, "Moor": 700, "Fen": 300}.items():
        results += [f"{seat},Ash,Oak,{votes}", f"{seat},Bay,Elm,{1000 - votes}"]
        manifest += [f"{seat},Box {box},500" for box in (1, 2)]
    (tmp_path / "results.csv").write_text("\n".join(results))
    (tmp_path / "manifest.csv").write_text("\n".join(manifest))
    for _, *words in commands(readme, "parlaudit "):
        assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0, words
    assert Audit("audit").status().ballots > 0 and Audit("audit").verify()


def test_the_make_targets_and_extras_exist(readme, root):
    for command in commands(readme, "make "):
        subprocess.run([*command, "--dry-run"], cwd=root, check=True, capture_output=True)
    settings = ConfigParser(interpolation=None)
    settings.read(root / "settings.ini", "utf-8")
    extras = re.findall(r"pip install (?:-e )?.\.\[(\w+)\]", readme)
    assert extras and all(f"{extra}_requirements" in settings.defaults() for extra in extras)
