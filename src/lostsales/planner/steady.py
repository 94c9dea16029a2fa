"""Levels for steady demand, from the solver, and their backtest."""

from dataclasses import replace
from typing import Any

import numpy as np

from lostsales.engine.case import Case, Record
from lostsales.engine.engine import Engine
from lostsales.model.accuracy import Accuracy
from lostsales.model.resources import Resources
from lostsales.planner.backtest.baselines import economic_quantity, textbook_levels
from lostsales.planner.backtest.steady import replay, split
from lostsales.planner.entry import Entry, remark
from lostsales.planner.fitting import Sample, fit_demand, moments
from lostsales.planner.history.history import History
from lostsales.planner.orders.catalogue import Catalogue
from lostsales.planner.settings import Fitting
from lostsales.planner.terms.sheet import Terms
from lostsales.support.errors import InputError

# A fitted demand is far less certain than this, and no item may hold up a catalogue.
_ACCURACY = Accuracy(precision=0.01)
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
        if entry.terms.lead_time % 1 and fitting.fit == "empirical":
            raise InputError(
                f"its lead time of {entry.terms.lead_time:g} splits a period, which an empirical "
                "fit cannot; use the default fit"
            )
        self.entry, self.sample, self.replayed = entry, sample, replayed
        self.moments, self.demand = moments(sample), fit_demand(sample, fitting.fit)
        self.textbook = self.textbook_maximum = 0
        self.found: Record = {}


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
    """Costs are in units of the holding cost, so items that differ only in price are one case."""
    terms = request.entry.terms
    odds, (whole, fraction) = _in_holdings(terms.penalty, terms), divmod(terms.lead_time, 1)
    order_cost = _in_holdings(terms.rules.order_cost, terms)
    rules = replace(terms.rules, order_cost=order_cost)
    argument: tuple[Any, ...] = (request.textbook, terms.fill_rate)
    if rules.given or fraction:
        argument += (request.textbook_maximum, round(fraction, 9))
    limits = (_ACCURACY, _RESOURCES)
    return Case(
        "plan",
        request.demand,
        int(whole),
        odds,
        1.0,
        None,
        argument,
        *limits,
        tuple(rules.given.items()),
    )


def _in_holdings(cost: float, terms: Terms) -> float:
    return float(f"{cost / terms.holding:.12g}")


def _fill(request: _Request) -> None:
    entry, row = request.entry, request.entry.row
    row |= request.found | {"textbook_level": request.textbook}
    for cost in ("expected_cost", "half_width", "textbook_cost", "textbook_half_width"):
        row[cost] *= entry.terms.holding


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
        for request, sales, (level, cost, fill_rate) in zip(requests, after, found, strict=True):
            request.entry.row |= {
                "backtest_periods": len(sales),
                "backtest_demand": float(sales.sum()),
                f"{prefix}level": level,
                f"{prefix}cost": cost,
                f"{prefix}fill_rate": fill_rate,
            }
