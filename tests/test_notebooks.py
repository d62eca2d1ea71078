"""Every notebook runs, and the package is what the notebooks export."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import nbformat
import pytest
from nbclient import NotebookClient

NBS = Path(__file__).parent.parent / "nbs"
NOTEBOOKS = sorted(p for p in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: str(path.relative_to(NBS)))
def test_notebook_runs(path, tmp_path):
    # Numba would reuse a cell's compiled code even after a function that it calls has changed.
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "IPYTHONDIR": str(tmp_path)}
    environment["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # or it would index the fonts again
    environment.pop("MPLBACKEND", None)
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}})
    client.execute(env=environment)


def modules(folder):
    return {str(p.relative_to(folder)): p.read_text("utf-8") for p in folder.rglob("*.py")}


def test_package_is_what_the_notebooks_export(root, tmp_path):
    shutil.copytree(NBS, tmp_path / "nbs")
    shutil.copy(root / "pyproject.toml", tmp_path)
    subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=tmp_path, check=True)
    exported, committed = modules(tmp_path / "parlaudit"), modules(root / "parlaudit")
    stale = [name for name in exported | committed if exported.get(name) != committed.get(name)]
    assert not stale, "run `make export`, and delete modules that no notebook exports"
