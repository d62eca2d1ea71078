"""What release 0.1.0 offers to scripts. Later versions may add to it, but not take or change."""

import copy
import sqlite3
from contextlib import closing

import pandas as pd
import pinned
import pytest
from pinned import breaks, stored

import parlaudit as pa


def test_the_public_names_and_their_arguments():
    assert list(breaks(stored("names"), pinned.names())) == []
    assert isinstance(pa.__version__, str)


def test_the_commands_and_their_flags():
    assert list(breaks(stored("commands"), pinned.commands())) == []


@pytest.mark.parametrize("kind", stored("keys"))
def test_the_keys_of_json_output(kind, tmp_path):
    old, new = stored("keys")[kind], pinned.json_keys(kind, tmp_path)
    assert [
        (command, key) for command in old for key in old[command] if key not in new[command]
    ] == []


def test_the_keys_of_download(shared, tmp_path, monkeypatch):
    monkeypatch.setenv("PARLAUDIT_CACHE", str(tmp_path))
    monkeypatch.chdir(shared / "data" / "india-2014")
    assert "path" in pinned.answer("download --from eci-candidate-wise.csv")


def test_every_command_with_json_has_its_keys_listed():
    listed = [f"parlaudit {command} " for kind in stored("keys").values() for command in kind]
    for name, command in stored("commands").items():
        if "--json" in command["flags"] and name != "parlaudit download":
            assert any(line.startswith(f"{name} ") for line in listed), name


@pytest.mark.parametrize(
    "function, allowed",
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=0, *, e=0, c=2, **more: 0, True),
        (lambda a, *, c=2: 0, False),
        (lambda z, b=1, *, c=2: 0, False),
        (lambda a, b=3, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_only_optional_arguments_may_be_added(function, allowed):
    old = pinned.describe(lambda a, b=1, *, c=2: 0)
    assert any(breaks(old, pinned.describe(function))) != allowed


def test_a_changed_package_is_noticed(monkeypatch):
    monkeypatch.delattr(pa.Audit, "report")
    monkeypatch.setitem(pa.simulate.__kwdefaults__, "seed", 1)
    monkeypatch.setattr(pa.Audit, "count", lambda self, votes, seat: None)
    monkeypatch.setattr(pa, "__all__", [name for name in pa.__all__ if name != "replay"])
    found = "\n".join(breaks(stored("names"), pinned.names()))
    for words in ("report is gone", "(seed keyword_only = 0)", "another order", "/replay is gone"):
        assert words in found


def test_a_changed_command_is_noticed():
    old = stored("commands")
    new = copy.deepcopy(old)
    flags = new["parlaudit simulate"]["flags"]
    flags["--optional"] = flags["--seed"].copy()
    assert list(breaks(old, new)) == []
    flags["--required"] = flags.pop("--seed") | {"required": True}
    flags["--replicates"]["default"] = "50"
    new["parlaudit audit seed"]["arguments"].reverse()
    del new["parlaudit demo"]
    assert len(list(breaks(old, new))) == 5


MARK = "the computer that ran release 0.1.0"


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """The table of a saved run, and the same run again. Its saved audits are marked."""
    folder = pinned.unpacked("reproduced", tmp_path_factory.mktemp("figures"))
    table = pd.read_csv(folder / "fisher.csv")
    with closing(sqlite3.connect(folder / "replicates.sqlite")) as database, database:
        database.execute("UPDATE results SET hardware = ?", [MARK])
    made = pa.reproduce("fisher", folder, replicates=1, jobs=1)["fisher"]
    return table, pd.read_csv(folder / "fisher.csv"), made.record


def test_a_saved_run_opens_and_gives_the_same_table(resumed):
    old, new, _ = resumed
    pd.testing.assert_frame_equal(new[old.columns], old)


def test_a_saved_run_is_reused(resumed):
    *_, record = resumed
    assert (record["audits"], record["hardware"]) == (42, MARK), (
        "Audits saved by 0.1.0 were run again. Their keys hold a hash of that release's version "
        "and of its source in method/ and simulation/, which a later version must still accept."
    )
