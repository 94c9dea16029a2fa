"""The fast kernels agree with the model's one definition, and no keyword goes unhandled."""

import dataclasses

import naive
import numpy as np
import pytest
from helpers import ruled_system
from own_models import Classic

from lostsales import InputError, System, evaluate, solve
from lostsales.cli.parser import build_parser
from lostsales.engine.case import Case
from lostsales.exact.listed.solver import ListedSolver
from lostsales.exact.ruled.limit import position_limit
from lostsales.exact.solvers import solver_for
from lostsales.model.accuracy import Accuracy
from lostsales.model.classic import ClassicModel, is_plain
from lostsales.model.keywords import KEYWORDS
from lostsales.model.resources import Resources
from lostsales.model.system import MODELS
from lostsales.policies.families.base_stock import BaseStock
from lostsales.policies.family import Family
from lostsales.study.experiment import read_experiment


def test_each_field_of_a_system_has_a_model_that_handles_it():
    names = {field.name for field in dataclasses.fields(System) if field.init}
    handled = {name for model in MODELS for name in model.handles}
    assert names - {"demand", "lead_time", "penalty", "holding", "step"} == set(KEYWORDS)
    assert handled == {*KEYWORDS, "lead_time_chances"}


VALUES = {"freshest": 0.5, "discount": 0.5, "in_order": True, "maximum_order": 2}
NEEDS = {
    "waste": {"shelf_life": 2},
    "freshest": {"shelf_life": 2},
    "in_order": {"lead_time": "pmf:0,0.3,0.3,0.4"},
}


@pytest.mark.parametrize("name", KEYWORDS)
def test_each_keyword_reaches_the_cost_the_flags_the_grid_and_the_store(name):
    grid = {"demand": "poisson:mean=2", "lead_time": 1, "penalty": 9}
    value, terms = VALUES.get(name, 3), grid | NEEDS.get(name, {})
    usual, other = (solve(System(**terms, **more), "optimal") for more in ({}, {name: value}))
    assert abs(other.optimal_cost - usual.optimal_cost) > 1e-3
    flags = f"solve --demand x --lead-time 1 --penalty 9 --{name.replace('_', '-')} {value}"
    assert getattr(build_parser().parse_args(flags.split()), name) == str(value)
    cases = read_experiment("a", grid | {name: [KEYWORDS[name].default, value]}, {}).cases()
    without = Case("solve", "poisson:mean=2", 1, 9.0, 1.0, None, None, Accuracy(), Resources())
    (changed,) = (case for case in cases if case.key != without.key)
    assert len(cases) == 2 and changed.system == System(**grid, **{name: value})


def test_a_field_that_no_model_handles_is_refused_and_not_ignored():
    @dataclasses.dataclass(frozen=True, repr=False)
    class Extended(System):
        theft: float = dataclasses.field(default=0.0, kw_only=True)

    assert Extended("poisson:mean=2", 1, 9).is_plain
    with pytest.raises(InputError, match="no model handles theft"):
        Extended("poisson:mean=2", 1, 9, theft=0.1)


class Capped(ClassicModel):
    """The classic model's own step, with a limit on the position so that it can be listed."""

    def largest_orders(self, states):
        return self.maximum_order - states.sum(axis=1)


def random_system(seed):
    if seed % 2:
        return ruled_system(*naive.random_ruled_system(seed))
    rng = np.random.default_rng(seed)
    demand = rng.choice(["poisson", "geometric"]) + f":mean={rng.uniform(0.2, 2):.2f}"
    return System(str(demand), rng.integers(0, 4), rng.uniform(1, 20), rng.uniform(0.5, 2))


@pytest.mark.parametrize("seed", range(40))
def test_the_fast_solvers_agree_with_the_generic_one(seed):
    model = random_system(seed).model
    limit = 2 + (model.fractile(model.lead_time + 1) if is_plain(model) else position_limit(model))
    terms = (model.demand, model.lead_time, model.penalty, model.holding, model.rules)
    solver = ListedSolver(Capped(*terms, maximum_order=limit), 1e-7, Resources())
    generic, fast = solver.solve().bracket, solver_for(model, 1e-7, Resources()).solve().bracket
    assert isinstance(solver, ListedSolver) and generic.within(fast).width >= -1e-12


@pytest.mark.parametrize("seed", range(0, 40, 2))
def test_the_fast_chain_of_a_level_agrees_with_the_generic_one(seed):
    family = BaseStock(model := random_system(seed).model)
    level = model.fractile(model.lead_time + 1)
    fast, generic = (
        kind.exact(family, 1e-7, Resources(), level=level) for kind in (BaseStock, Family)
    )
    assert generic.cost.within(fast.cost).width >= -1e-12
    assert generic.means()[:2] == pytest.approx(fast.means()[:2], abs=1e-6)


@pytest.mark.parametrize("seed", range(1, 20, 2))
def test_the_classic_model_written_by_a_user_has_the_same_costs(seed):
    system = random_system(seed)
    limit = position_limit(system.model) + 12
    terms = (system.demand, system.lead_time, system.penalty, system.holding)
    own = Classic(*terms, limit, **vars(system.rules))
    for policy in ("optimal", "base_stock:level=4"):
        assert evaluate(own, policy).cost == pytest.approx(evaluate(system, policy).cost, rel=3e-6)


@pytest.mark.parametrize("lead_time", range(4))
def test_the_classic_step_loses_no_unit(lead_time):
    dynamics, rng = System("poisson:mean=2", lead_time, 9).model.dynamics, np.random.default_rng(0)
    for _ in range(50):
        state, (order, demand) = rng.integers(5, size=max(lead_time, 1)), rng.integers(7, size=2)
        following, counts = dynamics.step(state, order, demand)
        assert following.sum() == state.sum() + order - demand + counts.lost
        assert counts.held - counts.lost == state[0] + order * (lead_time == 0) - demand
        assert min(counts.held, counts.lost) == 0 and (lead_time < 2 or following[-1] == order)
