"""Read a policy in any of its forms, tune what it leaves out, and find its cost."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from lostsales.model.accuracy import Accuracy
from lostsales.model.checked import CheckedModel
from lostsales.model.order_function import OrderFunction
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem, System, as_given
from lostsales.policies.costs import Evaluator, converted
from lostsales.policies.evaluation import Evaluation
from lostsales.policies.family import EACH, Family, Kind, Parameters, families
from lostsales.policies.own.agent import can_predict
from lostsales.policies.own.function import Batch, OwnPolicy, name_of
from lostsales.policies.own.tunable import Tunable, as_tunable
from lostsales.policies.own_tuning import tune_own
from lostsales.policies.refinement import Costing, coarsest_holding, with_step_error
from lostsales.policies.state_policy import StatePolicy
from lostsales.policies.tuned_policy import TunedPolicy
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.user_code import Reference, read_reference, split_reference

Policy = Any  # a spec, a function of the state, or an agent that can predict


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


def reference_in(spec: str, model: CheckedModel | None = None) -> Reference | None:
    """The user's code that a spec such as `paper.py:mine:cap=6` refers to, if it does."""
    is_known = spec.partition(":")[0].strip() in (
        *families(),
        *(model.policy_families if model else ()),
    )
    parts = None if is_known else split_reference(spec)
    return read_reference(parts[0]) if parts else None


def resolved(policy: Policy, model: CheckedModel, code: Reference | None = None) -> Policy:
    """Check a policy. Put the function in place of a spec that names no built-in family.

    `code` is what the spec refers to, if that has been read already.
    """
    if isinstance(policy, Batch) and isinstance(family := policy.function, Tunable):
        return Tunable(Batch(family.function), family.values, family.name)
    if callable(policy) or can_predict(policy):
        return policy
    if isinstance(policy, str) and (code := code or reference_in(policy, model)):
        if not (callable(found := code.load()) or can_predict(found)) or isinstance(found, type):
            raise InputError(
                f"{checks.shown(policy)} is {checks.shown(found)}; name a function of the state"
            )
        name, given = checks.split_spec(f"{code.name}:{(split_reference(policy) or ['', ''])[1]}")
        return as_tunable(resolved(found, model), name).fixing(given)
    name, given = checks.split_spec(policy) if isinstance(policy, str) else ("", {})
    if name in model.policy_families:
        return as_tunable(resolved(model.policy_families[name], model), name).fixing(given)
    if name:
        checks.one_of("policy", name, [*model.policy_families, *families()])
    read_policy(policy)
    return policy


def _in_units(family: type[Family], given: Parameters, system: AnySystem) -> Parameters:
    in_units = dict(given)
    for key, value in given.items():
        if family.kinds[key] is Kind.UNITS:
            in_units[key] = converted(value, partial(system.to_units, key))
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
    if isinstance(policy, Tunable):
        parameters, tuned_by, notes = tune_own(policy, system, accuracy, resources)
        found = _evaluate_function(policy.at(parameters), system, accuracy, resources)
        return replace(found, parameters=parameters, tuned_by=tuned_by).noting(*notes)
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
    policy = resolved(policy, system.model)
    if isinstance(policy, TunedPolicy) and not isinstance(policy.source, str):
        policy = policy.source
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
    policy = resolved(policy, system.model)
    if isinstance(policy, TunedPolicy) and found.parameters:
        policy = policy.source
    if isinstance(policy, Tunable):
        policy = policy.at(found.parameters)
    if not isinstance(policy, str):
        return system, OwnPolicy(system, policy).order_function()
    family = read_policy(policy)[0](system.model)
    family.prepare(accuracy.tolerance, resources)
    return system, family.order_function(**_in_units(type(family), found.parameters, system))


def tune_policy(
    system: AnySystem, spec: Policy, accuracy: Accuracy, resources: Resources
) -> TunedPolicy:
    """Tune whatever `spec` leaves out, and give the result as a function."""
    if not isinstance(spec := resolved(spec, system.model), Tunable):
        read_policy(spec)
    found = evaluate_policy(system, spec, accuracy, resources)
    system, function = order_function_of(system, spec, found, accuracy, resources)
    own = spec.fixing(found.parameters) if isinstance(spec, Tunable) else None
    return TunedPolicy(as_given(system), found, function.orders, own)
