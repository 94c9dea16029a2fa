"""Tune a policy and find its cost: exactly where that fits the limits, otherwise by simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.policies.custom import Custom, name_of
from lostsales.policies.family import Exact, Family, Kind, Parameters, families
from lostsales.simulation.simulator import Simulator
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError

Result = TypeVar("Result")
Policy = str | Callable[[Any], Any]

# Common random numbers cancel most noise in a difference, so tuning needs far shorter runs.
_TUNING_PRECISION = 4
_TUNING_WORK = 1 / 10
_TUNING_STREAM, _FRESH_STREAM = range(2)


@dataclass(frozen=True)
class Evaluation:
    """The long-run behaviour of one policy.

    Attributes:
        policy: The family's name, or the name of a user's function.
        parameters: As given or as tuned.
        cost: The average cost a period.
        half_width: The true cost is within this of `cost`: surely if `method` is "exact", and
            with 95% confidence if it is "simulation".
        fill_rate: The share of demand that is met.
        mean_stock: The mean stock left at the end of a period.
        tuned_by: The method that chose the parameters left out, if any were.
        gap_pct: The cost above the optimum, where `compare` has certified one.
        gap_bound_pct: The most that this gap can be, from the lower bound on the optimum.
    """

    policy: str
    parameters: dict[str, float]
    cost: float
    half_width: float
    method: str
    fill_rate: float
    mean_stock: float
    tuned_by: str | None = None
    gap_pct: float | None = None
    gap_bound_pct: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def spec(self) -> str:
        """The policy with its parameters, as `evaluate` reads it."""
        return checks.join_spec(self.policy, self.parameters)

    def __str__(self) -> str:
        return (
            f"{self.spec}: cost {self.cost:.7g} ± {self.half_width:.2g} ({self.method}), "
            f"fill rate {self.fill_rate:.2%}"
        )


def read_policy(spec: Any) -> tuple[type[Family], dict[str, float]]:
    """The family that a spec names, and the parameters that it fixes, in the user's units."""
    if not isinstance(spec, str):
        raise InputError(f"policy is {checks.shown(spec)}; give a spec such as base_stock:level=19")
    name, given = checks.split_spec(spec)
    family = families()[checks.one_of("policy", name, families())]
    checks.known_keys(f"{name} parameter", given, family.kinds)
    most = {
        key: 1 - 1e-12 if kind is Kind.PROBABILITY else 1e12 for key, kind in family.kinds.items()
    }
    return family, {key: checks.number(key, value, most=most[key]) for key, value in given.items()}


class Evaluator:
    """Costs of one family on one system, each exact cost computed once."""

    def __init__(
        self, system: System, family: Family, accuracy: Accuracy, resources: Resources
    ) -> None:
        self._system, self._family = system, family
        self._accuracy, self._resources = accuracy, resources
        self._cheapest: tuple[Parameters, Exact] | None = None

    def _exact(self, parameters: Parameters, share: float = 1.0) -> Exact:
        if self._cheapest and self._cheapest[0] == parameters:
            return self._cheapest[1]
        resources = self._resources
        if self._accuracy.method != "exact":
            resources = resources.within(share * resources.exact_seconds)
        exact = self._family.exact(self._accuracy.tolerance, resources, **parameters)
        if not self._cheapest or exact.cost.middle < self._cheapest[1].cost.middle:
            self._cheapest = (parameters, exact)
        return exact

    def _either(self, exactly: Callable[[], Result], simulated: Callable[[], Result]) -> Result:
        if self._accuracy.method == "simulation":
            return simulated()
        try:
            return exactly()
        except TooLargeError:
            if self._accuracy.method == "exact":
                raise
        return simulated()

    def _simulator(self, stream: int) -> Simulator:
        return Simulator(self._family.system, [self._accuracy.seed, stream], self._resources)

    def tune(self, given: Parameters) -> tuple[Parameters, str | None]:
        """All parameters, and the method that chose those that were not given."""
        if set(given) == set(self._family.kinds):
            return given, None
        share = self._family.candidate_share
        exact_cost = cache(lambda **parameters: self._exact(parameters, share).cost.middle)
        return self._either(
            lambda: (self._family.tune(exact_cost, given), "exact"),
            lambda: (self._family.tune(self._common_numbers_cost(), given), "simulation"),
        )

    def _common_numbers_cost(self) -> Callable[..., float]:
        """A simulated cost on demands that stay the same from one call to the next."""
        simulator, length = self._simulator(_TUNING_STREAM), 0

        @cache
        def cost(**parameters: Any) -> float:
            nonlocal length
            rule = self._family.rule(**parameters)
            length = length or simulator.length_for(
                rule,
                _TUNING_PRECISION * self._accuracy.precision,
                _TUNING_WORK * self._family.candidate_share * self._resources.simulation_seconds,
            )
            return simulator.fixed(rule, length).cost

        return cost

    def evaluate(
        self, name: str, parameters: Parameters, tuned_by: str | None = None
    ) -> Evaluation:
        """The cost of the policy with these parameters. A simulation draws fresh demands."""
        system, notes = self._system, list(self._system.notes)

        def exactly() -> tuple[str, float, float, float, float]:
            exact = self._exact(parameters)
            return "exact", exact.cost.middle, abs(exact.cost.width) / 2, *exact.lost_and_stock()

        def simulated() -> tuple[str, float, float, float, float]:
            precision, seconds = self._accuracy.precision, self._resources.simulation_seconds
            rule = self._family.rule(**parameters)
            found = self._simulator(_FRESH_STREAM).estimate(rule, precision, seconds)
            if found.half_width > precision * found.cost:
                notes.append(
                    f"The simulation of {name} stopped at its work limit, short of the precision "
                    f"{precision:g}; raise simulation_seconds for a narrower interval."
                )
            return "simulation", found.cost, found.half_width, found.lost, found.stock

        method, cost, half_width, lost, stock = self._either(exactly, simulated)
        shown = {
            key: parameters[key] if kind is Kind.PROBABILITY else system.from_units(parameters[key])
            for key, kind in self._family.kinds.items()
        }
        fill_rate, stock = system.lattice.fill_rate(lost), stock * system.unit
        return Evaluation(
            name, shown, cost, half_width, method, fill_rate, stock, tuned_by, notes=tuple(notes)
        )


def evaluate_policy(
    system: System, policy: Policy, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """Tune whatever `policy` leaves out, and evaluate the result."""
    if callable(policy):
        evaluator = Evaluator(system, Custom(system, policy), accuracy, resources)
        return evaluator.evaluate(name_of(policy), {})
    family, given = read_policy(policy)
    for key, value in given.items():
        if family.kinds[key] is not Kind.PROBABILITY:
            whole = family.kinds[key] is Kind.UNITS
            given[key] = system.to_units(key, value) if whole else value / system.unit
    evaluator = Evaluator(system, family(system.lattice), accuracy, resources)
    return evaluator.evaluate(family.name, *evaluator.tune(given))
