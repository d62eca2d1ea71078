"""The order of the pages, as `contents.toml` gives it."""

from fnmatch import fnmatchcase

Contents = dict[str, list[str]]


def arrange(pages: list[str], *tables: Contents) -> list[Contents]:
    """`tables` with each pattern replaced by the `pages` it matches that are not named."""
    entries = [entry for table in tables for listed in table.values() for entry in listed]
    placed: Contents = {entry: [] for entry in entries if entry.endswith("*")}
    for page in sorted(set(pages) - set(entries)):
        matching = (pattern for pattern in placed if fnmatchcase(page, pattern))
        placed[max(matching, key=len)].append(page)
    return [
        {
            title: [page for entry in listed for page in placed.get(entry, [entry])]
            for title, listed in table.items()
        }
        for table in tables
    ]


def toctrees(contents: Contents, option: str) -> str:
    """MyST text that lists each section of `contents` under its title."""
    return "\n\n".join(
        "\n".join(["```{toctree}", f":caption: {title}", option, "", *pages, "```"])
        for title, pages in contents.items()
        if pages
    )
