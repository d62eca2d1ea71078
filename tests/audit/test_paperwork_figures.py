"""The stored figures of the rehearsal on UK 2019 are those that this code gives."""

import json

import pytest

from parlaudit import make_scenario, read_results
from parlaudit.experiments.benchmarks.national_audit import write_manifest
from parlaudit.experiments.benchmarks.paper_audit import STORED_PAPERWORK, rehearse
from parlaudit.extensions.strategies import as_scheme
from parlaudit.formats.audit_files.manifest_files import read_manifest
from parlaudit.simulation.fieldwork import forecast


@pytest.mark.slow
def test_a_rehearsal_and_a_forecast_come_out_as_stored(shared, tmp_path):
    stored = json.loads(STORED_PAPERWORK.read_text("utf-8"))
    election = read_results(shared / "data/uk-2019/candidacies.csv")
    write_manifest(path := tmp_path / "boxes.csv", election, 43 * 650)
    run = stored["runs"][0]
    assert rehearse(election, path, run["strategy"], run["seed"]) == run
    boxes = {name: own.counts for name, own in read_manifest(path, election).seats.items()}
    totals = forecast(make_scenario(election), as_scheme("planned"), boxes, 2).totals
    assert totals.ballots_fetched.tolist() == stored["forecast"]["ballots_fetched"][:2]
