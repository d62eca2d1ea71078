"""Build the site from the notebooks' stored outputs: `python docs/build.py [FOLDER]`.

Nothing is executed and nothing is fetched. Any warning, such as a broken link, fails the build.
"""

import shutil
import sys
import tomllib
from pathlib import Path

import nbformat
from contents import arrange, toctrees
from notebooks import NBS, ROOT, fold_exports, fold_imports, for_readers
from reference import api_page, commands_page
from sphinx.cmd.build import build_main

DOCS = ROOT / "docs"
GENERATED = {"reference/python": api_page, "reference/commands": commands_page}
INTERNALS = """# Internals

> The notebooks that define the rest of the package, from the lowest layer to the highest.

"""


def write_sources(source: Path) -> None:
    """Fill `source` with every page of the site, and the files that pages link to."""
    shutil.copytree(NBS, source, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    paths = {p.relative_to(source).with_suffix("").as_posix(): p for p in source.rglob("*.ipynb")}
    order = tomllib.loads((DOCS / "contents.toml").read_text("utf-8"))
    pages = [page for page in paths if page != "index"]
    parts, internals = arrange(pages, order["parts"], order["internals"])
    for page, path in paths.items():
        notebook = for_readers(path)
        fold_imports(notebook)
        if page.startswith("experiments/") and any(page in part for part in parts.values()):
            fold_exports(notebook)
        if page == "index":
            next(iter(parts.values())).insert(0, "Overview <self>")
            notebook.cells.append(nbformat.v4.new_markdown_cell(toctrees(parts, ":hidden:")))
        nbformat.write(notebook, path)
    (source / "internals.md").write_text(INTERNALS + toctrees(internals, ":maxdepth: 1"), "utf-8")
    for page, text in GENERATED.items():
        (source / f"{page}.md").write_text(text(), "utf-8")


def build(folder: Path) -> int:
    """Build the site in `folder`/html, and return Sphinx's exit status."""
    source, html, doctrees = (folder / name for name in ("source", "html", "doctrees"))
    for made in (source, html, doctrees):
        shutil.rmtree(made, ignore_errors=True)
    write_sources(source)
    options = ["--quiet", "--fail-on-warning", "--conf-dir", DOCS, "--doctree-dir", doctrees]
    status = build_main([str(argument) for argument in (*options, source, html)])
    print("The site has faults; see above." if status else f"Open {html / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1]) if len(sys.argv) > 1 else DOCS / "_build"))
