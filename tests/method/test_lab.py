"""Lessons run in a real kernel, with nothing but what `make lab` installs.

`test_notebooks.py` holds every lesson and guide to those modules. The few here cover what only a
kernel has: live widgets, inline figures, and commands that print into a cell.
"""

import os
import sys
from pathlib import Path

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel
from lab import NBS, ROOT, other_modules
from notebook_runner import PATIENCE, code_of

pytestmark = pytest.mark.slow
PAGES = [
    "method/00_whole_audit",
    "method/03_seat_evidence",
    "method/09_schemes",
    "guides/officials",
]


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


@pytest.mark.parametrize("page", PAGES)
def test_the_page_runs(execute, page):
    path = NBS / f"{page}.ipynb"
    assert not execute(f"__import__('os').chdir({str(path.parent)!r})\n%reset -f")
    for source in code_of(nbformat.read(path, as_version=4)):
        assert not (errors := execute(source)), "\n".join([source, *errors])
