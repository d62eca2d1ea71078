"""What `make.py` records of release 0.1.0, and the tests observe again in the present version.

Only public names and the command line are used, so modules may move freely.
"""

import ast
import dataclasses
import inspect
import io
import json
import sys
import tarfile
import textwrap
import typing
from contextlib import chdir, redirect_stderr, redirect_stdout
from enum import Enum
from pathlib import Path, PurePath
from unittest.mock import patch

import pytest
import typer.main

import parlaudit as pa
from parlaudit.ui import cli

HERE = Path(__file__).parent
SEED = "31415926535897932384"


REPORTED = [  # the audits whose reports are in `audits/reports`
    *(("early", name) for name in ("polling", "ranked", "voting")),
    ("not-certified", "finished"),
    ("comparison", "mid-round-2"),
    ("greedy", "before-seed"),
]


def stored(name):
    return json.loads((HERE / f"{name}.json").read_text("utf-8"))


def unpacked(name, folder, only=""):
    """`folder`, with those files of an archive whose paths start with `only`."""
    with tarfile.open(HERE / f"{name}.tar.xz") as archive:
        for entry in (each for each in archive if each.name.startswith(only)):
            (path := folder / entry.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(entry).read())
    return folder


def differences(old, new, path=""):
    """Where `new` lacks or changes something in `old`. Its dictionaries may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}/{place}")
    elif new != (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old):
        yield f"{path} was {old!r} and is {new!r}"


# Python names. An argument is "name kind" or "name kind = default".


def spelled(value):
    """A default, without the addresses and module names that a move would change."""
    if isinstance(value, Enum | PurePath):
        return repr(str(getattr(value, "value", value)))
    return value.__name__ if inspect.isroutine(value) or inspect.isclass(value) else repr(value)


def arguments(function):
    return [
        f"{p.name} {p.kind.name.lower()}"
        + ("" if p.default is p.empty else f" = {spelled(p.default)}")
        for p in inspect.signature(function).parameters.values()
    ]


def assigned(cls):
    """The attributes that `cls` and its bases declare, or set on `self` in their constructors."""
    for base in cls.__mro__:
        if base.__module__.startswith("parlaudit"):
            yield from inspect.get_annotations(base)
            for name in ("__init__", "__post_init__"):
                method = vars(base).get(name)
                if inspect.isfunction(method) and not method.__code__.co_filename.startswith("<"):
                    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method)))):
                        stores = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                        if stores and getattr(node.value, "id", "") == "self":
                            yield node.attr


def describe(thing):
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)}
    ours = [base for base in thing.__mro__ if base.__module__.startswith("parlaudit")]
    names = {name for base in ours for name in vars(base)} | set(assigned(thing))
    special = {"__call__", "__bool__", "__len__", "__iter__", "__getitem__"}
    members = {}
    for name in sorted(n for n in names if not n.startswith("_") or n in special):
        member = getattr(thing, name, None)
        called = inspect.isfunction(member) or inspect.ismethod(member)
        members[name] = {"arguments": arguments(member)} if called else {"attribute": True}
    bases = [
        base.__name__
        for base in thing.__mro__[1:-1]
        if base.__module__ == "builtins" or any(base is getattr(pa, name) for name in pa.__all__)
    ]
    described = {"bases": dict.fromkeys(bases, True), "members": members}
    if dataclasses.is_dataclass(thing):
        described["fields"] = {field.name: True for field in dataclasses.fields(thing)}
    if not issubclass(thing, BaseException):
        described["arguments"] = arguments(thing)
    return described


def names():
    return {name: describe(getattr(pa, name)) for name in sorted(pa.__all__)}


def broken_arguments(old, new, path):
    """How a call that was right for the arguments `old` could go wrong with `new`."""
    yield from (f"{path}: ({each}) is gone or changed" for each in old if each not in new)
    if [each for each in new if each in old] != [each for each in old if each in new]:
        yield f"{path}: the arguments are in another order"
    placed = [each for each in old if "positional" in each.split()[1]]
    for place, each in enumerate(new):
        if each not in old and " = " not in each and not each.split()[1].startswith("var_"):
            yield f"{path}: ({each}) is new and required"
        elif each not in old and place < len(placed):
            yield f"{path}: ({each}) takes the place of another argument"


def breaks(old, new, path=""):
    """How the listing `new` fails those who rely on `old`. Optional additions do not."""
    for key, value in old.items():
        if key not in new:
            yield f"{path}/{key} is gone"
        elif key == "arguments" and isinstance(value, list):
            yield from broken_arguments(value, new[key], path)
        elif isinstance(value, dict):
            yield from breaks(value, new[key], f"{path}/{key}")
        elif value != new[key]:
            yield f"{path}/{key} was {value!r} and is {new[key]!r}"
    if path.endswith("/flags"):
        required = (key for key in new if key not in old and new[key]["required"])
        yield from (f"{path}/{key} is new and required" for key in required)


# The command line.


def choices(hint):
    """The words that a flag with the type `hint` takes, if they are few."""
    if inspect.isclass(hint) and issubclass(hint, Enum):
        return [each.value for each in hint]
    if isinstance(hint, str):
        return [hint]
    return [word for part in typing.get_args(hint) for word in choices(part)]


def commands(command=None, path="parlaudit"):
    """Every command's arguments, in order, and its flags under each of their spellings."""
    command = command or typer.main.get_command(cli.app)
    placed, flags = [], {}
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    for p in command.params:
        if p.param_type_name == "argument":
            kind = "positional" if p.nargs == 1 else "positional_many"
            default = "" if p.required else f" = {spelled(p.default)}"
            placed.append(f"{p.metavar or p.name.upper()} {kind}{default}")
            continue
        for flag in [*p.opts, *p.secondary_opts]:
            flags[flag] = {
                "takes": f"sets {flag in p.opts}" if p.is_flag else "many" if p.multiple else "one",
                "required": p.required,
                "default": spelled(p.default),
            }
            if allowed := choices(hints.get(p.name)):
                flags[flag]["choices"] = dict.fromkeys(allowed, True)
    found = {path: {"arguments": placed, "flags": flags}}
    for name, each in getattr(command, "commands", {}).items():
        found |= commands(each, f"{path} {name}")
    return found


def answer(command):
    """What `parlaudit COMMAND --json` prints."""
    out, err = io.StringIO(), io.StringIO()
    argv = patch.object(sys, "argv", ["parlaudit", *command.split(), "--json"])
    with argv, redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        cli.main()
    assert not stop.value.code, f"{command}: {err.getvalue()}"
    return json.loads(out.getvalue())


def key_paths(data, path=""):
    """The nested keys of `data`, such as `.seats[].name`."""
    if isinstance(data, list):
        return {found for item in data for found in key_paths(item, f"{path}[]")}
    items = data.items() if isinstance(data, dict) else ()
    return {p for key, v in items for p in (f"{path}.{key}", *key_paths(v, f"{path}.{key}"))}


PLURALITY = {"Hill": 480, "Vale": 410, "Moor": 370, "Port": 345, "Rock": 330, "Fen": 200}


def plurality_results(votes=PLURALITY):
    """Seats of about 600 ballots, no two of the same size."""
    rows = ["seat,candidate,party,votes"]
    for place, (seat, won) in enumerate(votes.items()):
        rows += [f"{seat},Ash,Oak,{won}", f"{seat},Bay,Elm,{580 - won}"]
        rows += [f"{seat},Cove,Fir,{20 + 3 * place}"]
    return "\n".join(rows) + "\n"


def ranked_results():
    """Ash needs Cove's transfers to win Moor and Port, and loses Fen."""
    rows = ["seat,ranking,party,count"]
    for seat, (ash, bay, cove) in {
        "Hill": (400, 130, 70),
        "Vale": (330, 190, 85),
        "Moor": (235, 245, 130),
        "Port": (220, 260, 135),
        "Fen": (150, 400, 50),
    }.items():
        rows += [f"{seat},Ash,Oak,{ash}", f"{seat},Bay > Cove,Elm,{bay}"]
        rows += [f"{seat},Cove > Ash > Bay,Fir,{cove}", f"{seat},invalid,,4"]
    return "\n".join(rows) + "\n"


INPUTS = ("polling", "comparison", "ranked")
WITHOUT_INPUT = (
    "demo --replicates 1",
    "reproduce",
    "reproduce fisher --from-stored",
    "benchmark --from-stored",
    "benchmark --audit --from-stored",
)


def json_keys(kind, folder):
    """The keys that each command prints for one of `INPUTS`, or that one command prints."""
    found = {}

    def run(command):
        data = answer(command)
        found[command] = sorted({*found.get(command, ()), *key_paths(data)})
        return data

    with chdir(folder):
        if kind not in INPUTS:
            run(kind)
            return found
        results = ranked_results() if kind == "ranked" else plurality_results()
        Path("results.csv").write_text(results)
        Path("count.csv").write_text("seat,candidate,votes\nHill,Ash,480\nHill,Bay,120\n")
        method = " --method comparison" * (kind == "comparison")
        few = f"results.csv{method} --replicates 2 --jobs 1"
        run("inspect results.csv")
        run(f"simulate {few} --strategy planned --strategy tandem-planned")
        run(f"plan {few}")
        run(f"audit init audit results.csv{method} --rehearsal")
        run(f"audit seed audit {SEED}")
        run("audit count audit count.csv")
        run("audit draw audit")
        Path("sheet.csv").write_bytes(Path(run("audit rehearse audit")["sheet"]).read_bytes())
        run("audit check audit sheet.csv")
        run("audit record audit sheet.csv --keep-open")
        run("audit close audit")
        run("audit status audit")
        report = Path(run("audit report audit")["json"])
        found["report.json"] = sorted(key_paths(json.loads(report.read_bytes())))
        run("audit verify audit")
    return found


# Simulations.

STRATEGIES = (
    *("planned", "planned-fixed", "non-adaptive", "greedy-0", "greedy-3", "filtered"),
    *("greedy-filtered-0", "greedy-filtered-3", "top-r", "all-seats"),
    *("tandem-planned", "tandem-planned-fixed", "tandem-greedy-3"),
)
ERRORS = {"method": "comparison", "one_vote_rate": 0.01, "two_vote_rate": 0.002}
SCENARIOS = {
    "polling": ("plurality", {}),
    "polling-false-seat": ("plurality", {"false_seats": 1}),
    "comparison": ("plurality", {"method": "comparison"}),
    "comparison-errors": ("plurality", ERRORS | {"polled": ["Vale"]}),
    "ranked-polling": ("ranked", {}),
    "ranked-comparison": ("ranked", {"method": "comparison"}),
    "approval": ("approval", {}),
    "supermajority": ("supermajority", {}),
}


def election_of(voting, folder):
    if voting == "approval":
        marks = {"Hill": 500, "Vale": 440, "Moor": 400, "Port": 370, "Fen": 200}
        seats = [
            pa.ApprovalSeat(
                name,
                [pa.Candidate("Ash", "Oak", won), pa.Candidate("Bay", "Elm", 300)],
                cast=600 + place,
            )
            for place, (name, won) in enumerate(marks.items())
        ]
        return pa.Election(seats)
    path = folder / "results.csv"
    if voting == "supermajority":
        votes = {"Hill": 540, "Vale": 490, "Moor": 450, "Port": 410, "Fen": 100}
        path.write_text(plurality_results(votes))
        return pa.read_results(path, voting="supermajority:3/5")
    path.write_text(ranked_results() if voting == "ranked" else plurality_results())
    return pa.read_results(path)


def simulated(name, folder, engine="compiled"):
    """By strategy: the ballots, rounds and verdicts of three audits, and the draws by seat."""
    voting, options = SCENARIOS[name]
    scenario = pa.make_scenario(election_of(voting, folder), **options)
    audits = pa.simulate(scenario, STRATEGIES, replicates=3, seed=7, engine=engine)
    return {
        strategy: {column: runs[column].tolist() for column in ("ballots", "rounds", "certified")}
        | {"draws": audits.seats.draws[audits.seats.strategy == strategy].tolist()}
        for strategy, runs in audits.runs.groupby("strategy", sort=False)
    }


# Real audits.


def standing(status):
    """The status, less its fingerprint, which depends on the version that wrote each step."""
    data = json.loads(json.dumps(status.as_json()))
    return {key: value for key, value in data.items() if key not in ("fingerprint", "warnings")}
