"""The calls that make up the Python interface."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, overload

from lostsales.exact.plain.order_up_to import on_hand_chances
from lostsales.exact.solvers import solver_for
from lostsales.model.classic import is_plain
from lostsales.model.definition import Model
from lostsales.model.options import listing_options, read_options
from lostsales.model.system import System, as_given, checked_system
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import Policy, evaluate_policy, read_policy, tune_policy
from lostsales.policies.family import families
from lostsales.policies.own.agent import Agent, can_predict
from lostsales.policies.tuned_policy import TunedPolicy
from lostsales.solving.comparing import compare_policies, evaluate_named
from lostsales.solving.comparison import Comparison
from lostsales.solving.compile_ahead import compiling_ahead
from lostsales.solving.levels import solve_system
from lostsales.solving.optimal_policy import OptimalPolicy
from lostsales.solving.optimum import solve_optimum
from lostsales.solving.solution import Solution
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError


@listing_options
def solve(system: System | Model, only: str | None = None, **options: Any) -> Solution:
    """The optimal cost with its bounds, the best order-up-to level and the newsvendor level.

    Where the optimum does not fit the limits, the result is a bracket and says so. With
    `only="optimal"` the levels are left out, and such a case raises TooLargeError instead.
    Under order rules or a cycle, the best simple rule takes the newsvendor level's place.

    >>> result = solve(System("poisson:mean=5", lead_time=2, penalty=9))
    >>> round(result.optimal_cost, 2), result.best_level, round(result.best_cost, 2)
    (6.09, 19, 6.32)
    """
    accuracy, resources = read_options(options)
    if only is None:
        return solve_system(checked_system(system), accuracy, resources)
    checks.one_of("value of only", only, ["optimal"])
    return solve_optimum(checked_system(system), accuracy, resources, or_bracket=False)


@listing_options
def optimal_policy(system: System | Model, **options: Any) -> OptimalPolicy:
    """The optimal policy. Raises TooLargeError where it does not fit the limits.

    >>> policy = optimal_policy(System("poisson:mean=5", lead_time=2, penalty=9))
    >>> policy((0, 0)), policy((10, 5))
    (7, 4)
    """
    accuracy, resources = read_options(options)
    checked = checked_system(system)
    optimum = solver_for(checked.model, accuracy.tolerance, resources).solve(needs_policy=True)
    lower, upper = sorted(optimum.bracket)
    bounds = (optimum.bracket.middle, lower, upper)
    return OptimalPolicy(as_given(checked), *bounds, optimum.orders, not optimum.unproved_limits)


@listing_options
def tuned_policy(system: System | Model, spec: str, **options: Any) -> TunedPolicy:
    """A family's policy as a function of the state. Parameters left out of the spec are tuned.

    >>> policy = tuned_policy(System("poisson:mean=5", lead_time=2, penalty=9), "base_stock")
    >>> policy.spec, policy((10, 5))
    ('base_stock:level=19', 4)
    """
    return tune_policy(checked_system(system), spec, *read_options(options))


def _is_a_policy(policy: Any) -> bool:
    return isinstance(policy, str) or callable(policy) or can_predict(policy)


def _runnable(policy: Any) -> Any:
    if isinstance(policy, str) or not _is_a_policy(policy):
        read_policy(policy)
    return policy


def _named(policies: Any) -> list[tuple[str | None, Policy]]:
    """Each policy with the user's name for it, all checked before any is run."""
    if isinstance(policies, Mapping):
        for name in policies:
            if not (isinstance(name, str) and name):
                raise InputError(
                    f"a policy's name is {checks.shown(name)}; give a dict from names to policies, "
                    "and a table of orders as a function"
                )
        return [(name, _runnable(policy)) for name, policy in policies.items()]
    several = isinstance(policies, Iterable) and not _is_a_policy(policies)
    return [(None, _runnable(policy)) for policy in (policies if several else [policies])]


@overload
def evaluate(
    system: System | Model, policy: Mapping[str, Policy], **options: Any
) -> dict[str, Evaluation]: ...
@overload
def evaluate(
    system: System | Model, policy: str | Callable[..., Any] | Agent, **options: Any
) -> Evaluation: ...
@listing_options
def evaluate(
    system: System | Model, policy: Policy, **options: Any
) -> Evaluation | dict[str, Evaluation]:
    """The long-run cost of a policy, or of each in a dict of named policies.

    A policy is a spec, whose missing parameters are tuned; "optimal"; a function of the state; or
    an agent whose `predict` returns (actions, state).

    >>> system = System("poisson:mean=5", lead_time=2, penalty=9)
    >>> evaluate(system, "base_stock").parameters
    {'level': 19}
    >>> round(evaluate(system, lambda state: max(20 - sum(state), 0)).cost, 2)
    6.55
    """
    checked, limits = checked_system(system), read_options(options)
    if not isinstance(policy, Mapping):
        return evaluate_policy(checked, _runnable(policy), *limits)
    return {str(name): evaluate_named(checked, name, one, *limits) for name, one in _named(policy)}


@listing_options
def compare(
    system: System | Model,
    policies: Iterable[Policy] | Mapping[str, Policy] | None = None,
    **options: Any,
) -> Comparison:
    """Each policy's cost, its gap to the optimum and its difference from the others.

    Policies are as in `evaluate`, in a list or a dict. Default: each family that suits, tuned.
    """
    checked = checked_system(system)
    accuracy, resources = read_options(options)
    if policies is not None:
        return compare_policies(checked, _named(policies), accuracy, resources)
    usual = [spec for family in families().values() for spec in family.usual_specs(checked.model)]
    with compiling_ahead(checked, resources):
        return compare_policies(checked, _named(usual), accuracy, resources)


@listing_options
def on_hand_distribution(system: System | Model, level: float, **options: Any) -> Floats:
    """Under an order-up-to level, the long-run chance of 0, 1, … units on hand after the arrival.

    For continuous demand, entry k is the chance of k steps.
    """
    checked = checked_system(system)
    units = checked.to_units("level", level)
    if not is_plain(checked.model):
        raise InputError(
            "the distribution is for the plain model; give a System without order rules, a cycle "
            "or other keywords"
        )
    return on_hand_chances(checked.model, units, read_options(options)[1])
