"""Every notebook runs, and the package is what the notebooks export."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from lab import PAGES, other_modules
from notebook_runner import run_notebook

NBS = Path(__file__).parent.parent / "nbs"
NOTEBOOKS = sorted(p for p in NBS.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)


def case(path):
    """The pages of the experiments draw full-size figures, and run with the slow tests."""
    name = path.relative_to(NBS).as_posix()
    slow = name.startswith(("experiments/figures/", "experiments/benchmarks/"))
    return pytest.param(path, id=name, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize("path", [case(path) for path in NOTEBOOKS])
def test_notebook_runs(path, tmp_path):
    without = other_modules() if path in PAGES else ()
    assert not (fault := run_notebook(path, tmp_path, without)), fault


def test_a_lesson_cannot_import_a_developers_package(tmp_path):
    cells = [nbformat.v4.new_code_cell("import pytest")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := tmp_path / "lesson.ipynb")
    assert "ModuleNotFoundError" in run_notebook(path, tmp_path, other_modules())


@pytest.mark.parametrize(
    "source", ["assert 1 > 2", "def (", "class A:\n def _repr_html_(self): 1 / 0\nA()"]
)
def test_a_failing_cell_is_noticed(source, tmp_path):
    cells = [nbformat.v4.new_code_cell(source), nbformat.v4.new_code_cell("pass")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := tmp_path / "failing.ipynb")
    assert source in run_notebook(path, tmp_path)


def modules(folder):
    return {str(p.relative_to(folder)): p.read_text("utf-8") for p in folder.rglob("*.py")}


def test_package_is_what_the_notebooks_export(root, tmp_path):
    shutil.copytree(NBS, tmp_path / "nbs")
    shutil.copy(root / "pyproject.toml", tmp_path)
    subprocess.run([Path(sys.executable).with_name("nbdev-export")], cwd=tmp_path, check=True)
    exported, committed = modules(tmp_path / "parlaudit"), modules(root / "parlaudit")
    stale = [name for name in exported | committed if exported.get(name) != committed.get(name)]
    assert not stale, "run `make export`, and delete modules that no notebook exports"
