"""The course has the shape that it promises. `test_notebooks.py` runs its cells and solutions."""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from notebook_runner import code_of, run_notebook

METHOD = Path(__file__).parents[2] / "nbs" / "method"
LESSONS = sorted(METHOD.glob("[0-9][0-9]_*.ipynb"))


def test_a_wrong_solution_is_noticed(tmp_path):
    text = "<details><summary>Solution</summary>\n\n```python\nassert x == 3\n```\n\n</details>"
    cells = [nbformat.v4.new_markdown_cell(text), nbformat.v4.new_code_cell("x = 2")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path := tmp_path / "lesson.ipynb")
    assert "AssertionError" in run_notebook(path, tmp_path)


@pytest.mark.parametrize("number", range(len(LESSONS) - 1))
def test_a_lesson_has_a_picture_and_exercises_and_leads_to_the_next(number):
    cells = nbformat.read(LESSONS[number], as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    shown = {kind for c in cells for out in c.get("outputs", []) for kind in out.get("data", {})}
    assert prose.startswith(f"# {number}. ") and "image/png" in shown
    assert len(re.findall(r"^\*\*\d\.\*\*", prose, re.M)) == prose.count("<summary>Solution") >= 2
    assert prose.endswith(f"]({LESSONS[number + 1].name}).")


def test_the_whole_audit_is_about_forty_lines():
    names = {"score", "stake", "Gambler", "majority_evidence", "audit"}
    tree = ast.parse("\n".join(code_of(nbformat.read(LESSONS[0], as_version=4))))
    parts = [node for node in tree.body if getattr(node, "name", None) in names]
    assert len(parts) == 5 and 30 <= sum(n.end_lineno - n.lineno + 1 for n in parts) <= 45
