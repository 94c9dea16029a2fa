"""How much the default step of continuous demand matters to a policy's cost.

The policy is costed again, quickly, on another step. The difference estimates the step's error,
and a finer step takes over where that is large.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.model.system import System
from lostsales.model.units import is_whole, round_step
from lostsales.policies.evaluation import Evaluation
from lostsales.support.errors import TooLargeError

Costing = Callable[[System, Accuracy, Resources], Evaluation]

# The default step stays while it is within the first share of the cost, since the optimum and the
# other policies use it too. Once it is left, steps shrink until they are within the second.
_TOLERATED, _WANTED = 0.01, 0.005
_MOST_REFINEMENTS = 4
_FINEST = 1e-3  # of the default step
_CHECK_PRECISION, _CHECK_EXACT_SECONDS, _CHECK_SIMULATION_SECONDS = 1.5e-3, 0.3, 1.0


def coarsest_holding(system: System, quantities: list[float]) -> System:
    """The system on the largest round step, up to its own, that divides all these quantities."""
    step = system.unit
    while step >= _FINEST * system.unit:
        if all(is_whole(quantity / step) for quantity in quantities):
            return system if step == system.unit else replace(system, step=step)
        step = round_step(step / 2)
    return system


def with_step_error(
    costing: Costing,
    system: System,
    resolution: float,
    accuracy: Accuracy,
    resources: Resources,
    refine: bool,
) -> Evaluation:
    """The policy's cost with its `step_error`. `resolution` is the step that tuning needs."""

    def on_step(step: float, accuracy: Accuracy, resources: Resources) -> Evaluation:
        return costing(replace(system, step=step), accuracy, resources.scoped(f"step {step}"))

    def check(step: float) -> Evaluation | None:
        """A quick cost on a much finer step if that can be had, or else on a nearby one."""
        finer = round_step(step / 4)
        finest = round_step(min(max(resolution, _FINEST * system.unit), finer))
        for other in dict.fromkeys([finest, finer, step / 2, step * 2]):
            # A user's function may be a table that knows no states but those of its own step.
            with suppress(ValueError, LookupError):
                return on_step(other, *_quick(accuracy, resources))
        return None

    own = resources if system.step_is_default else resources.scoped(f"step {system.step}")
    found = costing(system, accuracy, own)
    error, share = None, _TOLERATED
    for refinements in range(_MOST_REFINEMENTS + 1):
        assert found.step
        if (other := check(found.step)) is None:
            break
        assert other.step
        difference, noise = abs(found.cost - other.cost), found.half_width + other.half_width
        # A step's error falls with its square, so the finer cost still has a part of it.
        finer = other.step < found.step
        error = noise + difference / (1 - (other.step / found.step) ** 2 if finer else 1)
        matters = difference - noise > share * other.cost
        if not (refine and finer and matters) or refinements == _MOST_REFINEMENTS:
            break
        try:
            found, share = on_step(other.step, accuracy, resources), _WANTED
        except TooLargeError:
            break
    if found.step != system.step:
        others = set(replace(system, step=found.step).notes) - set(system.notes)
        found = replace(found, notes=tuple(note for note in found.notes if note not in others))
        found = found.noting(
            f"A step of {system.step:g} is too coarse for {found.policy}, which has a finer one."
        )
    return _with_error(found, error)


def _quick(accuracy: Accuracy, resources: Resources) -> tuple[Accuracy, Resources]:
    precision = max(accuracy.precision, _CHECK_PRECISION)
    limits = replace(
        resources,
        exact_seconds=min(resources.exact_seconds, _CHECK_EXACT_SECONDS),
        simulation_seconds=min(resources.simulation_seconds, _CHECK_SIMULATION_SECONDS),
    )
    return replace(accuracy, tolerance=None, precision=precision, method="auto"), limits


def _with_error(found: Evaluation, error: float | None) -> Evaluation:
    subject = f"The cost of {found.spec} on a step of {found.step:g}"
    if error is None:
        return found.noting(
            f"{subject} could not be checked on another step, and may be far from its cost under "
            "continuous demand; give a finer step to see."
        )
    share = f" ({100 * error / found.cost:.2g}%)" if found.cost else ""
    return replace(found, step_error=error).noting(
        f"{subject} may be off by about {error:.2g}{share} from its cost under continuous demand."
    )
