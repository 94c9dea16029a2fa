"""A plan as a section of the workflow's report."""

from pathlib import Path

from lostsales.planner.report.output.backtests import backtest_table
from lostsales.planner.report.output.findings import plan_findings
from lostsales.planner.report.output.plots import plan_plots
from lostsales.planner.report.plan import Plan
from lostsales.support.documents.section import Section


def plan_section(name: str, plan: Plan, figures: Path) -> Section:
    """Make a plan's section of the report. `figures` has a folder for each study."""
    tables = [backtest_table(plan)] if "backtest_cost" in plan.rows else []
    findings, notes = plan_findings(plan), [f"Read: {'; '.join(plan.notes)}."]
    return Section(
        name, f"Plan: {name}", findings, plan_plots(plan), figures / name, tables, notes=notes
    )
