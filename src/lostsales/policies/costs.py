"""The costs of one family's policies: exact where that fits the limits, and otherwise simulated."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

from lostsales.model.accuracy import Accuracy
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem
from lostsales.policies.evaluation import EXACT_SHARE, Evaluation
from lostsales.policies.family import EACH, Exact, Family, Kind, Parameters
from lostsales.policies.own.measures import NO_FILL_RATE, exact_measures, simulated_measures
from lostsales.simulation.simulator import Simulator
from lostsales.support.errors import TooLargeError

Result = TypeVar("Result")
_TUNING_WORK = 1 / 10
_TUNING_STREAM, _FRESH_STREAM, PAIRING_STREAM = range(3)


def converted(value: Any, convert: Callable[[float], float]) -> Any:
    """A parameter is a number, one for each review, or EACH."""
    if isinstance(value, tuple):
        return tuple(map(convert, value))
    return value if value == EACH else convert(value)


class Evaluator:
    """Costs of one family on one system, each exact cost computed once."""

    def __init__(
        self, system: AnySystem, family: Family, accuracy: Accuracy, resources: Resources
    ) -> None:
        self._system, self._family = system, family
        self._accuracy, self._resources = accuracy, resources
        self._cheapest: tuple[Parameters, Exact] | None = None
        family.prepare(accuracy.tolerance, resources)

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

    def either(self, exactly: Callable[[], Result], simulated: Callable[[], Result]) -> Result:
        """Work exactly, unless the method or the limits call for simulation."""
        if self._accuracy.method == "simulation":
            return simulated()
        try:
            return exactly()
        except TooLargeError:
            if self._accuracy.method == "exact":
                raise
        return simulated()

    def _simulator(self, stream: int) -> Simulator:
        return Simulator(self._family.model, [self._accuracy.seed, stream], self._resources)

    def tune(self, given: Parameters) -> tuple[Parameters, str | None]:
        """Tune the parameters not `given`. Return them all, and the method that tuned them."""
        if given.keys() >= set(self._family.parameter_names) and EACH not in given.values():
            return given, None
        return self.either(
            lambda: (
                self._family.tune(self.exact_cost(self._family.candidate_share), given),
                "exact",
            ),
            lambda: (self._family.tune(self.common_numbers_cost(), given), "simulation"),
        )

    def exact_cost(self, share: float) -> Callable[..., float]:
        """The exact cost of a candidate that may take this share of the work limits."""
        known = cache(lambda **parameters: self._exact(parameters, share).cost.middle)

        def cost(effort: float = 1.0, /, **parameters: Any) -> float:
            return known(**parameters)

        return cost

    def common_numbers_cost(self) -> Callable[..., float]:
        """A simulated cost on demands that stay the same from one call to the next."""
        simulator, length = self._simulator(_TUNING_STREAM), 0
        share = self._family.simulated_share or self._family.candidate_share

        @cache
        def cost(effort: float = 1.0, /, **parameters: Any) -> float:
            nonlocal length
            function = self._family.order_function(**parameters)
            length = length or simulator.length_for(
                function,
                self._family.tuning_precision * self._accuracy.precision,
                _TUNING_WORK * share * self._resources.simulation_seconds,
            )
            return simulator.fixed(function, math.ceil(effort * length)).cost

        return cost

    def _measures(
        self,
        lost: float,
        stock: float,
        orders: float | None,
        wasted: float,
        half_widths: tuple[float, float],
    ) -> dict[str, Any]:
        """A built-in model's fields of an evaluation. The half-widths are of the two shares."""
        model = self._family.model
        found = {"fill_rate": model.fill_rate(lost), "fill_rate_half_width": half_widths[0]}
        if wasted or model.perishes:
            found["waste_share"] = float(model.waste_share(lost, wasted))
            found["waste_share_half_width"] = half_widths[1]
        return {**found, "mean_stock": stock * self._system.unit, "orders_per_period": orders}

    def evaluate(
        self, name: str, parameters: Parameters, tuned_by: str | None = None
    ) -> Evaluation:
        """The cost of the policy with these parameters. A simulation draws fresh demands."""
        system = self._system
        shown = {
            key: parameters[key]
            if kind in (Kind.PROBABILITY, Kind.WEIGHT)
            else converted(parameters[key], system.from_units)
            for key, kind in self._family.kinds.items()
            if key in parameters
        }
        described = partial(Evaluation, name, shown, tuned_by=tuned_by, step=system.step)

        model, notes = system.model, list(system.notes)

        def evaluation(measures: dict[str, Any], **found: Any) -> Evaluation:
            unknown = [NO_FILL_RATE] * (measures["fill_rate"] is None)
            return described(**found, **measures, notes=(*notes, *unknown))

        def exactly() -> Evaluation:
            exact = self._exact(parameters)
            lost, stock, orders, wasted, counts = exact.means()
            if isinstance(model, OwnModel) and counts:
                measures = exact_measures(model, counts)
            else:
                measures = self._measures(lost, stock, orders, wasted, (EXACT_SHARE, EXACT_SHARE))
            half_width = abs(exact.cost.width) / 2
            return evaluation(
                measures, cost=exact.cost.middle, half_width=half_width, method="exact"
            )

        def simulated() -> Evaluation:
            precision, seconds = self._accuracy.precision, self._resources.simulation_seconds
            function = self._family.order_function(**parameters)
            found = self._simulator(_FRESH_STREAM).estimate(function, precision, seconds)
            if found.half_width > precision * found.cost:
                notes.append(
                    f"The simulation of {name} stopped at its work limit, short of the precision "
                    f"{precision:g}; raise simulation_seconds for a narrower interval."
                )
            if isinstance(model, OwnModel):
                measures = simulated_measures(model, found.by_run)
            else:
                widths = (
                    found.lost_half_width / (model.mean_demand or 1),
                    found.waste_share_half_width,
                )
                measures = self._measures(
                    found.lost, found.stock, found.orders, found.wasted, widths
                )
            return evaluation(
                measures, cost=found.cost, half_width=found.half_width, method="simulation"
            )

        found = self.either(exactly, simulated)
        if (known := self._family.known_cost) is None or self._accuracy.method == "simulation":
            return found
        if found.method == "simulation":
            found = replace(
                found, notes=tuple(n for n in found.notes if n in (*system.notes, NO_FILL_RATE))
            ).noting(
                f"The cost of {name} is exact, and its fill rate, stock and orders are simulated."
            )
        return replace(found, cost=known.middle, half_width=abs(known.width) / 2, method="exact")
