"""Sphinx's settings. `build.py` prepares the pages that they apply to."""

import re
import sys
from configparser import ConfigParser
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

sys.path.insert(0, str(Path(__file__).parent))

from notebooks import ROOT
from reference import written_signature

settings = ConfigParser(interpolation=None)
settings.read(ROOT / "settings.ini", encoding="utf-8")

project = settings["DEFAULT"]["lib_name"]
release = settings["DEFAULT"]["version"]
html_title = f"{project} {release}"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]

nb_render_markdown_format = "myst"  # so that computed tables are tables
nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["amsmath", "deflist", "dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

default_role = "literal"
add_module_names = False
autodoc_default_options = {"members": True, "member-order": "bysource"}
python_maximum_signature_line_length = 80

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_theme_options = {
    "top_of_page_buttons": [],
    "light_css_variables": {"color-brand-primary": "#0072b2", "color-brand-content": "#0072b2"},
}


def signature(app: Sphinx, what: str, name: str, value: Any, *_: Any) -> tuple[str, str] | None:
    """Show signatures as the source spells them."""
    return written_signature(value) if what in ("class", "function", "method") else None


def fold_sections(app: Sphinx, page: nodes.document) -> None:
    """Fold the rest of a section after the comment `<!-- fold -->` or `<!-- fold: what -->`."""
    for mark in list(page.findall(nodes.raw)):
        if asked := re.fullmatch(r"<!-- fold(?:: (.+))? -->\s*", mark.astext()):
            summary = f"<summary>Show {escape(asked[1] or 'this section')}</summary>"
            mark.parent.append(nodes.raw("", "</details>", format="html"))
            mark.replace_self(nodes.raw("", f'<details class="section">{summary}', format="html"))


def part_formulas(app: Sphinx, page: nodes.document) -> None:
    """Part the formulas that share a display at each wide space, so that a phone can stack them."""
    for display in list(page.findall(nodes.math_block)):
        parts = display.astext().split(r"\qquad")
        if len(parts) > 1 and all(map(stands_alone, parts)):
            blocks = (nodes.math_block(part, part.strip(), **display.attributes) for part in parts)
            display.replace_self(nodes.container("", *blocks, classes=["formulas"]))


def stands_alone(tex: str) -> bool:
    """Whether `tex` closes all that it opens."""
    pairs = ("{", "}"), (r"\begin", r"\end"), (r"\left", r"\right")
    return all(tex.count(opening) == tex.count(closing) for opening, closing in pairs)


def short_menu(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """List only the top pages in the side menu. Every page would otherwise list all the others."""
    whole = context["toctree"]
    context["toctree"] = lambda **options: whole(**options | {"maxdepth": 1, "collapse": True})


def setup(app: Sphinx) -> None:
    """Sphinx's hook."""
    app.connect("autodoc-process-signature", signature)
    app.connect("doctree-read", fold_sections)
    app.connect("doctree-read", part_formulas)
    app.connect("html-page-context", short_menu, priority=400)  # before the theme draws it
