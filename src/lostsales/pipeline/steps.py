"""One function for each rule. Each takes the `snakemake` object of its job."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from lostsales.support.errors import InputError
from lostsales.support.files import write_text
from lostsales.support.messages import show_messages
from lostsales.support.process import run_and_exit

if TYPE_CHECKING:
    from lostsales.engine.engine import Engine
    from lostsales.pipeline.config import Config

# Each step imports what it needs: a table should not wait for numba, nor a solve for matplotlib.


def run(step: Callable[[Any], None], job: Any) -> NoReturn:
    """Run a step as a process's only work, with its messages in the job's log."""
    show_messages(Path(job.log[0]))
    # Most jobs are mostly imports. xarray would import dask.array only to rule out its type.
    sys.modules.setdefault("dask.array", None)  # type: ignore[arg-type]
    run_and_exit(lambda: step(job))


def _setup(job: Any) -> tuple["Config", "Engine"]:
    from lostsales.engine.engine import Engine
    from lostsales.pipeline.config import read_config

    config = read_config(job.config, only=job.wildcards.name)
    # The store lies beside the outputs, wherever a module's prefix has put them.
    store = Path(job.output[0]).parent.parent / "store"
    return config, Engine(store, job.threads, config.cluster)


def solve_shard(job: Any) -> None:
    """Solve one cluster job's cases into the store."""
    config, engine = _setup(job)
    name, shard = job.wildcards.name, job.wildcards.shard
    if shard not in config.shards(name):
        raise InputError(f"the model or a policy of {name} was edited during the run; run again")
    cases = config.shards(name)[shard].cases
    engine.run(f"{name}, shard {shard}", cases)
    write_text(Path(job.output[0]), f"{len(cases)} cases\n")


def dataset(job: Any) -> None:
    """Solve what the store lacks, and write the study's dataset and its closing remarks."""
    from lostsales.study import netcdf

    config, engine = _setup(job)
    name = job.wildcards.name
    if name in config.experiments:
        from lostsales.study.dataset import run_experiment
        from lostsales.study.variables import shortfalls

        kind, data = "experiment", run_experiment(config.experiments[name], engine)
        remarks = shortfalls(data)
    elif name in config.plans:
        from lostsales.planner.planning import make_plan
        from lostsales.planner.report.dataset import plan_dataset
        from lostsales.planner.report.output.findings import plan_findings

        options = dict(config.plans[name])
        plan = make_plan(options.pop("history"), options, engine)
        kind, data, remarks = "plan", plan_dataset(plan), plan_findings(plan)
    else:
        from lostsales.study.asymptotics_dataset import run_asymptotics

        assert config.asymptotics
        kind, data, remarks = "asymptotics", run_asymptotics(config.asymptotics, engine), []
    netcdf.save(data, Path(job.output.dataset), kind, config.describe(name))
    write_text(Path(job.output.remarks), "".join(f"{name}: {line}\n" for line in remarks))


def _write_table(rows: Any, table: Any, output: Any) -> None:
    from lostsales.study.report.tables import write_tables

    write_tables(rows, table, Path(output.csv), Path(output.markdown), Path(output.latex))


def render(job: Any) -> None:
    """Write a grid's tables and draw its figures."""
    from lostsales.study import netcdf
    from lostsales.study.report import asymptotics, figures, frames, gaps, tables
    from lostsales.support.documents import drawing

    data = netcdf.load(Path(job.input[0]))
    rows = frames.system_rows(data)
    _write_table(rows, tables.system_table(rows), job.output)
    if "gaps_csv" in job.output.keys():  # noqa: SIM118 (the rules of earlier releases lack it)
        paths = (Path(job.output[f"gaps_{kind}"]) for kind in ("csv", "markdown", "latex"))
        tables.write_tables(rows := gaps.gap_rows(data), gaps.gap_table(rows), *paths)
    is_experiment = data.attrs["kind"] == "experiment"
    plots = figures.experiment_plots(data) if is_experiment else asymptotics.asymptotics_plots(data)
    drawing.save_plots(plots, Path(job.output.figures))


def render_plan(job: Any) -> None:
    """Write a plan's files and draw its figures."""
    from lostsales.planner.report.dataset import plan_of
    from lostsales.planner.report.output.files import write_plan
    from lostsales.planner.report.output.section import plan_plots
    from lostsales.study import netcdf
    from lostsales.support.documents import drawing

    plan = plan_of(netcdf.load(Path(job.input[0])))
    paths = {kind: Path(path) for kind, path in job.output.items() if kind != "figures"}
    folder = paths.pop("orders", None)
    write_plan(plan, list(paths.values()), folder)
    drawing.save_plots(plan_plots(plan), Path(job.output.figures))


def comparison_table(job: Any) -> None:
    """Write the table of an experiment's policies, or of a plan's backtest."""
    from lostsales.planner.report.dataset import plan_of
    from lostsales.planner.report.output import backtests
    from lostsales.study import netcdf
    from lostsales.study.report import frames, gaps, tables

    data = netcdf.load(Path(job.input[0]))
    if job.wildcards.table == "backtest":
        plan = plan_of(data)
        _write_table(plan.rows, backtests.backtest_table(plan), job.output)
    else:
        rows = frames.policy_rows(data)
        table = gaps.cost_table if frames.is_of_a_model(rows) else tables.policy_table
        _write_table(rows, table(rows), job.output)


def report_page(job: Any) -> None:
    """Write the check against the paper's tables, and the one-page report."""
    from lostsales.planner.report.dataset import plan_of
    from lostsales.planner.report.output.section import plan_section
    from lostsales.study import netcdf
    from lostsales.study.report import frames, page, published
    from lostsales.support.documents import spreadsheet

    datasets = [netcdf.load(Path(path)) for path in job.input.datasets]
    experiments = [
        d for d in datasets if d.attrs["kind"] == "experiment" and "model" not in d.attrs
    ]
    cells = published.compare_with_paper(list(map(frames.system_rows, experiments)))
    spreadsheet.write_csv(cells, Path(job.output.cells))
    write_text(Path(job.output.verdict), published.verdict(cells) + "\n")
    figures = Path(job.input.figures[0]).parent
    plans = [
        plan_section(data.attrs["name"], plan_of(data), figures)
        for data in datasets
        if data.attrs["kind"] == "plan"
    ]
    write_text(Path(job.output.page), page.render_report(datasets, cells, figures, plans))
