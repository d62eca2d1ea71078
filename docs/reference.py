"""The two pages that are generated from the package: its Python interface and its commands."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import chain
from typing import Any

import typer
from notebooks import NBS

import parlaudit
from parlaudit.ui.cli import app

LAYERS = {
    "common": "Refusals",
    "election": "Elections and claims",
    "formats": "Reading results",
    "method": "The method",
    "extensions": "Our extensions",
    "simulation": "Simulation and planning",
    "audit": "Real audits",
    "experiments": "Experiments",
    "ui": "Widgets",
}


def notebook_of(module: list[str]) -> str:
    """The page that exports `module`. A lesson's name starts with its number."""
    folder = NBS.joinpath(*module[:-1])
    [path] = (p for p in folder.glob("*.ipynb") if re.fullmatch(rf"(\d\d_)?{module[-1]}", p.stem))
    return path.relative_to(NBS).with_suffix("").as_posix()


def inherited(value: Any) -> str:
    """The option that lists what a class takes from the parts that its notebook builds it from."""
    bases = value.__mro__[1:] if inspect.isclass(value) else ()
    others = [
        base.__name__
        for base in bases
        if base.__module__ != value.__module__ or base.__name__ in parlaudit.__all__
    ]
    return f"\n   :inherited-members: {', '.join(others)}" * (len(others) < len(bases))


def api_page() -> str:
    """MyST text with an entry for each public name, which links to the notebook defining it."""
    lines = [
        "# Python interface",
        "> Every name here is imported from `parlaudit` itself. All other names are internal.",
    ]
    sections = {layer: [f"## {title}"] for layer, title in LAYERS.items()}
    for name in parlaudit.__all__:
        value = getattr(parlaudit, name)
        home = value.__module__.split(".")[1:]
        kind = "class" if inspect.isclass(value) else "function"
        source = f"Defined and explained in :doc:`/{notebook_of(home)}`."
        head = f".. auto{kind}:: parlaudit.{name}{inherited(value)}"
        entry = f"```{{eval-rst}}\n{head}\n\n   {source}\n```"
        sections[home[0]].append(entry)
    return "\n\n".join(chain(lines, *sections.values())) + "\n"


def written_types(value: Any) -> dict[str, str]:
    """The annotations of a function's or a class's arguments as its source spells them."""
    types = {}
    for owner in reversed(value.__mro__) if inspect.isclass(value) else [inspect.unwrap(value)]:
        if not owner.__module__.startswith("parlaudit"):
            continue
        node: Any = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
        for part in node.body if inspect.isclass(owner) else [node]:
            if isinstance(part, ast.AnnAssign):
                types[ast.unparse(part.target)] = part.annotation
            elif isinstance(part, ast.FunctionDef) and (part is node or part.name == "__init__"):
                arguments = (arg for arg in ast.walk(part.args) if isinstance(arg, ast.arg))
                types |= {arg.arg: arg.annotation for arg in arguments} | {"return": part.returns}
    return {name: ast.unparse(node).strip("'") for name, node in types.items() if node}


class Verbatim(str):
    """Text that a signature shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def written_signature(value: Any) -> tuple[str, str] | None:
    """The arguments and the result of `value`, with aliases such as `ArrayLike` unexpanded."""
    if inspect.isclass(value) and issubclass(value, Exception):
        return None  # its arguments are the built-in ones
    parameters, types = inspect.signature(value).parameters, written_types(value)
    shown = [
        parameter.replace(annotation=Verbatim(types[name]) if name in types else parameter.empty)
        for name, parameter in parameters.items()
        if name not in ("self", "cls")
    ]
    arguments = str(inspect.Signature(shown)).replace("<factory>", "...")
    return arguments, "" if inspect.isclass(value) else types.get("return", "")


def literal(text: str) -> str:
    """Help `text` as Markdown that shows it unchanged, but for its `code`."""
    parts = re.split(r"(`[^`]+`)", text)
    parts[::2] = [re.sub(r"([\\*_<>|\[\]$-])", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def command_sections(command: Any, context: Any) -> Iterator[str]:
    """The Markdown for `command`, or for each command in it if it is a group."""
    if hasattr(command, "commands"):
        for name in command.list_commands(context):
            child = command.commands[name]
            if not child.hidden:
                yield from command_sections(child, typer.Context(child, context, name))
        return
    yield f"## {context.command_path.removeprefix('parlaudit ')}"
    yield literal(inspect.cleandoc(command.help or "").replace("\b", ""))
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield f"```text\n{usage}\n```"
    records = filter(None, (parameter.get_help_record(context) for parameter in command.params))
    rows = [f"`{name}`\n: {literal(' '.join(text.split())) or '&nbsp;'}" for name, text in records]
    yield from rows


def commands_page() -> str:
    """MyST text with the help of every command."""
    root = typer.main.get_command(app)
    lines = [
        "# Commands",
        "> Every command of `parlaudit`, as its `--help` describes it.",
        "With `--json`, standard output is one JSON object and all else goes to standard error. "
        "A refusal prints its reason and exits with a status other than 0.",
        *command_sections(root, typer.Context(root, info_name="parlaudit")),
    ]
    return "\n\n".join(lines) + "\n"
