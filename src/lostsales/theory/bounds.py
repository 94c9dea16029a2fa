"""What the backorder system says about the lost-sales system, at once and at any size."""

from dataclasses import dataclass
from typing import Any

from lostsales.demand.distribution import Assumption
from lostsales.model.classic import ClassicModel
from lostsales.model.system import LeadTimeSystem, System, checked_system
from lostsales.support import checks
from lostsales.support.display import html_table, plain
from lostsales.support.errors import InputError
from lostsales.support.rounding import rounding_share
from lostsales.theory.backorder import Backorder, cost_ratio

Covered = System | LeadTimeSystem | ClassicModel  # but a System only if it is plain
_BOUNDS = ("lower", "upper", "bound")
NOT_COVERED = "the paper's theorems do not cover order rules or a cycle of demand"


@dataclass(frozen=True)
class Bounds:
    """What `bounds` returns: the paper's guarantees. Every number is a bound, not an estimate.

    Attributes:
        level_lower: The best order-up-to level is at least this (Theorem 14).
        level_upper: It is at most this, which is the newsvendor level.
        optimal_lower: The optimal cost is at least this (Theorem 8).
        optimal_upper: It is at most this.
        newsvendor_lower: The newsvendor level costs at least this (Lemma 13).
        newsvendor_upper: It costs at most this.
        ratio_bound: It costs at most this many times the optimal cost (Theorem 15(a)).
        assumption: Whether Assumption 1 holds, so that the ratio tends to 1 as the penalty grows.
        notes: Anything that you should know about how the demand was read.

    Example:
        >>> import lostsales
        >>> found = lostsales.bounds(lostsales.System("poisson:mean=5", lead_time=2, penalty=9))
        >>> round(found.optimal_lower, 2), round(found.optimal_upper, 2)
        (5.07, 7.12)
    """

    level_lower: float
    level_upper: float
    optimal_lower: float
    optimal_upper: float
    newsvendor_lower: float
    newsvendor_upper: float
    ratio_bound: float
    assumption: Assumption
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as a dict that can be written as JSON."""
        return plain(self)

    def _repr_html_(self) -> str:
        numbers = {name: value for name, value in vars(self).items() if name.endswith(_BOUNDS)}
        rows = [[name, f"{value:.7g}"] for name, value in numbers.items()]
        return html_table(rows, ["bound", "value"], self.notes)


def not_covered(model: Any) -> str:
    """Why the paper says nothing of a model that is not plain."""
    return (
        NOT_COVERED
        if isinstance(model, ClassicModel)
        else "the paper's theorems cover its own model alone"
    )


def beyond_the_paper(system: System) -> str:
    """What `not_covered` speaks of."""
    if isinstance(system.model, ClassicModel):
        return "those"
    return " and ".join([*system.keywords, *["the random lead time"] * system.has_random_lead_time])


def require_plain(system: Any) -> None:
    """Refuse a user's system that the paper does not cover."""
    if isinstance(system, LeadTimeSystem | ClassicModel):
        return
    if not (checked := checked_system(system)).is_plain:
        fix = f"leave {beyond_the_paper(checked)} out, or " if isinstance(checked, System) else ""
        raise InputError(f"{not_covered(checked.model)}; {fix}use `solve`")


def backorder_twin(system: Covered) -> Backorder:
    """B(h, b), with the same demand and lead time."""
    require_plain(system)
    return Backorder(system.lead_time_demand, system.penalty, system.holding)


def _lenient_and_strict(system: Covered) -> tuple[Backorder, Backorder]:
    """B(h, b / (τ + 1)) and B(h, b + τh), between which the lost-sales system lies."""
    twin = backorder_twin(system)
    return (
        twin.with_penalty(system.penalty / (system.lead_time + 1)),
        twin.with_penalty(system.penalty + system.lead_time * system.holding),
    )


def newsvendor_level(system: Covered) -> float:
    """Return the order-up-to level that the paper proves to be asymptotically optimal.

    It is the best level of the backorder system whose penalty is b + τh.

    Args:
        system: A `System` of the paper's model, or a `LeadTimeSystem`.

    Returns:
        The level, which is a whole number if demand is discrete.

    Example:
        >>> import lostsales
        >>> lostsales.newsvendor_level(lostsales.System("poisson:mean=5", lead_time=4, penalty=9))
        33
    """
    return _lenient_and_strict(system)[1].optimal_level


def level_bounds(system: Covered) -> tuple[float, float]:
    """Theorem 14: the least and the greatest that the best order-up-to level can be."""
    span = system.holding * (system.lead_time + 1)
    lower = system.lead_time_demand.fractile(system.penalty - span, 2 * span)
    return int(lower) if system.lead_time_demand.discrete else lower, newsvendor_level(system)


def level_guess(system: Covered) -> float:
    """A start for the search of the best level: a fractile that fits the paper's tables well."""
    holding = system.holding * (1 + 0.6 * system.lead_time)
    return system.lead_time_demand.fractile(system.penalty, holding)


def optimal_cost_bounds(system: Covered) -> tuple[float, float]:
    """Theorem 8: C^B*(h, b / (τ + 1)) ≤ the optimal cost ≤ C^B*(h, b)."""
    lenient, twin = _lenient_and_strict(system)[0], backorder_twin(system)
    return _outwards(lenient.optimal_cost, twin.optimal_cost, twin.optimal_level)


def _outwards(lower: float, upper: float, level: float) -> tuple[float, float]:
    share = rounding_share(level)
    return lower * (1 - share), upper * (1 + share)


def cost_bounds(system: Covered, level: float) -> tuple[float, float]:
    """Bound the cost of ordering up to a level, by the paper's Lemma 13.

    Args:
        system: A `System` of the paper's model, or a `LeadTimeSystem`.
        level: The order-up-to level.

    Returns:
        A lower and an upper bound on its long-run cost a period.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=5", lead_time=2, penalty=9)
        >>> [round(bound, 2) for bound in lostsales.cost_bounds(system, 19)]
        [5.35, 8.04]
    """
    lenient, strict = _lenient_and_strict(system)
    level = checks.number("level", level)
    return _outwards(lenient.cost(level), strict.cost(level), level)


def assumption(system: Covered) -> Assumption:
    """Say whether the lead-time demand meets the paper's Assumption 1.

    If it does, the newsvendor level's cost tends to the optimal cost as the penalty grows.

    Args:
        system: A `System` of the paper's model, or a `LeadTimeSystem`.

    Returns:
        A named tuple. `holds` is True, False, or None if that is not known. `part` is the part of
        Theorem 4 that proves it, and `reason` says why.

    Example:
        >>> import lostsales
        >>> lostsales.assumption(lostsales.System("poisson:mean=5", lead_time=2, penalty=9))
        Assumption(holds=True, part='b', reason='demand has an increasing failure rate')
    """
    require_plain(system)
    return system.lead_time_demand.assumption


def bounds(system: Covered) -> Bounds:
    """Give all of the paper's bounds for a system. It answers at once, at any size.

    Args:
        system: A `System` of the paper's model, or a `LeadTimeSystem`.

    Returns:
        A `Bounds`.

    Example:
        >>> import lostsales
        >>> system = lostsales.System("poisson:mean=10000", lead_time=52, penalty=99)
        >>> found = lostsales.bounds(system)
        >>> found.level_lower, found.level_upper
        (529624, 531806)
    """
    lenient, strict = _lenient_and_strict(system)
    levels = level_bounds(system)
    demands = (getattr(system, "demand", system.lead_time_demand), system.lead_time_demand)
    return Bounds(
        *levels,
        *optimal_cost_bounds(system),
        *cost_bounds(system, levels[1]),
        # The theorem's (1 + νψ) / (1 + ψ), multiplied out so that an infinite ψ does no harm.
        ratio_bound=cost_ratio(strict.cost(lenient.optimal_level), lenient.optimal_cost),
        assumption=assumption(system),
        notes=tuple(dict.fromkeys(demand.note for demand in demands if demand.note)),
    )
