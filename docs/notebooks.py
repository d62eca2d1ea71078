"""A notebook as its readers see it, on the site and in the README."""

import ast
import re
from itertools import groupby
from pathlib import Path

import nbformat

ROOT = Path(__file__).resolve().parent.parent
NBS = ROOT / "nbs"

DIRECTIVE = re.compile(r"^#\s?\|\s*(.*?)\s*(?:\n|\Z)", re.MULTILINE)
LIVE_WIDGET = "application/vnd.jupyter.widget-view+json"


def is_import(statement: ast.stmt) -> bool:
    """Whether `statement` imports, perhaps under `if TYPE_CHECKING`, and does nothing else."""
    if isinstance(statement, ast.If):
        return all(map(is_import, statement.body + statement.orelse))
    return isinstance(statement, ast.Import | ast.ImportFrom)


def only_imports(cell: nbformat.NotebookNode) -> bool:
    """Whether `cell` is code that does nothing but import."""
    try:
        return cell.cell_type == "code" and all(map(is_import, ast.parse(cell.source).body))
    except SyntaxError:
        return False


def fold(cell: nbformat.NotebookNode, what: str) -> None:
    """Have the site hide the code of `cell` until the reader asks to be shown `what`."""
    cell.metadata.tags = sorted({*cell.metadata.tags, "hide-input"})
    cell.metadata.mystnb = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}


def fold_exports(notebook: nbformat.NotebookNode) -> None:
    """Fold the package's code, on a page that is read for its results."""
    for cell in notebook.cells:
        if "exported" in cell.metadata.get("tags", ()) and not only_imports(cell):
            fold(cell, "code")


def fold_imports(notebook: nbformat.NotebookNode) -> None:
    """Join each run of import cells into one, which is folded if it has more than two lines."""
    cells = []
    for imports, run in groupby(notebook.cells, only_imports):
        first, *rest = run
        if imports:
            first.source = "\n\n".join(cell.source for cell in (first, *rest))
            if first.source.count("\n") > 1:
                fold(first, "imports")
        cells += [first] if imports else [first, *rest]
    notebook.cells = cells


def drop_live_views(notebook: nbformat.NotebookNode) -> bool:
    """Leave only each widget's picture, or nothing if it has none. Say whether there were any."""
    found = False
    for cell in notebook.cells:
        for output in [
            each for each in cell.get("outputs", ()) if LIVE_WIDGET in each.get("data", ())
        ]:
            del output.data[LIVE_WIDGET]
            if "image/png" not in output.data:
                cell.outputs.remove(output)
            found = True
    return found


def obey(cell: nbformat.NotebookNode) -> bool:
    """Carry out and remove the directives of a code `cell`, and say whether it is to be shown."""
    found = (directive.partition(":") for directive in DIRECTIVE.findall(cell.source))
    directives = {name: value.strip(' "') for name, _, value in found}
    cell.source = DIRECTIVE.sub("", cell.source).strip()
    tags = cell.metadata.setdefault("tags", [])
    if directives.get("output") == "false":
        cell.outputs = []
    if directives.get("echo") == "false":
        tags.append("remove-input")
    if directives.keys() & {"export", "exporti", "exports"}:
        tags.append("exported")
    if directives.get("code-fold") == "true":
        fold(cell, directives.get("code-summary", "code"))
    return bool(cell.source) and "hide" not in directives


def for_readers(path: Path) -> nbformat.NotebookNode:
    """The notebook at `path` with nbdev's directives obeyed and removed.

    `#| hide` drops a cell, `#| echo: false` its code and `#| output: false` its outputs.
    `#| code-fold: true` folds its code, under the name that `#| code-summary:` may give. Exported
    cells are tagged `exported`, and a widget is its picture.
    """
    notebook = nbformat.read(path, as_version=4)
    drop_live_views(notebook)
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type != "code" or obey(cell)]
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook
