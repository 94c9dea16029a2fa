"""How cases are packed into jobs and tasks."""

import itertools
from unittest.mock import Mock

import pytest
from helpers import experiment

from lostsales import InputError
from lostsales.engine import dispatch, jobs, work
from lostsales.engine.engine import Engine
from lostsales.engine.progress import Pace, case_bar
from lostsales.model.monitor import Progress


def test_shards_are_balanced_and_a_heavy_case_has_its_own():
    light = experiment(
        demand="poisson:mean=5", lead_time=[1, 2, 3, 4], penalty=list(range(1, 60))
    ).cases()
    heavy = experiment(demand="poisson:mean=5", lead_time=8, penalty=19).cases()
    shards = list(work.shards(light + heavy, 1.0, 8).values())
    assert sorted(case.key for shard in shards for case in shard.cases) == sorted(
        case.key for case in light + heavy
    )
    assert (shards[0].cases, shards[0].threads) == (heavy, 8)
    assert shards[0].mem_mb > 1600 > shards[1].mem_mb and shards[0].minutes >= shards[1].minutes
    loads = [sum(work.estimate(case).seconds for case in shard.cases) for shard in shards[1:]]
    assert len(loads) > 1 and max(loads) < 1.1 * min(loads)


@pytest.mark.parametrize(
    ("demand", "lead_time"), [("poisson:mean=100", 10), ("normal:mean=100,sd=20", 5)]
)
def test_a_job_has_time_and_memory_for_the_solves_of_a_bracket(demand, lead_time):
    cases = experiment(
        demand=demand, lead_time=lead_time, penalty=19, bracket_seconds=600, max_memory="4GB"
    ).cases()
    (job,) = work.shards(cases, 60, 1).values()
    assert job.minutes > 4 * 2 * 10 and job.mem_mb > 4000


def test_a_brief_bracket_leaves_the_other_cores_to_other_cases():
    cases = experiment(demand="poisson:mean=100", lead_time=10, penalty=[9, 19]).cases()
    assert [batch.heavy for batch in work.batches(cases)] == [False, False]


def test_tasks_never_run_together_past_the_memory_limit(monkeypatch):
    loads, submit = [], dispatch.Dispatcher._submit

    def watched(self, batch):
        sent = submit(self, batch)
        loads.append([ran.batch.memory for ran in self._running.values()])
        return sent

    monkeypatch.setattr(dispatch.Dispatcher, "_submit", watched)
    monkeypatch.setattr(work, "BATCH_SECONDS", 0)
    cases = experiment(
        demand="poisson:mean=5", lead_time=[1, 4], penalty=[4, 9, 19, 39], max_memory="10MB"
    ).cases()
    Engine(cores=4, may_spawn=False).run("a", cases)
    assert max(map(len, loads)) > 1 and 5e6 < max(map(sum, loads)) <= 10e6


def test_only_a_long_iteration_shows_its_progress(monkeypatch):
    clock, pace = itertools.count(), Pace(10)
    monkeypatch.setattr("lostsales.engine.progress.time.monotonic", lambda: next(clock))

    def shown(sweeps):
        return [n for n in range(sweeps) if pace.is_due(Progress("a", n, 0, 1, None))]

    assert [shown(9), shown(9), shown(25)] == [[], [], [10, 20]]


@pytest.mark.parametrize(("seconds", "shown"), [(9, False), (11, True)])
def test_only_a_long_run_puts_a_bar_in_its_log(seconds, shown, monkeypatch, capsys):
    clock = Mock(return_value=1000.0)
    monkeypatch.setattr("tqdm.std.time", clock)
    with case_bar("a", 1, shown=True) as bar:
        clock.return_value += seconds
        bar.update()
    assert ("1/1" in capsys.readouterr().err) == shown


def test_jobs_that_end_are_replaced_while_work_gets_done(monkeypatch):
    monkeypatch.setattr(jobs, "_GRACE_SECONDS", -1)
    cluster = Mock(worker_spec={"job": {"group": ["-0", "-1"]}, "queued": {}})
    keeper = jobs.JobKeeper(cluster, 2)
    for done in range(20):
        keeper.tend({"job-1"}, done)
    assert cluster.sync.call_args.args == (cluster.scale_down, ["job"])
    assert cluster.scale.call_count == 20
    with pytest.raises(InputError, match="raise the walltime"):
        for _ in range(7):
            keeper.tend({"job-1"}, "stuck")
