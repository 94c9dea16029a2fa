"""Tune a policy and find its cost: exactly where that fits the limits, otherwise by simulation."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

from lostsales.model.accuracy import Accuracy
from lostsales.model.order_function import OrderFunction
from lostsales.model.own.checked import OwnModel
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem, System, as_given
from lostsales.policies.evaluation import EXACT_SHARE, Evaluation
from lostsales.policies.family import EACH, Exact, Family, Kind, Parameters, families
from lostsales.policies.own.function import OwnPolicy, name_of
from lostsales.policies.own.measures import NO_FILL_RATE, exact_measures, simulated_measures
from lostsales.policies.refinement import Costing, coarsest_holding, with_step_error
from lostsales.policies.state_policy import StatePolicy
from lostsales.policies.tuned_policy import TunedPolicy
from lostsales.simulation.simulator import Simulator
from lostsales.support import checks
from lostsales.support.errors import InputError, TooLargeError

Result = TypeVar("Result")
Policy = Any  # a spec, a function of the state, or an agent that can predict
_TUNING_WORK = 1 / 10
_TUNING_STREAM, _FRESH_STREAM, PAIRING_STREAM = range(3)


def read_policy(spec: Any) -> tuple[type[Family], Parameters]:
    """The family that a spec names, and the parameters that it fixes, in the user's units."""
    if not isinstance(spec, str):
        raise InputError(
            f"policy is {checks.shown(spec)}; give a spec such as base_stock:level=19, "
            "a function of the state, or a model with `predict`"
        )
    name, given = checks.split_spec(spec)
    family = families()[checks.one_of("policy", name, families())]
    checks.known_keys(f"{name} parameter", given, family.kinds)

    def read(key: str, text: str) -> Any:
        if family.by_review and (text == EACH or ";" in text):
            return (
                text
                if text == EACH
                else tuple(checks.number(key, n, most=1e12) for n in text.split(";"))
            )
        most = 1 - 1e-12 if family.kinds[key] is Kind.PROBABILITY else 1e12
        signed = family.kinds[key] in (Kind.SIGNED_AMOUNT, Kind.WEIGHT)
        return checks.number(key, text, -most if signed else 0, most)

    return family, {key: read(key, text) for key, text in given.items()}


def _converted(value: Any, convert: Callable[[float], float]) -> Any:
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
        return Simulator(self._family.model, [self._accuracy.seed, stream], self._resources)

    def tune(self, given: Parameters) -> tuple[Parameters, str | None]:
        """Tune the parameters not `given`. Return them all, and the method that tuned them."""
        if given.keys() >= set(self._family.parameter_names) and EACH not in given.values():
            return given, None
        share = self._family.candidate_share
        known = cache(lambda **parameters: self._exact(parameters, share).cost.middle)

        def exact_cost(effort: float = 1.0, /, **parameters: Any) -> float:
            return known(**parameters)

        return self._either(
            lambda: (self._family.tune(exact_cost, given), "exact"),
            lambda: (self._family.tune(self._common_numbers_cost(), given), "simulation"),
        )

    def _common_numbers_cost(self) -> Callable[..., float]:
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
            else _converted(parameters[key], system.from_units)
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

        found = self._either(exactly, simulated)
        if (known := self._family.known_cost) is None or self._accuracy.method == "simulation":
            return found
        if found.method == "simulation":
            found = replace(
                found, notes=tuple(n for n in found.notes if n in (*system.notes, NO_FILL_RATE))
            ).noting(
                f"The cost of {name} is exact, and its fill rate, stock and orders are simulated."
            )
        return replace(found, cost=known.middle, half_width=abs(known.width) / 2, method="exact")


def _in_units(family: type[Family], given: Parameters, system: AnySystem) -> Parameters:
    in_units = dict(given)
    for key, value in given.items():
        if family.kinds[key] is Kind.UNITS:
            in_units[key] = _converted(value, partial(system.to_units, key))
        elif family.kinds[key] in (Kind.AMOUNT, Kind.SIGNED_AMOUNT):
            in_units[key] = value / system.unit
        if value == EACH and system.model.reviews == 1:
            del in_units[key]
    return in_units


def _evaluate_family(
    family: type[Family],
    given: Parameters,
    system: AnySystem,
    accuracy: Accuracy,
    resources: Resources,
) -> Evaluation:
    evaluator = Evaluator(system, family(system.model), accuracy, resources)
    return evaluator.evaluate(family.name, *evaluator.tune(_in_units(family, given, system)))


def _evaluate_function(
    policy: Any, system: AnySystem, accuracy: Accuracy, resources: Resources
) -> Evaluation:
    """A user's function, which has an exact cost only if the state decides its order."""
    own, name = OwnPolicy(system, policy), name_of(policy)
    try:
        found = Evaluator(system, own, accuracy, resources).evaluate(name, {})
    except InputError:
        own.is_random()  # a policy with a memory is the likelier cause, and is refused here
        raise
    if not own.is_random():
        return found
    if accuracy.method == "exact":
        raise InputError(
            f"the policy {name} draws random numbers, so it has no exact cost; use the method "
            "'simulation' or 'auto'"
        )
    if found.method == "exact":
        simulation = replace(accuracy, method="simulation")
        found = Evaluator(system, own, simulation, resources).evaluate(name, {})
    return found.noting(
        f"The policy {name} draws random numbers, so it is simulated. Its own generator, and not "
        "`seed` alone, decides the last digits."
    )


def evaluate_policy(
    system: AnySystem, policy: Policy, accuracy: Accuracy, resources: Resources, refine: bool = True
) -> Evaluation:
    """Tune whatever `policy` leaves out, and evaluate the result.

    With no step given for continuous demand, the step is checked, and made finer if `refine`.
    """
    if (
        isinstance(policy, TunedPolicy)
        and isinstance(system, System)
        and isinstance(policy.system, System)
    ):
        # Its compiled function is far quicker than calling it
        alike = replace(system, step=policy.system.step) if system.step_is_default else system
        if alike == replace(policy.system, step=policy.system.step):
            return evaluate_policy(alike, policy.spec, accuracy, resources)
    if isinstance(policy, StatePolicy):  # it belongs to its own step
        return _evaluate_function(policy, system, accuracy, resources)
    costing: Costing
    if not isinstance(policy, str):
        quantities: list[float]
        costing, quantities, resolution = partial(_evaluate_function, policy), [], math.inf
    else:
        family, given = read_policy(policy)
        costing = partial(_evaluate_family, family, given)
        if family.keeps_its_step:
            return costing(system, accuracy, resources)
        whole = [v for key, v in given.items() if family.kinds[key] is Kind.UNITS and v != EACH]
        quantities = [quantity for value in whole for quantity in checks.listed("", value)]
        made = family(system.model)
        all_given = given.keys() >= set(made.parameter_names)
        resolution = math.inf if all_given else made.resolution() * system.unit
    if not (isinstance(system, System) and system.step_is_default):
        return costing(system, accuracy, resources)
    start = coarsest_holding(system, quantities)
    return with_step_error(costing, start, resolution, accuracy, resources, refine)


def order_function_of(
    system: AnySystem, policy: Policy, found: Evaluation, accuracy: Accuracy, resources: Resources
) -> tuple[AnySystem, OrderFunction]:
    """The function whose evaluation was `found`, and the system on the step that this used."""
    if isinstance(system, System) and found.step != system.step:
        system = replace(system, step=found.step)
    if isinstance(policy, TunedPolicy) and found.parameters:
        policy = policy.spec
    if not isinstance(policy, str):
        return system, OwnPolicy(system, policy).order_function()
    family = read_policy(policy)[0](system.model)
    family.prepare(accuracy.tolerance, resources)
    return system, family.order_function(**_in_units(type(family), found.parameters, system))


def tune_policy(
    system: AnySystem, spec: str, accuracy: Accuracy, resources: Resources
) -> TunedPolicy:
    """Tune whatever `spec` leaves out, and give the result as a function."""
    read_policy(spec)
    found = evaluate_policy(system, spec, accuracy, resources)
    system, function = order_function_of(system, spec, found, accuracy, resources)
    return TunedPolicy(as_given(system), found, function.orders)
