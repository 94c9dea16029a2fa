"""The shelf just before a new order arrives, in the extended model, from a fixed set of scenarios.

A *scenario* says what each period up to the longest lead time demands, and when each order arrives.
Each period's demands are the means of equally likely slices of their distribution, shuffled. The
scenarios are the same in every call, so an order depends on the state alone.

J is the stock that the order finds, mixed over its lead time. A is that stock's age: each unit
counts the periods that it has been on the shelf.

**Arrays.** A policy's table has the settings below, and then rows with a column for each scenario:
for each period, the demand for the oldest stock, that for the freshest, and the weight of the new
order's arriving then; and for each order on its way, the periods until it arrives. `batches` has
the same columns, and a row for the stock that expires in each period.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import carray

from lostsales.demand.discrete import Discrete
from lostsales.model.extended import ExtendedModel
from lostsales.support.arrays import Floats, Ints
from lostsales.support.jit import inlined, kernel
from lostsales.support.lanes import WIDTH, added_up, load, minimum, repeat, root, store
from lostsales.support.pointers import Pointer

SCENARIOS = 32
LENGTH, _LEAD_TIME, _SHORTEST, _LIFE, _SHELF_WIDTH, _FRESHEST, FIRST_OWN_SETTING = range(7)
_OLDEST_WANTED, _FRESHEST_WANTED, _WEIGHT, _ROWS_A_PERIOD = range(4)


class Outlook(NamedTuple):
    """E J, sd J and E √A."""

    stock: float
    deviation: float
    root_age: float


def _slice_means(demand: Discrete) -> Floats:
    shares = np.arange(SCENARIOS)
    edges = np.array([demand.fractile(k, SCENARIOS - k) for k in range(SCENARIOS)])
    above = demand.shortage(edges) + edges * (1 - shares / SCENARIOS)
    return -SCENARIOS * np.diff(above, append=0)


def _arrivals(model: ExtendedModel, shuffled: Any) -> Floats:
    """The periods until each order on its way arrives, oldest first, and then the new one."""
    lead_time = model.lead_time
    ages, delays = np.arange(lead_time - 1, -1, -1), np.zeros((lead_time, SCENARIOS))
    for period in range(1, lead_time + 1):
        # Orders that keep their turn share one random number.
        draws = shuffled(1 if model.in_order or not model.lead_time_chances else lead_time)
        hazards = model.hazards[np.minimum(ages + period, lead_time), None]
        delays[(delays == 0) & ((draws + 0.5) / SCENARIOS < hazards)] = period
    return delays


def scenario_table(model: ExtendedModel) -> Floats:
    """Lay out the scenarios as a policy's table.

    The places from FIRST_OWN_SETTING up to SCENARIOS are left free for the policy's own settings.
    """
    generator, lead_time = np.random.default_rng(0), model.lead_time

    def shuffled(rows: int) -> Ints:
        return generator.permuted(np.tile(np.arange(SCENARIOS), (rows, 1)), axis=1)

    demands = _slice_means(model.demand)[shuffled(lead_time + 1)]
    spread = np.sqrt(demands * model.freshest * (1 - model.freshest))
    signs = shuffled(lead_time + 1) % 2 * 2 - 1
    freshest = np.clip(demands * model.freshest + signs * spread, 0, demands)
    delays = _arrivals(model, shuffled)
    if model.in_order:
        weights = (delays[-1] == np.arange(lead_time + 1)[:, None]) / SCENARIOS
    else:  # its lead time is independent of all else, so each scenario stands for every one
        weights = np.tile(model.arrival_chances[:, None], SCENARIOS) / SCENARIOS
    periods = np.stack([demands - freshest, freshest, weights], axis=1)
    table = np.concatenate([np.zeros(SCENARIOS), periods.ravel(), delays[:-1].ravel()])
    shelf = (model.shelf_life or 0, model.shelf_width, model.freshest)
    table[:FIRST_OWN_SETTING] = (len(table), lead_time, model.shortest_lead_time, *shelf)
    return table


def projection_seconds(model: ExtendedModel) -> float:
    """The nominal work of one `outlook`."""
    periods, slots = model.lead_time + 1, model.shelf_life or 1
    return 6e-8 + periods * (2e-8 + 6e-9 * slots * (1 + (model.freshest > 0)))


@inlined
def _sell(batches: Floats, at: int, wanted: Any) -> Any:
    stock = load(batches, at)
    sold = minimum(stock, wanted)
    store(batches, at, stock - sold)
    return wanted - sold


@inlined
def _batches_of(state: Pointer, table: Floats, slots: int) -> Floats:
    lead_time, shelf_width = int(table[_LEAD_TIME]), int(table[_SHELF_WIDTH])
    batches = np.empty((lead_time + slots) * SCENARIOS)
    for at in range(0, len(batches), WIDTH):
        entry = at // SCENARIOS
        store(batches, at, repeat(1.0 * state[entry] if entry < shelf_width else 0.0))
    for entry in range(lead_time - 1):
        delays = (1 + _ROWS_A_PERIOD * (lead_time + 1) + entry) * SCENARIOS
        order = state[shelf_width + entry]
        for scenario in range(SCENARIOS if order else 0):
            expires = int(table[np.uint64(delays + scenario)]) + slots - 1
            batches[np.uint64(expires * SCENARIOS + scenario)] += order
    return batches


@inlined
def outlook(state: Pointer, table: Floats) -> Outlook:
    """Play the scenarios from this state."""
    lead_time, slots = int(table[_LEAD_TIME]), max(int(table[_LIFE]), 1)
    batches = _batches_of(state, table, slots)
    stocks = squares = root_ages = repeat(0.0)
    for period in range(lead_time + 1):
        for first in range(0, SCENARIOS, WIDTH):
            rows = (1 + _ROWS_A_PERIOD * period) * SCENARIOS + first
            oldest = period * SCENARIOS + first
            freshest = oldest + (slots - 1) * SCENARIOS
            if period >= table[_SHORTEST]:
                stock = age = repeat(0.0)
                for at in range(oldest, freshest + 1, SCENARIOS):
                    stock, age = stock + load(batches, at), age + stock
                weight = load(table, rows + _WEIGHT * SCENARIOS)
                stocks, squares = stocks + weight * stock, squares + weight * stock * stock
                root_ages = root_ages + weight * root(age)
            if period == lead_time:
                continue
            wanted = load(table, rows + _FRESHEST_WANTED * SCENARIOS)
            if table[_FRESHEST] > 0:
                for at in range(freshest, oldest - 1, -SCENARIOS):
                    wanted = _sell(batches, at, wanted)
            wanted = load(table, rows + _OLDEST_WANTED * SCENARIOS)
            for at in range(oldest, freshest + 1, SCENARIOS):
                wanted = _sell(batches, at, wanted)
            if table[_LIFE] == 0:  # what is left is kept
                later = oldest + SCENARIOS
                store(batches, later, load(batches, later) + load(batches, oldest))
    mean = added_up(stocks)
    return Outlook(mean, math.sqrt(max(added_up(squares) - mean**2, 0)), added_up(root_ages))


@inlined
def as_array(table: Pointer) -> Floats:
    """A view of an order function's table."""
    return carray(table, int(table[LENGTH]))


@kernel
def outlook_from(state: Floats, table: Floats) -> Outlook:
    """Call `outlook` from Python."""
    return outlook(state, table)
