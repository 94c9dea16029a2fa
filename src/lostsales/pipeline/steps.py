"""One function for each rule. Each takes the `snakemake` object of its job."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lostsales.errors import InputError
from lostsales.files import write_text
from lostsales.messages import show_messages

if TYPE_CHECKING:
    from lostsales.pipeline.config import Config
    from lostsales.study.engine import Engine

# Each step imports what it needs: a table should not wait for numba, nor a solve for matplotlib.

log = logging.getLogger(__name__)


def run(step: Callable[[Any], None], job: Any) -> None:
    """Run a step with its messages in the job's log, and with no traceback for bad input."""
    show_messages(Path(job.log[0]))
    try:
        step(job)
    except InputError as error:
        log.error("error: %s", error)
        sys.exit(2)
    except KeyboardInterrupt:
        log.error("interrupted; finished cases are kept")
        os._exit(130)  # without waiting for kernels that are still running


def _setup(job: Any) -> tuple["Config", "Engine"]:
    from lostsales.pipeline.config import read_config
    from lostsales.study.engine import Engine

    config = read_config(job.config, only=job.wildcards.name)
    # The store lies beside the outputs, wherever a module's prefix has put them.
    store = Path(job.output[0]).parent.parent / "store"
    return config, Engine(store, job.threads, config.cluster)


def solve_shard(job: Any) -> None:
    """Solve one cluster job's cases into the store."""
    config, engine = _setup(job)
    name, shard = job.wildcards.name, job.wildcards.shard
    cases = config.shards(name)[shard].cases
    engine.run_all(f"{name}, shard {shard}", cases)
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
        from lostsales.planning import columns
        from lostsales.planning.planner import make_plan
        from lostsales.report.plans import plan_findings

        options = dict(config.plans[name])
        rows = make_plan(options.pop("history"), options, engine)
        kind, data = (
            "plan",
            netcdf.plan_dataset(rows, columns.PLAN | columns.ORDER | columns.BACKTEST),
        )
        remarks = plan_findings(rows)
    else:
        from lostsales.study.asymptotics_dataset import run_asymptotics

        assert config.asymptotics
        kind, data, remarks = "asymptotics", run_asymptotics(config.asymptotics, engine), []
    netcdf.save(data, Path(job.output.dataset), kind, config.describe(name))
    write_text(Path(job.output.remarks), "".join(f"{name}: {line}\n" for line in remarks))


def tables(job: Any) -> None:
    """Write the table that the job's `table` parameter names."""
    from lostsales.report import frames, plans, tables
    from lostsales.study import netcdf

    data, paths = netcdf.load(Path(job.input[0])), map(Path, job.output)
    rows_of, table_of = {
        "systems": (frames.system_rows, tables.system_table),
        "policies": (frames.policy_rows, tables.policy_table),
        "backtest": (netcdf.plan_rows, plans.backtest_table),
    }[job.params.table]
    rows = rows_of(data)
    tables.write_tables(rows, table_of(rows), *paths)


def plan_files(job: Any) -> None:
    """Write a plan as CSV and as a workbook."""
    from lostsales.report.spreadsheet import write_rows
    from lostsales.study import netcdf

    rows = netcdf.plan_rows(netcdf.load(Path(job.input[0])))
    for path in job.output:
        write_rows(rows, Path(path))


def figures(job: Any) -> None:
    """Draw a study's figures."""
    from lostsales.report.drawing import save_plots
    from lostsales.report.page import plots_of
    from lostsales.study import netcdf

    save_plots(plots_of(netcdf.load(Path(job.input[0]))), Path(job.output[0]))


def check_published(job: Any) -> None:
    """Compare the experiments with the paper's tables."""
    from lostsales.report.frames import system_rows
    from lostsales.report.published import compare_with_paper, verdict
    from lostsales.report.spreadsheet import write_rows
    from lostsales.study import netcdf

    cells = compare_with_paper([system_rows(netcdf.load(Path(path))) for path in job.input])
    write_rows(cells, Path(job.output.cells))
    write_text(Path(job.output.remarks), verdict(cells) + "\n")


def report_page(job: Any) -> None:
    """Write the one-page report."""
    from lostsales.report.page import render_report
    from lostsales.study import netcdf

    datasets = [netcdf.load(Path(path)) for path in job.input.datasets]
    write_text(Path(job.output[0]), render_report(datasets, Path(job.input.figures[0]).parent))
