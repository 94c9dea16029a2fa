"""Against values that others computed."""

import pandas as pd
import pytest
from helpers import reference, system_of

from lostsales import System, evaluate, solve
from lostsales.study.report.published import PUBLISHED

SHORT = reference("testbed_short_lead_times")
LONG = reference("testbed_long_lead_times")


def rows(frame):
    return [pytest.param(row, id=str(row.Index)) for row in frame.itertuples()]


@pytest.mark.parametrize("row", rows(pd.read_csv(PUBLISHED)))
def test_the_papers_tables(row):
    given = f"r={row.r},p={row.p}" if pd.isna(row.mean) else f"mean={row.mean}"
    found = solve(System(f"{row.distribution}:{given}", row.lead_time, row.penalty))
    assert (found.best_level, found.newsvendor_level) == (row.best_level, row.newsvendor_level)
    for name in ("optimal_cost", "best_cost", "newsvendor_cost"):
        assert getattr(found, name) == pytest.approx(getattr(row, name), abs=0.006)
    for name in ("best_gap_pct", "newsvendor_gap_pct"):
        assert getattr(found, name) == pytest.approx(getattr(row, name), abs=0.1)


@pytest.mark.parametrize("row", rows(reference("edge_cases")))
def test_edge_cases(row):
    found = solve(System(row.demand, row.lead_time, row.penalty, row.holding))
    assert (found.best_level, found.newsvendor_level) == (row.best_level, row.newsvendor_level)
    assert {found.optimal_method, found.best_method, found.newsvendor_method} == {"exact"}
    for name in ("optimal_cost", "best_cost", "newsvendor_cost"):
        assert getattr(found, name) == pytest.approx(getattr(row, name), abs=1e-5, rel=1e-5)


@pytest.mark.parametrize("row", rows(reference("long_lead_time_optima")))
def test_long_lead_time_optima(row):
    found = solve(system_of(row), only="optimal", tolerance=1e-4)
    assert found.optimal_upper - found.optimal_lower <= 1e-4
    assert found.optimal_cost == pytest.approx(row.optimal_cost, abs=2e-4)


# (policy, distribution, lead time, penalty): the cost where the published one differs.
# docs/measurements/published.md has the evidence, and benchmarks/published_cells.py reproduces it.
DIFFERING = {
    ("base_stock", "geometric", 4, 39): 30.108,
    ("standard_base_stock", "geometric", 4, 39): 32.849,
    ("capped_base_stock", "geometric", 1, 39): 23.947,
    ("capped_base_stock", "geometric", 2, 39): 26.388,
    ("capped_base_stock", "geometric", 2, 9): 15.641,
    ("capped_base_stock", "geometric", 3, 4): 10.524,
    ("capped_base_stock", "geometric", 3, 9): 16.296,
    ("capped_base_stock", "geometric", 3, 19): 22.292,
    ("capped_base_stock", "geometric", 3, 39): 28.220,
    ("capped_base_stock", "geometric", 4, 4): 10.689,
    ("capped_base_stock", "geometric", 4, 19): 23.208,
    ("capped_base_stock", "geometric", 4, 39): 29.670,
    ("capped_base_stock", "poisson", 4, 39): 10.893,
}
COMPARABLE = SHORT[
    ~SHORT["policy"].isin(["pil", "dual_balancing"])
    & ((SHORT["policy"] != "constant_order") | SHORT["cost"].isin([5.27, 10.27, 11.0]))
]


@pytest.mark.parametrize("row", rows(COMPARABLE))
def test_short_lead_time_test_bed(row):
    if row.policy == "optimal":
        cost = solve(system_of(row), only="optimal").optimal_cost
    else:
        cost = evaluate(system_of(row), row.policy, method="exact").cost
    if known := DIFFERING.get((row.policy, row.distribution, row.lead_time, row.penalty)):
        assert cost == pytest.approx(known, abs=6e-4)
    elif row.policy == "better_vector_base_stock":  # published from a local search
        assert cost <= row.cost + 0.011
    else:
        assert cost == pytest.approx(row.cost, abs=0.011)


@pytest.mark.parametrize("row", rows(LONG[LONG["policy"].str.endswith("base_stock")]))
def test_long_lead_time_policies_are_as_good_as_published(row):
    found = evaluate(system_of(row), row.policy, method="simulation")
    assert 0.95 * row.cost < found.cost <= 1.005 * row.cost
