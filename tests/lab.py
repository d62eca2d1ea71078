"""The pages that must run with the `lab` extra alone, and the modules that it does not bring."""

import sys
from configparser import ConfigParser
from functools import cache
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
NBS = ROOT / "nbs"
PATTERNS = ["index", "method/*", "extensions/**/*", "guides/*", "audit/seed_for_each_round"]
PAGES = {path for pattern in PATTERNS for path in NBS.glob(f"{pattern}.ipynb")}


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


@cache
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
