"""The way of one plan, from its options to its rows: one call to each stage."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lostsales.engine.engine import Engine
from lostsales.planner.decide.levels import set_levels
from lostsales.planner.decide.today import order_today
from lostsales.planner.forecast.demand import fit_demand
from lostsales.planner.options.settings import read_settings
from lostsales.planner.read.inputs import read_inputs
from lostsales.planner.report.frame import report
from lostsales.planner.report.journal import keep_record
from lostsales.planner.report.plan import Plan
from lostsales.planner.report.results import Results
from lostsales.planner.simulate.backtests import backtest
from lostsales.planner.simulate.outlook import look_ahead
from lostsales.planner.simulate.projection import project
from lostsales.planner.simulate.review import look_back
from lostsales.planner.simulate.service import service_levels
from lostsales.support.process import if_memory_runs_out

LESS_MEMORY = "split the history by item, or plan by week with --period week"


@if_memory_runs_out(LESS_MEMORY)
def make_plan(source: Any, options: Mapping[str, Any], engine: Engine) -> Plan:
    """Plan the items of the history `source`. `engine` runs the solves for steady demand."""
    planning, fitting, _ = settings = read_settings(options)
    inputs = read_inputs(source, settings)
    if not len(inputs.numbers):
        return report(Results(inputs))
    catalogue = inputs.catalogue
    outlook = projection = service = tested = review = None
    demand = fit_demand(catalogue, fitting, planning.looks_ahead, engine.cores)
    levels = set_levels(catalogue, demand, engine)
    orders = order_today(catalogue, demand, levels, engine.cores)
    if catalogue.holdings:
        outlook = look_ahead(
            catalogue, catalogue.holdings, demand.forecast, levels.maxima, orders.stranded
        )
    if catalogue.holdings and catalogue.horizon:
        projection = project(catalogue, catalogue.holdings, demand, levels, orders, engine.cores)
        service = service_levels(catalogue, demand, levels, engine.cores)
    if planning.backtest:
        tested = backtest(catalogue, demand, fitting, planning.backtest, engine)
    if catalogue.journal and catalogue.journal.records:
        review = look_back(catalogue, catalogue.journal, demand)
    results = Results(inputs, demand, levels, orders, outlook, tested, review, projection, service)
    if catalogue.journal and catalogue.journal.takes_today:
        keep_record(Path(planning.journal), results)
    return report(results)
