"""Levels for steady demand, from the solver."""

import math
from typing import Any, NamedTuple

import numpy as np

from lostsales.engine.case import Case
from lostsales.engine.engine import Engine
from lostsales.model.accuracy import Accuracy
from lostsales.model.keywords import keywords_given
from lostsales.model.lead_times import MAX_LEAD_TIME, MAX_SPREAD, check_lead_time
from lostsales.model.order_rules import OrderRules
from lostsales.model.resources import Resources
from lostsales.planner.data.flags import Flag
from lostsales.planner.data.terms import Terms
from lostsales.planner.decide.textbook import economic_quantity
from lostsales.planner.decide.window.scenarios import SCENARIOS, lead_time_at
from lostsales.support.arrays import Floats, Mask, Texts

# A fitted demand is far less certain than this, and no item may hold up a catalogue.
_ACCURACY = Accuracy(precision=0.01)
_LONGEST_LIFE = 400  # periods
_ROUGH = 0.1  # the share by which rounding has to change a term, to be worth a flag
_RESOURCES = Resources(
    threads=1,
    max_memory="500MB",
    max_seconds=0.03,
    exact_seconds=0.03,
    simulation_seconds=0.1,
    bracket_seconds=0,
)


class SteadySolution(NamedTuple):
    """The fields of the solver's records, by item, with costs in money. NaN is not known."""

    method: Texts
    level: Floats
    reorder_point: Floats
    expected_cost: Floats
    half_width: Floats
    textbook_cost: Floats
    textbook_half_width: Floats
    fill_rate: Floats
    fill_rate_half_width: Floats
    textbook_fill_rate: Floats
    mean_stock: Floats
    waste_share: Floats
    gap_pct: Floats
    gap_bound_pct: Floats


def solve_steady(
    terms: Terms, specs: Texts, means: Floats, textbook: Floats, engine: Engine
) -> tuple[SteadySolution, dict[int, str]]:
    """Solve each item that has a spec, and price its textbook level. Also return any errors."""
    items, maxima = np.flatnonzero(specs).tolist(), textbook_maxima(terms, means, textbook)
    cases = [_case(terms.of_item(k), specs[k], int(textbook[k]), int(maxima[k])) for k in items]
    records = dict(zip(items, engine.run("plan", cases) if cases else [], strict=True))
    rows = [records.get(item, {}) for item in range(len(specs))]
    found = {
        name: np.array([row.get(name) for row in rows], float)
        for name in SteadySolution._fields[1:]
    }
    for cost in ("expected_cost", "half_width", "textbook_cost", "textbook_half_width"):
        found[cost] *= terms.holding
    points = found["reorder_point"]
    np.copyto(points, (found["level"] - 1).clip(0), where=np.isnan(points))
    solved = SteadySolution(np.array([row.get("method", "") for row in rows], object), **found)
    return solved, {item: row["error"] for item, row in records.items() if "error" in row}


def textbook_maxima(terms: Terms, means: Floats, levels: Floats) -> Floats:
    """What the textbook orders up to, once the position is below its level."""
    return levels + economic_quantity(terms, means) * (levels > 0)


def _case(item: Any, demand: str, textbook: int, textbook_maximum: int) -> Case:
    """Describe one item to the solver.

    Costs are in units of the holding cost. So items that differ only in price become the same case,
    and are solved once.
    """

    def in_holdings(cost: float) -> float:
        return float(f"{cost / item.holding:.12g}")  # so that equal ratios are not told apart

    sizes = (int(item.pack), int(item.minimum_order), int(item.review_period))
    keywords = OrderRules(in_holdings(item.order_cost), *sizes).given
    # In the classic model the solver can split a period at the arrival. The others round.
    lead_time, fraction = _whole_lead_time(item), 0.0
    if math.isinf(item.shelf_life) and not item.lead_time_sd:
        lead_time, fraction = int(item.lead_time), item.lead_time % 1
    if math.isfinite(item.shelf_life):
        # With a fill rate any price will do, and the solver wants one.
        waste = in_holdings(item.waste) or float(item.shelf_life < 2)
        keywords |= keywords_given(
            {"shelf_life": _whole_life(item), "waste": waste, "freshest": item.freshest}
        )
    argument: tuple[Any, ...] = (textbook, item.fill_rate or None)
    if keywords or fraction or isinstance(lead_time, str):  # which need a min-max policy
        argument += (textbook_maximum, round(fraction, 9))
    return Case(
        kind="plan",
        demand=demand,
        lead_time=lead_time,
        penalty=in_holdings(item.penalty),
        holding=1.0,
        step=None,
        argument=argument,
        accuracy=_ACCURACY,
        resources=_RESOURCES,
        keywords=tuple(keywords.items()),
    )


def _whole_life(item: Any) -> int | None:
    """The solver counts in whole periods. A life that is too long for it is as good as none."""
    return max(round(item.shelf_life), 1) if item.shelf_life <= _LONGEST_LIFE else None


def _whole_lead_time(item: Any) -> int | str:
    """A number of periods, or the spec of their distribution."""
    if item.lead_time_sd and item.lead_time >= 1:
        times = [lead_time_at(item.lead_time, item.lead_time_sd, k) for k in range(SCENARIOS)]
        periods = np.floor(np.add(times, 0.5)).astype(int)
        if periods[0] < periods[-1]:
            periods = periods.clip(1, min(max(periods[0], 1) + MAX_SPREAD, MAX_LEAD_TIME))
            lead_time = check_lead_time(np.bincount(periods) / SCENARIOS)
            return lead_time if isinstance(lead_time, int) else lead_time.spec
    return math.floor(item.lead_time + 0.5)


def rounding_flags(terms: Terms, items: Mask) -> list[Flag]:
    """Flag those of these items whose lead time or shelf life the solver had to round by much."""
    flags = []
    for number in np.flatnonzero(items & terms.perishes_or_lead_time_varies).tolist():
        item = terms.of_item(number)
        rounded, used = {}, {"lead_time": _whole_lead_time(item), "shelf_life": _whole_life(item)}
        for term, whole in used.items():
            given = getattr(item, term)
            if isinstance(whole, int) and abs(whole - given) > _ROUGH * given:
                rounded[term] = whole
        flags += [Flag(number, "rounded", {"terms": rounded})] if rounded else []
    return flags
