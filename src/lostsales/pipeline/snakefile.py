"""What the Snakefile does beside its rules: report a bad config, and have the last word."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lostsales.support.errors import InputError
from lostsales.support.hashes import files_in, fingerprint

if TYPE_CHECKING:
    from lostsales.pipeline.config import Config

_RESULT_FOLDERS = ("datasets", "tables", "figures", "plans")
_RENDERING = ("study/report", "planner/report/output", "support/documents")


def renderer_version() -> str:
    """Identify the code that makes tables, figures and pages from datasets."""
    return fingerprint(*_RENDERING)


def collector_version() -> str:
    """Identify the code that makes datasets, but for the solver, which has its own version."""
    files = sorted([*files_in("study"), *files_in("planner")])
    return fingerprint(*(file for file in files if not file.startswith(_RENDERING)))


@contextmanager
def config_errors() -> Iterator[None]:
    """End the run with one message. Snakemake would wrap an exception in a traceback."""
    try:
        yield
    except InputError as error:
        print(f"error in the config: {error}", file=sys.stderr, flush=True)
        os._exit(2)


def closing_words(config: "Config", report: Path) -> str:
    """Each study's remarks, the results that the config no longer makes, and the report's place."""
    from lostsales.study.experiment import SystemGrid

    results = report.parent
    remarks = [results / "remarks" / f"{name}.txt" for name in config.names]
    has_systems = any(isinstance(one, SystemGrid) for one in config.experiments.values())
    remarks += [results / "checks" / "published.txt"] if has_systems else []
    text = "".join(path.read_text(encoding="utf-8") for path in remarks if path.exists())
    if left := _left_over(config, results):
        text += (
            f"{results} also holds earlier results that this config does not make, and that the"
            f" report leaves out: {', '.join(left)}. Their files can be deleted.\n"
        )
    datasets = [results / "datasets" / f"{name}.nc" for name in config.names]
    if all(path.exists() for path in (report, *datasets)):
        newest = max(path.stat().st_mtime for path in datasets)
        text += f"The report is {report.absolute()}\n" if report.stat().st_mtime >= newest else ""
    return text


def _left_over(config: "Config", results: Path) -> list[str]:
    made = {
        *config.names,
        *(f"{name}.gaps" for name in config.names),
        *(f"{name}.policies" for name in config.with_policies),
        *(f"{name}.backtest" for name in config.with_backtest),
    }
    found = {path.stem for name in _RESULT_FOLDERS for path in (results / name).glob("[!.]*")}
    return sorted(name for name in found - made if "." not in name or name.split(".")[0] in made)
