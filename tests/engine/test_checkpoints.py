"""A solve that is cut short at any sweep ends as an undisturbed one does."""

from contextlib import suppress

import pytest

from lostsales import System
from lostsales.cli import main, systems
from lostsales.engine.checkpoint import Checkpoints
from lostsales.engine.cluster_settings import ClusterSettings
from lostsales.exact.plain.solver import PlainSolver
from lostsales.model.resources import Resources

SYSTEM = System("geometric:mean=3", 7, 4).model


class StopsOften(Checkpoints):
    def __init__(self, folder, sweeps):
        super().__init__(folder, seconds=0)
        self.left, self.told = sweeps, []
        self.tell = self.told.append

    def report(self, progress):
        self.left -= "lead time 7" in progress.label
        if self.left == 0:
            raise KeyboardInterrupt


def solved(monitor):
    return PlainSolver(SYSTEM, 1e-8, Resources(monitor=monitor)).solve(direct_seconds=0)


def test_a_ladder_resumes_on_any_rung(tmp_path):
    expected, found, attempts = solved(Checkpoints(None, 0)), None, 0
    while found is None and attempts < 40:
        attempts += 1
        with suppress(KeyboardInterrupt):
            found = solved(StopsOften(tmp_path, 30))
    assert attempts > 3
    assert (found.bracket, found.sweeps) == (expected.bracket, expected.sweeps)


def test_a_damaged_checkpoint_is_reported_and_solved_again(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        solved(StopsOften(tmp_path, 5))
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:200])
    monitor = StopsOften(tmp_path, -1)
    monitor.save = lambda *_: None
    assert solved(monitor).bracket == solved(Checkpoints(None, 0)).bracket
    assert "damaged" in monitor.told[0]


def test_a_solve_goes_on_where_no_checkpoint_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    monitor = StopsOften(tmp_path / "file" / "folder", -1)
    assert solved(monitor).bracket.width <= 1e-8
    assert len(monitor.told) == 1 and "without checkpoints" in monitor.told[0]


def test_the_command_resumes_and_then_clears_up(tmp_path, monkeypatch):
    def stop(_, progress):
        if progress.sweep >= 5:
            raise KeyboardInterrupt

    told = []
    command = "solve --demand poisson:mean=5 --lead-time 5 --penalty 9 --only optimal --checkpoints"
    monkeypatch.setattr(ClusterSettings, "checkpoint_seconds", 0)
    monkeypatch.setattr(systems._Terminal, "tell", told.append)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(systems._Terminal, "report", stop)
        main.run([*command.split(), str(tmp_path)])
    main.run([*command.split(), str(tmp_path)])
    assert told == ["resuming from a checkpoint at sweep 4"] and not list(tmp_path.iterdir())
