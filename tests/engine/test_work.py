"""How cases are packed into jobs and tasks."""

from helpers import experiment

from lostsales.engine import dispatch, work
from lostsales.engine.engine import Engine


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
    assert shards[0].mem_mb > 3200 > shards[1].mem_mb and shards[0].minutes >= shards[1].minutes
    loads = [sum(work.estimate(case).seconds for case in shard.cases) for shard in shards[1:]]
    assert len(loads) > 1 and max(loads) < 1.1 * min(loads)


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
    Engine(cores=4).run("a", cases)
    assert max(map(len, loads)) > 1 and 5e6 < max(map(sum, loads)) <= 10e6
