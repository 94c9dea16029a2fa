"""Each way in which a model can be wrong gets one clear error, from whatever runs it."""

import math
from fractions import Fraction
from random import randint

import gymnasium
import numba
import numpy as np
import pytest

from lostsales import Counts, InputError, Model, evaluate, solve


class Right(Model):
    demand, penalty, maximum_order, label = "poisson:mean=2", 9, 6, "text"

    def state_limits(self):
        return {"on_hand": 6}

    def step(self, state, order, demand):
        left = max(state[0] - demand, 0)
        return (min(left + order, 6),), Counts(lost=max(demand - state[0], 0), held=left)


def changed(**members):
    return type("Mine", (Right,), members)()


def with_event(chances):
    def step(self, state, order, demand, late):
        return state, Counts()

    return changed(events=lambda self: {"late": chances}, step=step)


@numba.njit
def coin():
    return randint(0, 1)


def helper(amount):
    return Fraction(amount).numerator


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (with_event([0.5, 0.4]), "the event 'late': the chances add up to 0.9"),
        (with_event([1.5, -0.5]), "a chance is -0.5"),
        (with_event([math.nan, 1]), "a chance is nan"),
        (
            with_event(lambda order: [0.5, 0.5 + (order == 3)]),
            "where order is 3: the chances add up to 2",
        ),
        (with_event({0: 0.5, 2: 0.2}), "the event 'late': the pmf sums to 0.7"),
        (with_event(lambda ordre: [1]), "unknown parameter 'ordre'; did you mean 'order'"),
        (with_event("gamma:mean=2,sd=1"), "whole numbers"),
        (
            changed(events=lambda self: {"late": [1]}),
            r"let it take \(self, state, order, demand, late\)",
        ),
        (changed(demand=[0.5, 0.6]), "sums to 1.1"),
        (changed(demand="normal:mean=9,sd=1"), "continuous"),
        (
            changed(state_limits=lambda self: {"on_hand": math.inf}),
            "limit of on_hand is inf.*unbounded",
        ),
        (changed(state_limits=lambda self: [6]), "name and largest value"),
        (changed(maximum_order=None), "maximum_order is missing.*unbounded"),
        (changed(penalty=None), "penalty is missing"),
        (changed(waste=-1), "waste is -1"),
        (changed(not_stock=["onhand"]), "did you mean 'on_hand'"),
        (
            changed(largest_order=lambda self, state: 3 - state[0] * 2),
            r"\(on_hand 2\), largest_order is -1",
        ),
        (
            changed(step=lambda self, state, order, demand: (order, Counts())),
            "a number for each of: on_hand",
        ),
        (
            changed(step=lambda self, state, order, demand: ((0, 0), Counts())),
            "a number for each of",
        ),
        (
            changed(step=lambda self, state, order, demand: (state, 3.0)),
            "the next state and its Counts",
        ),
        (changed(step=lambda self, state, order, demand: ((order / 2,), Counts())), "becomes 0.5"),
        (
            changed(step=lambda self, state, order, demand: (state, Counts(held=2 - demand))),
            "counts -1 as held",
        ),
        (
            changed(step=lambda self, state, order, demand: ((state[order],), Counts())),
            "order 1.*IndexError",
        ),
        (
            changed(step=lambda self, state, order, demand: (state, Counts(len(self.label)))),
            "cannot compile.*label",
        ),
        (
            changed(step=lambda self, state, order, demand: (state, Counts(helper(1)))),
            "cannot compile step.*Fraction",
        ),
        (
            changed(step=lambda self, s, q, d: ((np.random.binomial(q, 0.5),), Counts())),
            "draws random",
        ),
        (changed(step=lambda self, s, q, d: ((coin(),), Counts())), "coin draws random"),
        (Right, r"give Right\(...\)"),
    ],
)
def test_a_wrong_definition(model, said):
    with pytest.raises(InputError, match=said) as raised:
        solve(model)
    assert len(str(raised.value)) < 400 and "\n" not in str(raised.value)


def played(model):
    env = gymnasium.make("lostsales/LostSales-v0", system=model)
    env.reset(seed=0)
    for _ in range(100):
        env.step(6)


def test_a_step_that_leaves_the_states_is_caught_wherever_it_runs():
    def step(self, state, order, demand):
        return (max(state[0] - demand, 0) + order,), Counts()

    said = r"Mine: in the state \(on_hand \d\) with order \d, demand \d, step leaves the states"
    for use in (
        solve,
        played,
        lambda model: evaluate(model, "base_stock:level=12", method="exact"),
        lambda model: evaluate(model, "base_stock:level=12", method="simulation"),
    ):
        with pytest.raises(
            InputError,
            match=said,
        ):
            use(changed(step=step))
