"""Run a notebook's cells in a fresh IPython shell, without the cost of starting a kernel.

Each notebook gets a process of its own, forked from one that has imported the large libraries.
"""

import multiprocessing
import os
import re
import signal
import sys
import traceback
from contextlib import suppress
from pathlib import Path

import nbformat

LIBRARIES = [
    "IPython.core.interactiveshell",
    "ipywidgets",
    "jinja2",
    "joblib",
    "matplotlib.pyplot",
    "nbformat",
    "numba",
    "pandas",
    "pytest",
    "rich.progress",
    "scipy.optimize",
    "scipy.special",
    "scipy.stats",
    "typer",
    "notebook_runner",
]
PATIENCE = 600  # seconds

processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(LIBRARIES)
# The server is a new Python, which does not inherit pytest's additions to the search path.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [os.environ.get("PYTHONPATH"), str(Path(__file__).parent)])
)


def code_of(notebook):
    """The code in each cell of `notebook`, and then in each of its folded solutions."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    solutions = "\n".join(re.findall(r"<summary>Solution.*?</details>", prose, re.DOTALL))
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return cells + re.findall(r"```python\n(.*?)```", solutions, re.DOTALL)


def run_cells(path):
    """The traceback of the first cell that fails, or an empty string."""
    import matplotlib.pyplot as plt
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.display_formatter.active_types = shell.display_formatter.format_types
    shell.enable_gui = lambda gui=None: None  # for `%matplotlib inline`
    faults = []  # of cells, and of the methods that display their results
    shell.showtraceback = lambda *_, **__: faults.append(traceback.format_exc())
    shell.showsyntaxerror = shell.showtraceback
    for source in code_of(nbformat.read(path, as_version=4)):
        result = shell.run_cell(source, store_history=True)
        for number in plt.get_fignums():
            plt.figure(number).draw_without_rendering()
        plt.close("all")
        if faults or not result.success:
            return "\n".join([source, *faults, repr(result)])
    return ""


def child(path, scratch, without, answer):
    """Send the result of `run_cells` to `answer`, from a process that leads its own group."""
    os.setsid()
    os.chdir(path.parent)
    sys.modules.update(dict.fromkeys(without))  # Python refuses to import a name that maps to None
    # Numba would reuse a cell's compiled code even after a function that it calls has changed.
    os.environ.update(XDG_CACHE_HOME=str(scratch), IPYTHONDIR=str(scratch))
    with open(scratch / "printed.txt", "w") as printed:
        os.dup2(printed.fileno(), sys.stdout.fileno())
    try:
        fault = run_cells(path)
    except BaseException:
        fault = traceback.format_exc()
    answer.send(fault)


def run_notebook(path, scratch, without=()):
    """What went wrong in the notebook at `path`, run `without` some modules, or an empty string."""
    listening, answer = processes.Pipe(duplex=False)
    process = processes.Process(target=child, args=(path, scratch, without, answer))
    process.start()
    answer.close()
    try:
        return listening.recv() if listening.poll(PATIENCE) else "The notebook took too long."
    finally:
        with suppress(ProcessLookupError):  # its idle workers would keep it waiting
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
