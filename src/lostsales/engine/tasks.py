"""What a worker computes for each kind of case."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lostsales.engine.case import Case, Record
from lostsales.exact.plain.solver import PlainSolver
from lostsales.model.classic import is_plain
from lostsales.model.system import System
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import evaluate_policy, resolved
from lostsales.solving.levels import solve_system
from lostsales.solving.optimum import solve_optimum
from lostsales.solving.recipes.level import choose_level, cost_of_level
from lostsales.solving.recipes.min_max import MinMaxRecipe
from lostsales.solving.solution import Solution
from lostsales.support.errors import InputError, TooLargeError
from lostsales.support.user_code import MissingError, in_users_terms
from lostsales.theory.bounds import bounds

_MAP_SIDE = 60


def _is_exact(evaluation: Evaluation) -> bool:
    return "simulation" not in (evaluation.method, evaluation.tuned_by)


def _solve(case: Case) -> Record:
    system = case.system
    optimum = Solution(**case.optimum) if case.optimum else None
    solution, theory = solve_system(system, case.accuracy, case.resources, optimum), {}
    try:
        theory = _theory(system) if system.is_plain else {}
    except TooLargeError as error:
        solution = solution.noting(f"The paper's bounds are left out: {error}.")
    second = solution.newsvendor_method if system.is_plain else solution.rule_method
    methods = {solution.optimal_method, solution.best_method, second}
    if system.model.decision_names != ("order",):  # which has no levels
        methods = {solution.optimal_method}
    if not solution.limits_proved and case.model:  # higher limits might allow a wider solve
        methods.add("within limits")
    methods |= {solution.best_tuned_by or "exact", solution.rule_tuned_by or "exact"}
    return {"solution": vars(solution), "theory": theory, "exact": methods == {"exact"}}


def _theory(system: System) -> dict[str, float]:
    found = bounds(system)
    return {
        "level_lower": found.level_lower,
        "level_upper": found.level_upper,
        "theory_optimal_lower": found.optimal_lower,
        "theory_optimal_upper": found.optimal_upper,
        "ratio_bound": found.ratio_bound,
    }


def _policy(case: Case) -> Record:
    system = case.system
    policy = resolved(case.argument, system.model, case.policy_code)
    evaluation = evaluate_policy(system, policy, case.accuracy, case.resources)
    return {"evaluation": vars(evaluation), "exact": _is_exact(evaluation)}


def _orders(case: Case) -> Record:
    """The optimal order by stock on hand (rows) and by the one order on its way."""
    model = case.system.model
    assert is_plain(model)
    orders = PlainSolver(model, None, case.resources).solve(needs_policy=True).orders
    assert orders is not None
    on_hand, newest = (
        np.unique(np.linspace(0, model.fractile(periods), _MAP_SIDE).round().astype(np.int64))
        for periods in (model.lead_time + 1, 1)
    )
    states = np.zeros((len(on_hand), len(newest), model.lead_time), np.int64)
    states[:, :, 0] += on_hand[:, None]
    states[:, :, -1] += newest
    table = orders(states.reshape(-1, model.lead_time)).reshape(states.shape[:2])
    return {
        "on_hand": on_hand.tolist(),
        "newest": newest.tolist(),
        "orders": table.tolist(),
        "exact": True,
    }


def _plan(case: Case) -> Record:
    """An item's level, beside the textbook's.

    The argument is that level and any fill rate. For a min-max rule, the textbook's maximum and the
    lead time's fraction of a period follow.
    """
    (textbook_level, fill_rate, *min_max), system = case.argument, case.system
    options, fraction = (case.accuracy, case.resources), 0
    if min_max:
        textbook_maximum, fraction = min_max
        try:
            recipe = MinMaxRecipe(system, fraction, *options)
            chosen = recipe.cheapest() if fill_rate is None else recipe.for_fill_rate(fill_rate)
            textbook = recipe.cost_of(textbook_level - 1, textbook_maximum)
        except TooLargeError as error:  # its advice is about limits that a plan does not have
            raise InputError(
                "its orders last too long, or its stock-outs are too rare, to find a long-run "
                "cost; check its terms, or use --forecast"
            ) from error
    else:
        chosen = textbook = choose_level(system, fill_rate, *options)
        if chosen.parameters["level"] != textbook_level:
            textbook = cost_of_level(system, textbook_level, *options)
    if fill_rate is None and not fraction and chosen.method != "coarse simulation":
        rough = replace(case.accuracy, tolerance=1e-5 * chosen.cost or None)
        chosen = solve_optimum(system, rough, case.resources).with_gap(chosen)
    kept = (
        "half_width",
        "fill_rate",
        "fill_rate_half_width",
        "mean_stock",
        "gap_pct",
        "gap_bound_pct",
        "waste_share",
    )
    return {
        **chosen.parameters,
        "expected_cost": chosen.cost,
        "method": chosen.tuned_by
        if chosen.method == "exact" and chosen.tuned_by
        else chosen.method,
        **{key: getattr(chosen, key) for key in kept},
        **{
            f"textbook_{key}": getattr(textbook, key) for key in ("cost", "half_width", "fill_rate")
        },
        "exact": False,  # the limits decide which parts are
    }


_KINDS: dict[str, Callable[[Case], dict[str, Any]]] = {
    "solve": _solve,
    "policy": _policy,
    "orders": _orders,
    "plan": _plan,
}


def compute(case: Case) -> Record:
    """The case's result. One that cannot be had holds its reason under "error"."""
    try:
        with in_users_terms():
            return _KINDS[case.kind](case)
    except MissingError as error:  # which is not kept, so that the next run tries again
        return {"error": str(error), "crash": ""}
    except InputError as error:
        return {"error": str(error), "exact": False}
