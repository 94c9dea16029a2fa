"""Results kept across runs."""

import gzip
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import experiment

from lostsales import InputError
from lostsales.engine.engine import Engine
from lostsales.engine.store import Store
from lostsales.engine.store_folder import Contents, StoreFolder
from lostsales.engine.versions import solver_version


def test_the_store_reuses_a_bracket_only_under_the_same_limits(tmp_path):
    tight, roomy = (
        experiment(lead_time=3, penalty=99, max_memory=size, precision=0.02).cases()[0]
        for size in ("2kB", "1GB")
    )
    (record,) = Engine(tmp_path).run("a", [tight])
    assert record["solution"]["optimal_method"] == "bracket"
    assert Store(tmp_path).get(tight) and not Store(tmp_path).get(roomy)
    Engine(tmp_path).run("a", [roomy])
    assert Store(tmp_path).get(tight)["solution"]["optimal_method"] == "exact"


def test_a_truncated_store_file_is_reported_and_solved_again(tmp_path, monkeypatch):
    cases, warnings = experiment().cases(), []
    before = Engine(tmp_path).run("a", cases)
    for path in tmp_path.glob("*/*.json.gz"):
        path.write_bytes(path.read_bytes()[:-9])
    monkeypatch.setattr(
        "lostsales.engine.store_folder.log.warning", lambda *words: warnings.append(words)
    )
    after = Engine(tmp_path).run("a", cases)
    assert "truncated" in warnings[0][0]
    assert [r["solution"]["optimal_cost"] for r in after] == [
        r["solution"]["optimal_cost"] for r in before
    ]
    assert all(map(Store(tmp_path).get, cases))


@pytest.mark.parametrize("where", ["marker", "file"])
def test_a_store_of_a_newer_format_is_refused_untouched(tmp_path, where):
    (folder := tmp_path / solver_version()).mkdir()
    (folder / "damaged.json.gz").write_bytes(b"x")
    (tmp_path / "FORMAT").write_text("2" if where == "marker" else "1")
    (folder / "new.json.gz").write_bytes(gzip.compress(json.dumps({"format_version": 2}).encode()))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        Engine(tmp_path).run("a", experiment().cases())
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


WRITER = """
import sys
from dataclasses import replace
from pathlib import Path
from lostsales.study.experiment import read_experiment
from lostsales.engine.store import Store
grid = {"demand": "poisson:mean=2", "lead_time": 1, "penalty": 4}
(case,) = read_experiment("a", grid, {}).cases()
for penalty in range(int(sys.argv[2]), 300, 2):
    store = Store(Path(sys.argv[1]))
    store.put(replace(case, penalty=float(penalty)), {"exact": True, "value": penalty})
    store.close()
"""


def test_two_processes_write_and_merge_one_store_at_once(tmp_path):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, tmp_path, start]) for start in "01"]
    assert [writer.wait() for writer in writers] == [0, 0]
    store, case = Store(tmp_path), experiment().cases()[0]
    assert [store.get(replace(case, penalty=float(b)))["value"] for b in range(300)] == list(
        range(300)
    )
    assert len(list(tmp_path.glob("*/*"))) < 40


def test_a_file_that_another_process_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    """Windows refuses to replace or remove a file while it is being read."""
    rename, refusals = Path.replace, [PermissionError(13, "Access is denied")] * 2

    def held_at_first(path, target):
        if refusals:
            raise refusals.pop()
        return rename(path, target)

    def held(path, missing_ok=False):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "replace", held_at_first)
    monkeypatch.setattr(Path, "unlink", held)
    folder = StoreFolder(tmp_path / "solver")
    for key in map(str, range(20)):
        folder.contents.records[key] = {}
        folder.write(Contents(0, records={key: {}}))
    folder.merge()
    assert not refusals and len(StoreFolder(tmp_path / "solver").contents.records) == 20
