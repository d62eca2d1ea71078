"""Small elections, and the people who fill in their sheets, for the tests of real audits."""

import csv
from pathlib import Path

from parlaudit.audit.real_audit import Audit
from parlaudit.election.claims import make_claim
from parlaudit.election.seats import Candidate, Election, Seat

SEED = "31415926535897932384"
NAMES = (("Ash", "Oak"), ("Bay", "Elm"), ("Cob", "Fir"))


def election_of(**seats):
    """An election with the votes of Ash, Bay and perhaps Cob in each seat."""
    return Election(
        tuple(
            Seat(name, tuple(Candidate(*who, n) for who, n in zip(NAMES, votes, strict=False)))
            for name, votes in seats.items()
        )
    )


def begin(folder, election, threshold=None, party="Oak", **options):
    """An audit that has its seed."""
    audit = Audit.init(folder, election, make_claim(election, party, threshold), **options)
    audit.seed(SEED)
    return audit


def rows_of(sheet):
    with Path(sheet).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, ["seat", "draw", "ballot", "batch", "position", "vote"])
        writer.writeheader()
        writer.writerows(rows)
    return path


def filled(sheet, vote):
    """The rows of `sheet`, with `vote(row)` in each that was issued blank."""
    return [row | {"vote": row["vote"] or vote(row)} for row in rows_of(sheet)]


def stacked(**seats):
    """Paper on which each seat's ballots for Ash come first, then Bay's, then Cob's."""
    paper = {
        name: [who for (who, _), n in zip(NAMES, votes, strict=False) for _ in range(n)]
        for name, votes in seats.items()
    }
    return lambda row: paper[row["seat"]][int(row["ballot"]) - 1]


def finish(audit, vote, scratch):
    """Run `audit` to its end."""
    while (status := audit.status()).state in ("ready", "in-round"):
        audit.record(write_rows(scratch / "returned.csv", filled(audit.draw().sheet, vote)))
    return status


def contents(folder):
    """The visible files within `folder`."""
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {
        path.as_posix(): (folder / path).read_bytes()
        for path in paths
        if not any(part.startswith(".") for part in path.parts)
    }
