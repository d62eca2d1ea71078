"""The site builds cleanly and stands alone, and the README is what `nbs/index.ipynb` makes."""

import importlib
import re
import subprocess
import sys

import nbformat
import pytest
from chromium import offline_page
from playwright.sync_api import expect

import parlaudit


@pytest.fixture
def docs(root, monkeypatch):
    """Imports a script from docs/."""
    monkeypatch.syspath_prepend(root / "docs")
    return importlib.import_module


def test_readme_is_current(root, docs):
    made = docs("readme").render()
    stale = [name for name, content in made.items() if (root / name).read_bytes() != content]
    assert not stale, "run `python docs/readme.py`"
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", made["README.md"].decode())
    assert links and not [link for link in links if not (root / link).exists()]


def test_directives_are_obeyed_and_removed(docs, tmp_path):
    def cell(source):
        output = nbformat.v4.new_output("stream", text=f"printed {source[-1]}")
        return nbformat.v4.new_code_cell(source, outputs=[output])

    cells = [
        cell("#| hide\nname_1"),
        cell("#| echo: false\nname_2"),
        cell("#| output: false\nname_3"),
    ]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "index.ipynb")
    text = docs("readme").render(tmp_path / "index.ipynb")["README.md"].decode()
    assert re.findall(r"name_\d|printed \d|#\|", text) == ["printed 2", "name_3"]


def test_links_between_notebooks_lead_somewhere(docs):
    assert not list(docs("links").broken_links())


def test_a_broken_link_is_noticed(docs, tmp_path):
    text = "## The end\n[a](a.ipynb#the-end) [b](b.ipynb) [c](#start) [d](https://example.org)"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(text)])
    nbformat.write(notebook, tmp_path / "a.ipynb")
    assert list(docs("links").broken_links(tmp_path)) == ["a.ipynb: b.ipynb", "a.ipynb: #start"]


def test_an_unnamed_page_joins_its_folder(docs):
    parts, rest = docs("contents").arrange(
        ["a/first", "a/new", "a/deep/page", "a/last", "stray"],
        {"A": ["a/first", "a/*", "a/last"]},
        {"Deep": ["a/deep/*"], "Others": ["*"]},
    )
    assert parts == {"A": ["a/first", "a/new", "a/last"]}
    assert rest == {"Deep": ["a/deep/page"], "Others": ["stray"]}


@pytest.mark.slow
def test_the_site(root, tmp_path):
    build = [sys.executable, root / "docs" / "build.py", tmp_path]
    built = subprocess.run(build, capture_output=True, text=True)
    assert built.returncode == 0 and "WARNING" not in built.stderr, built.stderr
    site = tmp_path / "html"

    def text(page):
        return (site / page).read_text("utf-8")

    fetched = re.compile(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="(?:https?:)?//')
    assert not [page for page in site.rglob("*.html") if fetched.search(text(page))]
    reference = text("reference/python.html")
    assert not [name for name in parlaudit.__all__ if f'id="parlaudit.{name}"' not in reference]
    assert "| Ballots |" not in text("index.html")
    assert "--risk-limit" in text("reference/commands.html")
    assert 'id="audit-verify"' in text("reference/commands.html")

    with offline_page(site.as_uri()) as page:
        page.goto((site / "method/04_majority.html").as_uri())
        expect(page.locator("mjx-container").first).to_be_visible()
        page.goto((site / "guides/widget_tour.html").as_uri())
        widths = page.locator("article img").evaluate_all("all => all.map(img => img.naturalWidth)")
        assert len(widths) == 5 and all(widths)
        page.goto((site / "search.html").as_uri() + "?q=supermartingale")
        expect(page.locator("#search-results").get_by_role("link", name="Glossary")).to_be_visible()
