"""Audits in format 2 and reports in editions 1 and 2, which every later version must verify.

`make_format_2.py` made the audits, and says what each is.
"""

import hashlib
import json
from importlib.resources import files

import pytest
from jinja2 import ChoiceLoader, DictLoader
from make_format_2 import CASES, figures, hand_in
from pinned import differences, unpacked

from parlaudit import Audit, ParlauditError
from parlaudit.audit.reporting import editions, reliance, report, status
from parlaudit.audit.storage.record import unix
from parlaudit.audit.verification import reports

NAMES = [case.__name__ for case in CASES]
TEMPLATES = files("parlaudit.audit") / "templates"
EDITIONS = {
    1: "401627c4baec182ff6c47be4026c2ce3e1dee8e9bc7bc4b728344b84dfc563b2",
    2: "f46ce5734e70c7b6815754fe03f45acf7ab13704345a362d7ef7a17ce68f33a3",
}


def stored(name, folder):
    return json.loads((unpacked(f"format_2/{name}", folder) / "expected.json").read_bytes())


def check(folder, expected):
    verification = Audit(folder).verify(expected.pop("fingerprint"))
    assert verification.checked == ("report",)
    assert list(differences(expected, figures(verification.status))) == []


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_audit_verifies_with_its_reports_and_carries_on(name, tmp_path):
    expected = stored(name, tmp_path)
    for stage in ("mid-round", "finished"):
        check(tmp_path / stage, expected[stage])
    audit = Audit(tmp_path / "mid-round")
    hand_in(audit, tmp_path / "returned.csv")
    assert list(differences(expected["returned"], figures(audit.verify().status))) == []


@pytest.mark.parametrize("edition", range(1, editions.LATEST + 1))
def test_no_edition_has_changed(edition):
    """To change the report, add the next edition, and its hash here."""
    own = sorted((TEMPLATES / f"edition-{edition}").iterdir(), key=lambda file: file.name)
    content = b"".join(unix(file.read_bytes()) for file in own)
    assert hashlib.sha256(content).hexdigest() == EDITIONS[edition]


def be_a_later_version(monkeypatch):
    """Stand in for a version with other messages, a new fact, and a new edition of the report."""
    new, facts = editions.LATEST + 1, report.report_facts
    words = (TEMPLATES / f"edition-{new - 1}/words.jinja").read_text("utf-8")
    templates = {
        f"edition-{new}/words.jinja": words.replace("It does not", "It never"),
        f"edition-{new}/report.html": "{{ conclusion.headline }} {{ added }} {{ fingerprint }}",
    }
    loader = ChoiceLoader([DictLoader(templates), editions.EDITIONS.loader])
    monkeypatch.setattr(editions.EDITIONS, "loader", loader)
    for module in (report, reports):
        monkeypatch.setattr(module, "LATEST", new)
        monkeypatch.setattr(module, "report_facts", lambda *a: facts(*a) | {"added": 1})
    monkeypatch.setattr(report, "charts", lambda *a: {})
    monkeypatch.setattr(status, "ONE_SEED", "Reworded.")
    monkeypatch.setattr(status, "seed_warnings", lambda seed: ["Reworded."])
    monkeypatch.setattr(reliance, "count_note", lambda *a: ["Reworded."])


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("name", ["format_2/polling", "format_2/one_seed", "audits/planned"])
def test_a_later_version_with_other_words_passes_old_reports(monkeypatch, tmp_path, name, alone):
    be_a_later_version(monkeypatch)
    folder = unpacked(name, tmp_path, "finished") / "finished"
    if alone:
        (folder / "report.json").unlink()
    assert Audit(folder).verify().checked == ("report",)


def test_a_report_of_today_cannot_add_a_flag_or_be_edited_as_a_lone_page(tmp_path):
    folder = unpacked("format_2/one_seed", tmp_path, "finished") / "finished"
    (folder / "copies.json").unlink()
    (folder / "report.html").rename(tmp_path / "page")
    data = json.loads((folder / "report.json").read_bytes())
    for change, cause in [({"flagged": ["Hill"]}, "for flagged"), ({"edition": 1}, "edition 1")]:
        (folder / "report.json").write_text(json.dumps(data | change))
        with pytest.raises(ParlauditError, match=cause):
            Audit(folder).verify()
    (folder / "report.json").unlink()
    page = (tmp_path / "page").read_text("utf-8")
    (folder / "report.html").write_text(page.replace("least 4", "least 5"), "utf-8")
    with pytest.raises(ParlauditError, match="least 5"):
        Audit(folder).verify()


def test_an_edition_that_we_lack_or_that_predates_the_record_is_not_passed(tmp_path):
    folder = unpacked("format_2/polling", tmp_path, "finished") / "finished"
    with pytest.MonkeyPatch.context() as later:
        be_a_later_version(later)
        (audit := Audit(folder)).report()
        assert "It never" in (folder / "report.json").read_text("utf-8") and audit.verify()
    with pytest.raises(ParlauditError, match=f"edition {editions.LATEST + 1}"):
        audit.verify()
    data = json.loads((folder / "report.json").read_bytes())
    (folder / "report.json").write_text(json.dumps(data | {"edition": 1}))
    with pytest.raises(ParlauditError, match="edition 1"):
        audit.verify()
