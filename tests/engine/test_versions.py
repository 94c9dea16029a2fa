"""Which results survive an upgrade, a correction, or an edit to a policy."""

import sys

import pytest
from helpers import copy_of_the_source, experiment, run

from lostsales.engine import reuse, store
from lostsales.engine.engine import Engine
from lostsales.engine.versions import edits
from lostsales.support.hashes import code_hash


def test_the_shipped_code_is_recorded():
    # After an edit: python -m lostsales.engine.versions, and a correction if numbers change.
    assert edits() == {}


def test_only_what_code_does_changes_its_hash(tmp_path):
    def hashed(text):
        (path := tmp_path / f"{len(list(tmp_path.iterdir()))}.py").write_text(text)
        return code_hash(path)

    plain = hashed("def f(x):\n    return x + 1\n")
    assert hashed('def f(x):\r\n    """Doc."""\r\n    return (x +\r\n 1)  # one\r\n') == plain
    others = ("x + 2", "x + 1.0", "1 + x", "x - 1", "x + True")
    assert len({plain, *(hashed(f"def f(x):\n    return {text}\n") for text in others)}) == 6


@pytest.fixture
def upgrade(monkeypatch):
    def to_a_later_release():
        for name in ("solver_version", "release"):
            monkeypatch.setattr(store, name, lambda: "later")

    return to_a_later_release


def test_a_later_version_reuses_exact_results_and_exact_optima(tmp_path, upgrade):
    exact = experiment(lead_time=2, penalty=9, policies=["myopic"]).cases()
    (simulated,) = experiment(lead_time=3, penalty=9, exact_seconds=0, precision=0.02).cases()
    *records, mixed = Engine(tmp_path).run("a", [*exact, simulated])
    upgrade()
    kept = store.Store(tmp_path)
    assert [kept.get(case)["exact"] for case in exact] == [True, True]
    assert kept.get(exact[1])["evaluation"]["cost"] == records[1]["evaluation"]["cost"]
    assert kept.get(simulated) is None
    (reseeded,) = experiment(lead_time=3, penalty=9, method="simulation", precision=0.02).cases()
    (again,) = Engine(tmp_path).run("a", [reseeded])
    assert again["solution"]["optimal_seconds"] == mixed["solution"]["optimal_seconds"]


def test_a_correction_retires_what_it_names_and_only_once(tmp_path, upgrade, monkeypatch):
    cases = experiment(penalty=9).cases()
    Engine(tmp_path).run("a", cases)
    upgrade()
    corrections = (*reuse.CORRECTIONS, lambda case, record: case.lead_time == 2)
    for module in (reuse, store):
        monkeypatch.setattr(module, "CORRECTIONS", corrections)
    kept = store.Store(tmp_path)
    assert [bool(kept.get(case)) for case in cases] == [True, False]
    assert kept.with_earlier_work(cases[1]).optimum is None
    Engine(tmp_path).run("a", cases)
    monkeypatch.setattr(store, "solver_version", lambda: "still later")
    assert all(map(store.Store(tmp_path).get, cases))


REUSED = """
import sys
from pathlib import Path
from lostsales.engine.store import Store
from lostsales.study.experiment import read_experiment
grid = {"demand": "poisson:mean=2", "lead_time": 1, "penalty": 9}
cases = read_experiment("a", {**grid, "policies": ["constant_order", "myopic"]}, {}).cases()
print(*(int(bool(Store(Path(sys.argv[1])).get(case))) for case in cases))
"""


def test_an_edited_policy_gets_fresh_numbers_and_the_rest_are_kept(tmp_path):
    cases = experiment(lead_time=1, penalty=9, policies=["constant_order", "myopic"]).cases()
    Engine(tmp_path / "store").run("a", cases)
    source, own_source = copy_of_the_source(tmp_path)
    for module, edit, reused in [
        ("families/myopic.py", "# a comment", "1 1 1"),
        ("projection.py", "EDITED = True", "1 1 0"),
        ("families/constant_order.py", "EDITED = True", "1 0 0"),
    ]:
        with (source / "policies" / module).open("a") as file:
            file.write(edit + "\n")
        done = run(sys.executable, "-c", REUSED, tmp_path / "store", **own_source)
        assert done.stdout.strip() == reused
