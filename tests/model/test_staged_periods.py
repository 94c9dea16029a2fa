"""Models with several decisions and stages, against published optima and a brute-force solver."""

import inspect
import itertools
import os
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from own_models import Classic, Stores, TwoSuppliers

import lostsales
from lostsales import Counts, InputError, Model
from lostsales.engine.checkpoint import Checkpoints
from lostsales.exact.generic import layers
from lostsales.exact.generic.solver import GenericSolver
from lostsales.gym import LostSalesEnv, LostSalesVectorEnv
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources

SMALL = TwoSuppliers("pmf:0.2,0.2,0.2,0.2,0.2", 2, penalty=95, holding=5, fast_cost=5, most=5)
DECISIONS = {"a": 2, "b": 1}
PERIODS = [  # what each stage takes
    [("a", "b"), ("e", "f")],
    [("a", 0), ("e", 0), ("b", 0), ("a", "f")],
    [("a", "e"), ("b", "e"), ("f", "b")],
    [("f", 0), ("b", "a"), ("e", "f")],
]


class Tabled(Model):
    """Its moves, costs and chances are random tables."""

    penalty = 0

    def __init__(self, seed, discount=1):
        rng, self.period = np.random.default_rng(seed), PERIODS[seed % len(PERIODS)]
        shape, self.discount = (len(self.period), 5, 3, 4, 4), discount
        self.xs, self.ys = rng.integers(-2, 3, shape), rng.integers(3, size=shape)
        self.fees, self.uses = rng.random(shape), rng.integers(3, size=shape)
        self.room = rng.integers(3, size=5)
        self.odds = rng.dirichlet(np.ones(4), (5, 3)) * (rng.random((5, 3, 4)) < 0.8) + [
            0,
            0,
            0.1,
            0,
        ]
        self.odds /= self.odds.sum(axis=2, keepdims=True)

    def state_limits(self):
        return {"x": (-2, 2), "y": 2}

    def decisions(self):
        return DECISIONS

    def largest_a(self, state):
        return self.room[state[0] + 2]

    def prices(self):
        return {"used": 0.7}

    def events(self):
        return {"e": lambda x, a: self.odds[x + 2, a], "f": [0.5, 0, 0.3, 0.2]}

    def stages(self):
        return [partial(self.move, k=k, u=u, v=v) for k, (u, v) in enumerate(self.period)]

    def move(self, state, k, u, v):
        at = (k, state[0] + 2, state[1], u, v)
        return (self.xs[at], self.ys[at]), Counts(cost=self.fees[at], used=self.uses[at])


def by_brute_force(model):
    """Value iteration over the whole tree of a period, which forgets nothing."""
    states = list(itertools.product(range(-2, 3), range(3)))

    def tree(k, state, known):
        if k == len(model.period):
            return lambda values: values[state]
        new = [name for name in "abef" if name in model.period[k] and name not in known]
        if not new:
            after, counts = model.move(state, k, *(known.get(n, n) for n in model.period[k]))
            rest, cost = tree(k + 1, after, known), counts.cost + 0.7 * counts.used
            return lambda values: cost + rest(values)
        name = new[0]
        chances = {"e": model.odds[state[0] + 2, known.get("a", 0)], "f": [0.5, 0, 0.3, 0.2]}
        if name in chances:
            parts = [
                (p, tree(k, state, known | {name: v})) for v, p in enumerate(chances[name]) if p
            ]
            return lambda values: sum(p * part(values) for p, part in parts)
        most = model.room[state[0] + 2] if name == "a" else 1
        options = [tree(k, state, known | {name: v}) for v in range(most + 1)]
        return lambda values: min(option(values) for option in options)

    trees, values = {state: tree(0, state, {}) for state in states}, dict.fromkeys(states, 0.0)
    for _ in range(150):
        later = {state: model.discount * value for state, value in values.items()}
        before, values = values, {s: (values[s] + trees[s](later)) / 2 for s in states}
    start = (0, 0)
    return 2 * (values[start] - before[start]) + (1 - model.discount) * before[start]


@pytest.mark.parametrize("seed", range(12))
def test_random_models_against_brute_force(seed):
    model = Tabled(seed, discount=0.5 if seed >= 8 else 1)
    policy = lostsales.optimal_policy(model, tolerance=1e-9)
    assert policy.cost == pytest.approx(by_brute_force(model), abs=1e-8)
    exact = lostsales.evaluate(model, policy, method="exact")
    assert exact.cost == pytest.approx(policy.cost, abs=1e-5) and exact.fill_rate is None
    assert exact.counts["cost"] + 0.7 * exact.counts["used"] == pytest.approx(exact.cost, abs=1e-4)
    simulated = lostsales.evaluate(model, policy, method="simulation", precision=0.01)
    assert abs(simulated.cost - exact.cost) <= 2 * simulated.half_width + 1e-6
    assert policy.to_frame()["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(4))
def test_a_hash_table_gives_what_a_bitmap_does(seed, monkeypatch):
    dense = lostsales.optimal_policy(Tabled(seed), tolerance=1e-9)
    monkeypatch.setattr(layers, "_BITMAP_SHARE", 0)
    sparse = lostsales.optimal_policy(Tabled(seed), tolerance=1e-9)
    assert sparse.cost == pytest.approx(dense.cost, abs=1e-9)


def test_a_state_that_is_too_wide_for_one_word():
    class Wide(Classic):
        def state_limits(self):
            return dict.fromkeys("abc", 10**9)

    terms = ("poisson:mean=1", 3, 9, 1, 8)
    wide, narrow = (lostsales.solve(kind(*terms), only="optimal") for kind in (Wide, Classic))
    assert wide.states == narrow.states == 165
    assert wide.optimal_cost == pytest.approx(narrow.optimal_cost, abs=1e-5)


def test_threads_leave_no_trace():
    model = Classic("poisson:mean=5", 4, 9, 1, 28)
    one, two = (lostsales.solve(model, only="optimal", threads=count) for count in (1, 2))
    assert (one.optimal_lower, one.optimal_upper) == (two.optimal_lower, two.optimal_upper)


def test_a_long_solve_reports_and_resumes(tmp_path):
    class Stopping(Checkpoints):
        def report(self, progress):
            reports.append(progress)
            if progress.label.startswith("optimum") and progress.sweep == stop:
                raise KeyboardInterrupt

    def solved(folder):
        model = OwnModel.of(Classic("poisson:mean=5", 4, 9, 1, 28))
        resources = Resources(monitor=Stopping(folder, 0))
        return GenericSolver(model, 1e-9, resources).solve(needs_policy=True)

    reports, stop = [], 0
    whole, reports, stop = solved(None), [], 3
    with pytest.raises(KeyboardInterrupt):
        solved(tmp_path)
    reports, stop = [], 0
    for resumed in (solved(tmp_path), solved(tmp_path)):  # the second finds it finished
        assert resumed.bracket.middle == pytest.approx(whole.bracket.middle, abs=1e-9)
        assert np.array_equal(resumed.orders.orders, whole.orders.orders)
    assert min(one.sweep for one in reports if one.label.startswith("optimum")) == 3


def test_dual_sourcing_is_short_and_has_the_published_optima():
    lines = inspect.getsource(TwoSuppliers).splitlines()
    assert len([line for line in lines if line.strip()]) < 25
    table = pd.read_csv(ROOT / "tests/data/dual_sourcing.csv")
    assert len(table) == 37
    for *terms, optimum in table.query("lead_time < 4").itertuples(index=False):
        found = lostsales.solve(TwoSuppliers(*terms), only="optimal")
        assert found.optimal_cost == pytest.approx(
            optimum, abs=2e-5 + found.optimal_upper - found.optimal_lower
        )


@pytest.mark.parametrize(("stores", "optimum"), [(1, 4.6585), (2, 8.9931)])
def test_a_warehouse_and_its_stores(stores, optimum):
    class Roomy(Stores):
        def decisions(self):
            return super().decisions() | {"order": 7 * self.stores}

    policy = lostsales.optimal_policy(model := Roomy(stores))
    assert policy.cost == pytest.approx(optimum, abs=2e-4)
    found = lostsales.evaluate(model, policy, method="exact")
    assert found.counts["sold"] == pytest.approx(3 * stores * found.fill_rate, rel=1e-5)
    lost = 3 * stores - found.counts["sold"]
    assert 9 * lost + found.mean_stock + found.counts["stored"] / 2 == pytest.approx(
        policy.cost, abs=2e-4
    )


def dual_index(state):
    fast = max(4 - state[0], 0)
    return min(max(7 - sum(state) - fast, 0), 5), fast


def test_a_policy_returns_a_tuple():
    exact = lostsales.evaluate(SMALL, dual_index, method="exact")
    simulated = lostsales.evaluate(SMALL, dual_index, method="simulation", precision=0.005)
    assert exact.cost == pytest.approx(simulated.cost, abs=2 * simulated.half_width)
    assert exact.cost == pytest.approx(
        5 * exact.mean_stock + 5 * exact.counts["expedited"], rel=1e-5
    )
    off = abs(simulated.counts["expedited"] - exact.counts["expedited"])
    assert off < 2 * simulated.count_half_widths["expedited"] and exact.fill_rate == 1


@pytest.mark.parametrize(
    ("policy", "said"),
    [
        ("base_stock", "base_stock places one order.*a tuple of slow and fast"),
        (
            lambda state: 3,
            r"returned 3 in the state \(0, 0\); this model needs a tuple \(slow, fast\)",
        ),
        (lambda state: (1, 2, 3), "needs a tuple"),
        (lambda state: (1, 6), "fast is at most 5"),
        (lambda state: (1, 0.5), "a whole number"),
    ],
)
def test_a_policy_that_does_not_fit_is_refused(policy, said):
    with pytest.raises(InputError, match=said):
        lostsales.evaluate(SMALL, policy)


def test_what_does_not_fit_is_left_out_with_the_reason():
    solution = lostsales.solve(SMALL)
    assert solution.best_level is None and "places one order" in " ".join(solution.notes)
    assert "base_stock(" not in (text := str(lostsales.compare(SMALL))) and "one order" in text
    assert "dual_index" in str(lostsales.compare(SMALL, [dual_index]))


@pytest.mark.parametrize("model", [SMALL, Tabled(1)])
def test_the_optimal_decisions_as_a_table_and_a_file(model, tmp_path):
    (policy := lostsales.optimal_policy(model)).save(path := tmp_path / "policy.npz")
    table, names = policy.to_frame(), list(model.decisions())
    assert list(table)[-4:] == [*names, "relative_value", "probability"]
    assert np.load(path)["format_version"] == 3
    states = table.iloc[:, :-4].to_numpy()
    loaded = lostsales.OptimalPolicy.load(path, model)
    assert loaded(states).tolist() == table[names].to_numpy().tolist()
    assert loaded(states[0]) == tuple(table[names].iloc[0])
    with pytest.raises(InputError):
        lostsales.OptimalPolicy.load(path, Stores(1))


@pytest.mark.parametrize(("model", "turns"), [(SMALL, 1), (Tabled(1), 2)])
def test_the_environments_take_several_decisions(model, turns):
    policy, sizes = lostsales.optimal_policy(model), [1 + v for v in model.decisions().values()]
    assert LostSalesEnv(model).action_space == gymnasium.spaces.MultiDiscrete(sizes)
    copies = LostSalesVectorEnv(model, 500)
    seen, costs = copies.reset(seed=1)[0], []
    for _ in range(60 * turns):
        seen, rewards, *_, info = copies.step(policy(seen))
        assert copies.observation_space.contains(seen)
        costs.append(-rewards.mean())
    assert turns * np.mean(costs[20 * turns :]) == pytest.approx(policy.cost, rel=0.02)
    assert {*model.decisions(), *model.prices()} <= set(info)


SCRIPT = """
import lostsales
from lostsales.model.own import machine_code
from helper import kept

class Shop(lostsales.Model):
    demand, penalty, maximum_order = (0.5, 0, 0.5), 9, 1
    def state_limits(self):
        return {"on_hand": 1}
    def step(self, state, order, demand):
        return (order,), lostsales.Counts(held=kept(state[0]), lost=1 - state[0])

built, written = [], machine_code._Writer.written
machine_code._Writer.written = lambda *arguments: built.append(1) or written(*arguments)
print(round(lostsales.solve(Shop(), only="optimal").optimal_cost, 4), len(built))
"""


def test_compiled_code_is_kept_until_its_source_changes(tmp_path):
    factor = 2 + int.from_bytes(os.urandom(4)) / 1e16  # so that no earlier run has compiled it

    def run(factor):
        (tmp_path / "helper.py").write_text(f"def kept(units):\n    return {factor!r} * units\n")
        (tmp_path / "shop.py").write_text(SCRIPT)
        command = [sys.executable, "-B", "shop.py"]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout

    assert [run(factor), run(factor), run(factor + 1)] == ["2.0 1\n", "2.0 0\n", "3.0 1\n"]


def test_the_example_of_two_suppliers_runs():
    command = [sys.executable, ROOT / "examples" / "two_suppliers.py"]
    assert "16.7698" in subprocess.run(command, capture_output=True, text=True, check=True).stdout
