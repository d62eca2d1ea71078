"""List the links between notebooks that lead nowhere: `python docs/links.py`.

The site's build finds these too, but takes a minute.
"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

NBS = Path(__file__).resolve().parent.parent / "nbs"
CODE = re.compile(r"(?s)```.*?```|\$\$.*?\$\$")
LINK = re.compile(r"\]\((?![a-z]+:)([^)#\s]*)(?:#([^)\s]+))?\)")


def prose(path: Path) -> str:
    """The Markdown of the notebook at `path`, written or computed, without blocks of code."""
    texts = []
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        texts += [cell["source"]] * (cell["cell_type"] == "markdown")
        texts += [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", ())]
    return CODE.sub("", "\n".join(map("".join, texts)))


def anchors(text: str) -> set[str]:
    """The names by which a link can reach the headings in `text`."""
    headings = re.findall(r"(?m)^#{1,3} (.+)", text)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(folder: Path = NBS) -> Iterator[str]:
    """Each link in the notebooks within `folder` whose file or heading does not exist."""
    paths = (p for p in folder.resolve().rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts)
    pages = {path: prose(path) for path in sorted(paths)}
    for path, text in pages.items():
        for link in LINK.finditer(text):
            target = (path.parent / link[1]).resolve() if link[1] else path
            if not target.exists() or (link[2] and link[2] not in anchors(pages.get(target, ""))):
                yield f"{path.relative_to(folder.resolve()).as_posix()}: {link[0][2:-1]}"


if __name__ == "__main__":
    sys.exit("\n".join(broken_links()) or None)
