"""Plan items whose demand is steady: fit it, ask the solver for levels, and backtest them."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lostsales.engine.case import Case, Record
from lostsales.engine.engine import Engine
from lostsales.model.accuracy import Accuracy
from lostsales.model.keywords import keywords_given
from lostsales.model.lead_times import MAX_LEAD_TIME, MAX_SPREAD, check_lead_time
from lostsales.model.resources import Resources
from lostsales.planner.backtest.baselines import economic_quantity, textbook_levels
from lostsales.planner.backtest.steady import replay, split
from lostsales.planner.entry import Entry, remark
from lostsales.planner.fitting import Sample, fit_demand, moments
from lostsales.planner.history.history import History
from lostsales.planner.orders.catalogue import Catalogue
from lostsales.planner.orders.scenarios import SCENARIOS, lead_time_at
from lostsales.planner.settings import Fitting
from lostsales.planner.terms.sheet import Terms
from lostsales.support.errors import InputError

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


class _Request:
    """Levels that an item is waiting for. `replayed` is set for a backtest."""

    def __init__(
        self, entry: Entry, sample: Sample, fitting: Fitting, replayed: Sample | None = None
    ) -> None:
        if entry.terms.lead_time % 1 and not entry.terms.is_extended and fitting.fit == "empirical":
            raise InputError(
                f"its lead time of {entry.terms.lead_time:g} splits a period, which an empirical "
                "fit cannot; use the default fit"
            )
        self.entry, self.sample, self.replayed = entry, sample, replayed
        self.moments, self.demand = moments(sample), fit_demand(sample, fitting.fit)
        self.textbook = self.textbook_maximum = 0
        self.found: Record = {}

    @cached_property
    def lead_time(self) -> int | str:
        """The lead time that the solver gets: whole periods, or the spec of their distribution."""
        terms = self.entry.terms
        return _whole_lead_time(terms) if terms.is_extended else int(terms.lead_time)


def plan_steady(
    entries: list[Entry], history: History, fitting: Fitting, backtest: int | None, engine: Engine
) -> None:
    """Fill in the entries' rows."""
    requests = []
    for entry in entries:
        prefix = ""
        try:
            requests.append(_Request(entry, entry.sample, fitting))
            entry.row["demand"], prefix = requests[-1].demand, "no backtest: "
            if backtest:
                before, after = split(history, entry.number, backtest, fitting.last)
                requests.append(_Request(entry, before, fitting, after))
        except InputError as error:
            remark(entry.row, "reason", f"{prefix}{error}")
    if not requests:
        return
    terms = Catalogue.of([request.entry.terms for request in requests])
    means, variances = np.array([request.moments for request in requests]).T
    levels, extras = textbook_levels(terms, means, variances), economic_quantity(terms, means)
    for request, level, extra in zip(requests, levels, extras, strict=True):
        request.textbook, request.textbook_maximum = int(level), int(level + extra * (level > 0))
    for request, record in zip(
        requests, engine.run("plan", list(map(_case, requests))), strict=True
    ):
        if "error" in record:
            prefix = "no backtest: " if request.replayed else ""
            remark(request.entry.row, "reason", prefix + record["error"])
            continue
        level = record["level"]
        request.found = {"reorder_point": max(level - 1, 0), "maximum": level} | record
        if not request.replayed:
            _fill(request)
    _fill_backtests([request for request in requests if request.replayed and request.found])


def _case(request: _Request) -> Case:
    """Describe one item to the solver.

    Costs are in units of the holding cost. So items that differ only in price become the same case,
    and are solved once.
    """
    terms = request.entry.terms
    order_cost = _in_holdings(terms.rules.order_cost, terms)
    keywords = replace(terms.rules, order_cost=order_cost).given
    # In the classic model the solver can split a period at the arrival. The others round.
    fraction = 0 if terms.is_extended else terms.lead_time % 1
    if math.isfinite(terms.shelf_life):
        # With a fill rate any price will do, and the solver wants one.
        waste = _in_holdings(terms.waste, terms) or float(terms.shelf_life < 2)
        keywords |= keywords_given(
            {"shelf_life": _whole_life(terms), "waste": waste, "freshest": terms.freshest}
        )
    argument: tuple[Any, ...] = (request.textbook, terms.fill_rate)
    if keywords or fraction or isinstance(request.lead_time, str):  # which need a min-max policy
        argument += (request.textbook_maximum, round(fraction, 9))
    return Case(
        kind="plan",
        demand=request.demand,
        lead_time=request.lead_time,
        penalty=_in_holdings(terms.penalty, terms),
        holding=1.0,
        step=None,
        argument=argument,
        accuracy=_ACCURACY,
        resources=_RESOURCES,
        keywords=tuple(keywords.items()),
    )


def _whole_life(terms: Terms) -> int | None:
    """The solver counts in whole periods. A life that is too long for it is as good as none."""
    return max(round(terms.shelf_life), 1) if terms.shelf_life <= _LONGEST_LIFE else None


def _whole_lead_time(terms: Terms) -> int | str:
    """A number of periods, or the spec of their distribution."""
    times = [lead_time_at(terms.lead_time, terms.lead_time_sd, k) for k in range(SCENARIOS)]
    periods = np.floor(np.add(times, 0.5)).astype(int)
    if periods[0] == periods[-1] or terms.lead_time < 1:
        return math.floor(terms.lead_time + 0.5)
    periods = periods.clip(1, min(max(periods[0], 1) + MAX_SPREAD, MAX_LEAD_TIME))
    lead_time = check_lead_time(np.bincount(periods) / SCENARIOS)
    return lead_time if isinstance(lead_time, int) else lead_time.spec


def _flag_rounding(entry: Entry, lead_time: int | str) -> None:
    terms = entry.terms
    used = {
        "lead time": (
            terms.lead_time,
            lead_time if isinstance(lead_time, int) else terms.lead_time,
        ),
        "shelf life": (terms.shelf_life, _whole_life(terms) or terms.shelf_life),
    }
    if named := [
        f"a {name} of {whole}"
        for name, (given, whole) in used.items()
        if abs(whole - given) > _ROUGH * given
    ]:
        remark(
            entry.row,
            "flag",
            f"its levels and costs are for {' and '.join(named)} periods; --forecast needs no "
            "rounding",
        )


def _in_holdings(cost: float, terms: Terms) -> float:
    """Express a cost in units of the item's holding cost.

    It is rounded to 12 digits, so that equal ratios are not told apart by floating point.
    """
    return float(f"{cost / terms.holding:.12g}")


def _fill(request: _Request) -> None:
    """Write the solver's result into the item's row, with its costs in money again."""
    entry, row = request.entry, request.entry.row
    row |= request.found | {"textbook_level": request.textbook}
    for cost in ("expected_cost", "half_width", "textbook_cost", "textbook_half_width"):
        row[cost] *= entry.terms.holding
    if entry.terms.is_extended:
        _flag_rounding(entry, request.lead_time)


def _fill_backtests(requests: list[_Request]) -> None:
    if not requests:
        return
    terms = Catalogue.of([request.entry.terms for request in requests])
    before = [request.sample.rates for request in requests]
    after = [request.replayed.rates for request in requests if request.replayed]
    rules = {
        "backtest_": [
            (r.found["level"], r.found["reorder_point"], r.found["level"]) for r in requests
        ],
        "backtest_textbook_": [(r.textbook, r.textbook - 1, r.textbook_maximum) for r in requests],
    }
    for prefix, numbers in rules.items():
        levels, points, maxima = np.array(numbers, float).T
        found = zip(levels, *replay(points, maxima, before, after, terms), strict=True)
        for request, sales, (level, cost, fill_rate, wasted) in zip(
            requests, after, found, strict=True
        ):
            request.entry.row |= {
                "backtest_periods": len(sales),
                "backtest_demand": float(sales.sum()),
                f"{prefix}level": level,
                f"{prefix}cost": cost,
                f"{prefix}fill_rate": fill_rate,
                f"{prefix}wasted": wasted,
            }
