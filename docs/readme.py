"""Write README.md and its figure from the stored outputs of nbs/index.ipynb."""

import re
from pathlib import Path

from nbconvert import MarkdownExporter
from notebooks import NBS, ROOT, for_readers
from traitlets.config import Config

NOTICE = "<!-- Made from nbs/index.ipynb by docs/readme.py. -->\n\n"
RELATIVE_LINK = re.compile(r"\]\((?![a-z]+:|#)([^)]+)\)")


def render(index: Path = NBS / "index.ipynb") -> dict[str, bytes]:
    """The README and its figures, by their paths in the repository."""
    notebook = for_readers(index)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = RELATIVE_LINK.sub(lambda link: f"]({from_root(link[1])})", cell.source)
    config = Config()
    config.TagRemovePreprocessor.remove_input_tags = {"remove-input"}
    config.ExtractOutputPreprocessor.output_filename_template = "readme-{cell_index}{extension}"
    text, resources = MarkdownExporter(config).from_notebook_node(notebook)
    files = {}
    for number, (name, picture) in enumerate(resources["outputs"].items(), 1):
        files[path := f"docs/readme-{number}.png"] = picture
        text = text.replace(f"![png]({name})", f"![Figure {number}]({path})")
    text = re.sub(r"\n{3,}", "\n\n", re.sub(r" +$", "", text, flags=re.MULTILINE))
    return {"README.md": f"{NOTICE}{text.strip()}\n".encode(), **files}


def from_root(link: str) -> str:
    """A `link` in the index notebook, as the README must spell it."""
    return link.removeprefix("../") if link.startswith("../") else f"nbs/{link}"


if __name__ == "__main__":
    for stale in ROOT.glob("docs/readme-*.png"):
        stale.unlink()
    for name, content in render().items():
        (ROOT / name).write_bytes(content)
        print(name)
