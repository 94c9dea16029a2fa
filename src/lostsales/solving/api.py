"""The calls that make up the Python interface."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, overload

from lostsales.exact.plain.order_up_to import on_hand_chances
from lostsales.exact.solvers import solver_for
from lostsales.model.checked import CheckedModel
from lostsales.model.classic import is_plain
from lostsales.model.definition import Model
from lostsales.model.options import listing_options, read_options
from lostsales.model.system import System, as_given, checked_system
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import Policy, evaluate_policy, resolved, tune_policy
from lostsales.policies.family import families
from lostsales.policies.own.agent import Agent, can_predict
from lostsales.policies.own.tunable import Tunable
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
    """Find a system's optimal cost, its best order-up-to level and its newsvendor level.

    If the optimum is too large for the limits, the result has a lower and an upper bound in its
    place, and `optimal_method` is "bracket". Outside the paper's model there is no newsvendor
    level, and the result has the best simple policy in its `rule` fields.

    Args:
        system: A `System`, or a `Model` of your own.
        only: Give "optimal" to find the exact optimum alone, with no levels and no bracket.

    Returns:
        A `Solution`.

    Raises:
        TooLargeError: With `only="optimal"`, if the optimum does not fit the limits.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> result = lostsales.solve(system)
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
    """Find the optimal policy: the best order in every state.

    Args:
        system: A `System`, or a `Model` of your own.

    Returns:
        An `OptimalPolicy`, which you call with a state.

    Raises:
        TooLargeError: If the optimum does not fit the limits.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> policy = lostsales.optimal_policy(system)
        >>> policy((10, 5))  # 10 units on hand, and 5 that arrive next period
        4
    """
    accuracy, resources = read_options(options)
    checked = checked_system(system)
    optimum = solver_for(checked.model, accuracy.tolerance, resources).solve(needs_policy=True)
    lower, upper = sorted(optimum.bracket)
    bounds = (optimum.bracket.middle, lower, upper)
    return OptimalPolicy(as_given(checked), *bounds, optimum.orders, optimum.limits_proved)


@listing_options
def tuned_policy(system: System | Model, spec: str | Tunable, **options: Any) -> TunedPolicy:
    """Tune a family of policies, and return the best one as a function of the state.

    Args:
        system: A `System`, or a `Model` of your own.
        spec: The family's name, with any parameters that are to stay fixed, as in
            "capped_base_stock:cap=6". The other parameters are tuned. It may also be a `tunable`
            function.

    Returns:
        A `TunedPolicy`, which you call with a state.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> policy = lostsales.tuned_policy(system, "base_stock")
        >>> policy.spec, policy((10, 5))
        ('base_stock:level=19', 4)
    """
    return tune_policy(checked_system(system), spec, *read_options(options))


def _is_a_policy(policy: Any) -> bool:
    return isinstance(policy, str) or callable(policy) or can_predict(policy)


def _named(policies: Any, model: CheckedModel) -> list[tuple[str | None, Policy]]:
    """Each policy with the user's name for it, all checked before any is run."""
    if isinstance(policies, Mapping):
        for name in policies:
            if not (isinstance(name, str) and name):
                raise InputError(
                    f"a policy's name is {checks.shown(name)}; give a dict from names to policies, "
                    "and a table of orders as a function"
                )
        return [(name, resolved(policy, model)) for name, policy in policies.items()]
    several = isinstance(policies, Iterable) and not _is_a_policy(policies)
    return [(None, resolved(policy, model)) for policy in (policies if several else [policies])]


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
    """Find the long-run cost of a policy: exactly if that fits the limits, or else by simulation.

    Args:
        system: A `System`, or a `Model` of your own.
        policy: A spec such as "base_stock:level=20", whose missing parameters are tuned; "optimal";
            a function from a state to an order, which may be `tunable`; its place in a file, as in
            "paper.py:mine"; or a trained agent whose `predict` returns (actions, state).
            It may also be a dict of these, by name.

    Returns:
        An `Evaluation`. For a dict of policies, a dict of evaluations by the same names.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> lostsales.evaluate(system, "base_stock").parameters
        {'level': 19}
        >>> found = lostsales.evaluate(system, lambda state: max(20 - sum(state), 0))
        >>> round(found.cost, 2), found.method
        (6.55, 'exact')
    """
    checked, limits = checked_system(system), read_options(options)
    if not isinstance(policy, Mapping):
        return evaluate_policy(checked, policy, *limits)
    return {
        str(name): evaluate_named(checked, name, one, *limits)
        for name, one in _named(policy, checked.model)
    }


@listing_options
def compare(
    system: System | Model,
    policies: Iterable[Policy] | Mapping[str, Policy] | None = None,
    **options: Any,
) -> Comparison:
    """Find each policy's cost, its gap to the optimum, and its difference from the others.

    Args:
        system: A `System`, or a `Model` of your own.
        policies: A list of policies, or a dict of them by name. Each is as in `evaluate`. By
            default, every family that suits the system is tuned.

    Returns:
        A `Comparison`, with the cheapest policy first.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> found = lostsales.compare(system, ["base_stock", "capped_base_stock"])
        >>> [(policy.spec, round(policy.gap_pct, 1)) for policy in found.policies]
        [('capped_base_stock:level=19,cap=6', 0.4), ('base_stock:level=19', 3.7)]
    """
    checked = checked_system(system)
    accuracy, resources = read_options(options)
    if policies is not None:
        return compare_policies(checked, _named(policies, checked.model), accuracy, resources)
    usual = [spec for family in families().values() for spec in family.usual_specs(checked.model)]
    if own := checked.model.policy_families:
        usual = [*own, *usual] if checked.model.decision_names == ("order",) else list(own)
    with compiling_ahead(checked, resources):
        return compare_policies(checked, _named(usual, checked.model), accuracy, resources)


@listing_options
def on_hand_distribution(system: System | Model, level: float, **options: Any) -> Floats:
    """Find the long-run distribution of the stock on hand under an order-up-to level.

    Args:
        system: A `System` of the paper's model, with no order rules, cycle or other keywords.
        level: The order-up-to level.

    Returns:
        An array whose entry k is the chance of k units on hand, just after the period's arrival.
        For continuous demand it is the chance of k steps.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=1", lead_time=1, penalty=9)
        >>> lostsales.on_hand_distribution(system, level=2).round(3)
        array([0.117, 0.442, 0.442])
    """
    checked = checked_system(system)
    units = checked.to_units("level", level)
    if not is_plain(checked.model):
        raise InputError(
            "the distribution is for the plain model; give a System without order rules, a cycle "
            "or other keywords"
        )
    return on_hand_chances(checked.model, units, read_options(options)[1])
