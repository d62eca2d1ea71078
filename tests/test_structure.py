"""The layers, and the public interface."""

import ast
import importlib.util
import inspect
import re

import nbformat
import pytest

import parlaudit

LAYERS = [
    "version",
    "common",
    "election",
    "method",
    "extensions",
    "formats",
    "simulation",
    "audit",
    "experiments",
    "ui",
]


def imports(source, package):
    """The modules that `source` imports, wherever in it the statement stands."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def upward(source, package):
    """The imports in `source` that do not point at its own layer or a lower one."""
    allowed = LAYERS[: LAYERS.index(package.split(".")[1]) + 1]
    ours = (name.split(".") for name in imports(source, package))
    return [
        ".".join(parts)
        for parts in ours
        if parts[0] == "parlaudit" and (len(parts) == 1 or parts[1] not in allowed)
    ]


def test_imports_point_down(root):
    modules = list((root / "parlaudit").glob("*/**/*.py"))
    assert len(modules) > 50
    for path in modules:
        package = ".".join(path.relative_to(root).parent.parts)
        assert not upward(path.read_text("utf-8"), package), path


def test_an_upward_import_is_noticed():
    for source in ("from ..ui.cli import app", "def f():\n from parlaudit import Audit"):
        assert upward(source, "parlaudit.method")


def test_each_notebook_exports_the_module_of_its_own_name(root):
    for path in (root / "nbs").rglob("*.ipynb"):
        name = ".".join(path.relative_to(root / "nbs").with_suffix("").parts)
        name = re.sub(r"\.\d\d_", ".", name)  # lessons are numbered, and their modules not
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.source.startswith("#| default_exp") and ".ipynb_checkpoints" not in name:
                assert cell.source.split()[2] == ("__init__" if name == "api" else name)


def test_type_checkers_see_the_public_names():
    declared = {name for name in imports(inspect.getsource(parlaudit), "parlaudit") if "." in name}
    found = {f"{getattr(parlaudit, name).__module__}.{name}" for name in parlaudit.__all__}
    assert declared == found


@pytest.mark.parametrize("name", parlaudit.__all__)
def test_public_names_are_documented(name):
    assert len(getattr(parlaudit, name).__doc__) > 15
