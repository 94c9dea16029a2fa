"""The calls that make up the Python interface.

Each takes `**options`: the fields of `Accuracy` (tolerance, precision, seed, method) and of
`Resources` (threads, max_memory, and the work limits).
"""

from collections.abc import Iterable
from typing import Any

from lostsales.exact.order_up_to import on_hand_chances
from lostsales.exact.ruled.solver import solver_for
from lostsales.model.options import read_options
from lostsales.model.system import System
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.evaluator import Policy, evaluate_policy, read_policy, tune_policy
from lostsales.policies.family import families
from lostsales.policies.optimal_policy import OptimalPolicy
from lostsales.policies.tuned_policy import TunedPolicy
from lostsales.solution import Comparison, Solution
from lostsales.solving.comparison import compare_policies
from lostsales.solving.levels import solve_system
from lostsales.solving.optimum import solve_optimum
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError


def _checked(system: Any) -> System:
    if not isinstance(system, System):
        raise InputError(
            f"system is {checks.shown(system)}; lost-sales costs need one period's demand, "
            "as in System('poisson:mean=5', lead_time=2, penalty=9)"
        )
    return system


def solve(system: System, only: str | None = None, **options: Any) -> Solution:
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
        return solve_system(_checked(system), accuracy, resources)
    checks.one_of("value of only", only, ["optimal"])
    return solve_optimum(_checked(system), accuracy, resources, or_bracket=False)


def optimal_policy(system: System, **options: Any) -> OptimalPolicy:
    """The optimal policy. Raises TooLargeError where it does not fit the limits.

    >>> policy = optimal_policy(System("poisson:mean=5", lead_time=2, penalty=9))
    >>> policy((0, 0)), policy((10, 5))
    (7, 4)
    """
    accuracy, resources = read_options(options)
    optimum = solver_for(_checked(system).lattice, accuracy.tolerance, resources).solve(
        needs_policy=True
    )
    lower, upper = sorted(optimum.bracket)
    return OptimalPolicy(system, optimum.bracket.middle, lower, upper, optimum.orders)


def tuned_policy(system: System, spec: str, **options: Any) -> TunedPolicy:
    """A family's policy as a function of the state. Parameters left out of the spec are tuned.

    >>> policy = tuned_policy(System("poisson:mean=5", lead_time=2, penalty=9), "base_stock")
    >>> policy.spec, policy((10, 5))
    ('base_stock:level=19', 4)
    """
    return tune_policy(_checked(system), spec, *read_options(options))


def _runnable(policy: Any) -> Any:
    if not callable(policy):
        read_policy(policy)
    return policy


def evaluate(system: System, policy: Policy, **options: Any) -> Evaluation:
    """The long-run cost of a policy: a spec, whose missing parameters are tuned, or a function.

    >>> system = System("poisson:mean=5", lead_time=2, penalty=9)
    >>> evaluate(system, "base_stock").parameters
    {'level': 19}
    >>> round(evaluate(system, lambda state: max(20 - sum(state), 0)).cost, 2)
    6.55
    """
    return evaluate_policy(_checked(system), _runnable(policy), *read_options(options))


def compare(system: System, policies: Iterable[Policy] | None = None, **options: Any) -> Comparison:
    """Each policy's cost and its gap to the optimum. Default: each family that suits, tuned."""
    if isinstance(policies, str) or callable(policies):
        policies = [policies]
    if policies is None:
        lattice = _checked(system).lattice
        policies = [spec for family in families().values() for spec in family.usual_specs(lattice)]
    chosen = list(map(_runnable, policies))
    return compare_policies(_checked(system), chosen, *read_options(options))


def on_hand_distribution(system: System, level: float, **options: Any) -> Floats:
    """Under an order-up-to level, the long-run chance of 0, 1, … units on hand after the arrival.

    For continuous demand, entry k is the chance of k steps.
    """
    units = _checked(system).to_units("level", level)
    if not system.is_plain:
        raise InputError(
            "the distribution is for the plain model; leave out order rules and cycles"
        )
    return on_hand_chances(system.lattice, units, read_options(options)[1])
