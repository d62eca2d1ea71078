"""Every lesson and guide runs in a real kernel, with nothing but what `make lab` installs."""

import os
import sys
from configparser import ConfigParser
from importlib import metadata
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from notebook_runner import PATIENCE, code_of
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
NBS = ROOT / "nbs"
PAGES = sorted(
    path
    for pattern in ("index.ipynb", "method/*.ipynb", "extensions/**/*.ipynb", "guides/*.ipynb")
    for path in NBS.glob(pattern)
    if ".ipynb_checkpoints" not in path.parts
)


def installed_by_lab():
    """The distributions that `pip install '.[lab]'` brings, directly or not."""
    settings = ConfigParser(interpolation=None)
    settings.read(ROOT / "settings.ini", "utf-8")
    lines = "{requirements} {lab_requirements}".format(**settings.defaults()).split()
    wanted, seen = [Requirement(line) for line in lines], {("parlaudit", "")}
    while wanted:
        requirement = wanted.pop()
        name = canonicalize_name(requirement.name)
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                needs = map(Requirement, metadata.requires(name) or [])
                wanted += [n for n in needs if not n.marker or n.marker.evaluate({"extra": extra})]
    return {name for name, _ in seen}


def other_modules():
    """The modules that are here only because this is a developer's environment."""
    allowed = installed_by_lab()
    return sorted(
        module
        for module, owners in metadata.packages_distributions().items()
        if module.isidentifier()
        and module not in sys.stdlib_module_names
        and allowed.isdisjoint(map(canonicalize_name, owners))
    )


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    """Runs code in a kernel that cannot import the other modules, and gives any errors."""
    scratch = tmp_path_factory.mktemp("lab")
    # Python refuses to import a name that `sys.modules` maps to None. Commands inherit this too.
    blocked = (
        f"import sys\nfor name in {other_modules()}:\n    sys.modules.setdefault(name, None)\n"
    )
    (scratch / "sitecustomize.py").write_text(blocked)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(scratch), str(ROOT)]),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "IPYTHONDIR": str(scratch),
        "PARLAUDIT_CACHE": str(scratch),
    }
    environment.pop("MPLBACKEND", None)
    manager, client = start_new_kernel(env=environment, startup_timeout=PATIENCE)

    def run(code):
        messages = []
        client.execute_interactive(
            code, output_hook=messages.append, timeout=PATIENCE, stop_on_error=False
        )
        errors = [message["content"] for message in messages if message["msg_type"] == "error"]
        return [f"{error['ename']}: {error['evalue']}" for error in errors]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


@pytest.mark.parametrize("module", ["pytest", "hypothesis", "playwright", "nbdev", "voila", "dask"])
def test_a_developers_package_cannot_be_imported(execute, module):
    assert execute(f"import {module}")[0].startswith("ModuleNotFoundError")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(NBS)))
def test_the_page_runs(execute, path):
    assert not execute(f"__import__('os').chdir({str(path.parent)!r})\n%reset -f")
    for source in code_of(nbformat.read(path, as_version=4)):
        assert not (errors := execute(source)), "\n".join([source, *errors])
