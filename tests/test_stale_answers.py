"""An answer belongs to the program that was solved, not to the study that names a plugin."""

import json

import pytest
from changing_plugin import Fee
from pytest import approx
from systems import frame

import hubplan
from hubplan_workers import local


def run(out, **options):
    return hubplan.run(
        hubplan.Study(data=[frame()], buses=["b"], components={"x": Fee()}, reporters=[]), out, **options
    )


def test_an_edited_plugin_is_solved_again(tmp_path, monkeypatch):
    found = []
    for fee in ("1", "1", "5", "5"):
        monkeypatch.setenv("FEE", fee)
        result = run(tmp_path)
        found.append((result.solutions[0].metrics["cost"], result.run.solves, len(result.warnings)))
    assert found == [(approx(2), 1, 0), (approx(2), 0, 0), (approx(10), 1, 1), (approx(10), 0, 0)]


def test_a_journal_that_names_no_program_is_solved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("FEE", "1")
    run(tmp_path)
    head, record = map(json.loads, (tmp_path / "journal.jsonl").read_text("utf-8").splitlines())
    del record["program"]
    (tmp_path / "journal.jsonl").write_text(f"{json.dumps(head)}\n{json.dumps(record)}\n")
    again = run(tmp_path)
    assert (again.run.solves, "cannot be verified" in again.warnings[0]) == (1, True)
    assert run(tmp_path).warnings == ()


def test_a_worker_on_other_code_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("FEE", "1")
    monkeypatch.setitem(local._ONE_THREAD, "FEE", "2")
    with pytest.raises(hubplan.HubplanError, match="A worker built another model"):
        run(tmp_path, workers=2)
