"""The config, the store, the engine and what is rendered from a dataset."""

import gzip
import itertools
import json
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support import ROOT, grid

from lostsales import InputError, TooLargeError
from lostsales.engine import dispatch, work
from lostsales.engine.engine import Engine
from lostsales.engine.store import Store
from lostsales.engine.versions import solver_version
from lostsales.pipeline.config import read_config
from lostsales.report import drawing, figures, frames, markup, page, published, tables
from lostsales.study import netcdf
from lostsales.study.dataset import run_experiment


def experiment(**changes):
    return read_config({"experiments": {"a": grid(**changes)}}).experiments["a"]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"experiments": {"a": grid(lead_time=[1, -1])}}, "experiment a: lead_time is -1"),
        ({"experiments": {"a": grid(lead_time=1.5)}}, "whole number"),
        ({"experiments": {"a": grid(penalty=float("nan"))}}, "finite"),
        ({"experiments": {"a": grid(penalty=[])}}, "empty list"),
        ({"experiments": {"a": grid(holding=[1, 0])}}, "unbounded"),
        ({"experiments": {"a": grid(penalties=3)}}, "did you mean 'penalty'"),
        ({"experiments": {"a": grid(policies=["myopik"])}}, "did you mean 'myopic'"),
        (
            {"experiments": {"a": grid(demand={"distributon": "poisson"})}},
            "did you mean 'distribution'",
        ),
        (
            {
                "experiments": {
                    "a": grid(demand={"distribution": "pmf", "probabilities": [0.5, 0.4]})
                }
            },
            "sums to 0.9",
        ),
        ({"experiments": {"a": None}}, "demand is missing"),
        ({"experiments": {"../up": grid()}}, "no safe file name.*'up'"),
        ({"experiments": {"a b; rm": grid()}}, "no safe file name"),
        ({"experiments": {"a": grid(), "A": grid()}}, "rename one"),
        ({"experimnts": {}}, "did you mean 'experiments'"),
        ({"experiments": {}}, "nothing to run"),
        ({"asymptotics": True, "dask": {"scheduler": "a", "jobqueue": "slurm"}}, "keep one"),
        ({"plans": {"a": {"history": "missing.csv"}}}, "no file"),
    ],
)
def test_a_bad_config_gets_one_clear_error(config, message):
    with pytest.raises(InputError, match=message):
        read_config(config)


def test_a_huge_grid_is_refused_before_it_is_expanded():
    many = list(range(1, 1001))
    with pytest.raises(TooLargeError, match="1,000,000,000,000 cases"):
        experiment(
            demand={"distribution": "gamma", "shape": many, "scale": many},
            penalty=many,
            lead_time=many,
        )


def test_numbers_may_arrive_as_strings():
    written = yaml.safe_load(
        "{demand: {distribution: poisson, mean: '2'}, lead_time: ['2', 1], penalty: 1e3, tolerance:"
        " 1e-9}"
    )
    assert experiment(**written) == experiment(penalty=1000, tolerance=1e-9)


@pytest.mark.parametrize(
    ("name", "systems"), [("config", 156), ("policies", 32), ("long_lead_times", 24)]
)
def test_shipped_configs(name, systems):
    config = read_config(yaml.safe_load((ROOT / "config" / f"{name}.yaml").read_text()))
    assert sum(len(list(study.systems())) for study in config.experiments.values()) == systems


def test_shards_are_balanced_and_a_heavy_case_has_its_own():
    light = experiment(
        demand="poisson:mean=5", lead_time=[1, 2, 3, 4], penalty=list(range(1, 60))
    ).cases()
    heavy = experiment(demand="poisson:mean=5", lead_time=8, penalty=19).cases()
    shards = list(work.shards(light + heavy, 1.0, 8).values())
    assert sorted(case.key for shard in shards for case in shard.cases) == sorted(
        case.key for case in light + heavy
    )
    assert (shards[0].cases, shards[0].threads) == (heavy, 8)
    assert shards[0].mem_mb > 3200 > shards[1].mem_mb and shards[0].minutes >= shards[1].minutes
    loads = [sum(work.estimate(case).seconds for case in shard.cases) for shard in shards[1:]]
    assert len(loads) > 1 and max(loads) < 1.1 * min(loads)


def test_tasks_never_run_together_past_the_memory_limit(monkeypatch):
    loads, submit = [], dispatch.Dispatcher._submit

    def watched(self, batch):
        sent = submit(self, batch)
        loads.append([ran.batch.memory for ran in self._running.values()])
        return sent

    monkeypatch.setattr(dispatch.Dispatcher, "_submit", watched)
    monkeypatch.setattr(work, "BATCH_SECONDS", 0)
    cases = experiment(
        demand="poisson:mean=5", lead_time=[1, 4], penalty=[4, 9, 19, 39], max_memory="10MB"
    ).cases()
    Engine(cores=4).run("a", cases)
    assert max(map(len, loads)) > 1 and 5e6 < max(map(sum, loads)) <= 10e6


def test_the_store_reuses_a_bracket_only_under_the_same_limits(tmp_path):
    tight, roomy = (
        experiment(lead_time=3, penalty=99, max_memory=size, precision=0.02).cases()[0]
        for size in ("2kB", "1GB")
    )
    (record,) = Engine(tmp_path).run("a", [tight])
    assert record["solution"]["optimal_method"] == "bracket"
    assert Store(tmp_path).get(tight) and not Store(tmp_path).get(roomy)
    Engine(tmp_path).run("a", [roomy])
    assert Store(tmp_path).get(tight)["solution"]["optimal_method"] == "exact"


def test_a_truncated_store_file_is_reported_and_solved_again(tmp_path, monkeypatch):
    cases, warnings = experiment().cases(), []
    before = Engine(tmp_path).run("a", cases)
    for path in tmp_path.glob("*/*.json.gz"):
        path.write_bytes(path.read_bytes()[:-9])
    monkeypatch.setattr("lostsales.engine.store.log.warning", lambda *words: warnings.append(words))
    after = Engine(tmp_path).run("a", cases)
    assert "truncated" in warnings[0][0]
    assert [r["solution"]["optimal_cost"] for r in after] == [
        r["solution"]["optimal_cost"] for r in before
    ]
    assert all(map(Store(tmp_path).get, cases))


@pytest.mark.parametrize("where", ["marker", "file"])
def test_a_store_of_a_newer_format_is_refused_untouched(tmp_path, where):
    (folder := tmp_path / solver_version()).mkdir()
    (folder / "damaged.json.gz").write_bytes(b"x")
    (tmp_path / "FORMAT").write_text("2" if where == "marker" else "1")
    (folder / "new.json.gz").write_bytes(gzip.compress(json.dumps({"format_version": 2}).encode()))
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        Engine(tmp_path).run("a", experiment().cases())
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


WRITER = """
import sys
from dataclasses import replace
from pathlib import Path
from lostsales.study.experiment import read_experiment
from lostsales.engine.store import Store
grid = {"demand": "poisson:mean=2", "lead_time": 1, "penalty": 4}
(case,) = read_experiment("a", grid, {}).cases()
for penalty in range(int(sys.argv[2]), 300, 2):
    store = Store(Path(sys.argv[1]))
    store.put(replace(case, penalty=float(penalty)), {"exact": True, "value": penalty})
    store.close()
"""


def test_two_processes_write_and_merge_one_store_at_once(tmp_path):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, tmp_path, start]) for start in "01"]
    assert [writer.wait() for writer in writers] == [0, 0]
    store, case = Store(tmp_path), experiment().cases()[0]
    assert [store.get(replace(case, penalty=float(b)))["value"] for b in range(300)] == list(
        range(300)
    )
    assert len(list(tmp_path.glob("*/*"))) < 40


def test_a_dataset_of_format_1_still_opens():
    data = netcdf.load(ROOT / "tests" / "data" / "dataset_format_1.nc")
    assert float(data.optimal_cost.sel(lead_time=2, penalty=9)) == pytest.approx(6.09, abs=0.006)
    assert tables.system_table(frames.system_rows(data)).rows[0][:2] == ["1", "5.44"]


def test_a_dataset_of_a_newer_format_is_refused(tmp_path, monkeypatch):
    data = netcdf.load(ROOT / "tests" / "data" / "dataset_format_1.nc")
    monkeypatch.setattr(netcdf, "FORMAT_VERSION", 0)
    data.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="upgrade"):
        netcdf.load(tmp_path / "a.nc")


def rendered(study, folder):
    netcdf.save(run_experiment(study, Engine()), folder / "a.nc", "experiment", study.describe())
    data = netcdf.load(folder / "a.nc")
    plots, rows = figures.experiment_plots(data), frames.system_rows(data)
    drawing.save_plots(plots, folder / "a")
    return rows, plots, page.render_report([data], published.compare_with_paper([rows]), folder)


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({"lead_time": 0, "penalty": 9}, ["costs"]),
        ({"demand": "pmf:1", "lead_time": 1, "penalty": [0, 9], "holding": 0}, ["gap_vs_penalty"]),
        (
            {
                "demand": ["pmf:0.5,0.5", "gamma:mean=2,sd=1"],
                "step": [0.5, 1],
                "lead_time": 1,
                "penalty": 0,
            },
            ["gap_vs_step"],
        ),
        (
            {"demand": "poisson:mean=1e8", "lead_time": 1, "penalty": 9, "policies": ["myopic"]},
            ["costs"],
        ),
        (
            {
                "lead_time": 1,
                "penalty": 9,
                "holding": [1, 2],
                "policies": ["myopic", "constant_order:quantity=2"],
            },
            ["gap_vs_holding", "policies"],
        ),
    ],
)
def test_odd_grids_get_tables_figures_and_a_report(tmp_path, changes, names):
    study = experiment(**changes)
    rows, plots, html = rendered(study, tmp_path)
    assert len(rows) == len(list(study.systems())) and [plot.name for plot in plots] == names
    assert html.count("<figure>") == len(names) and "nan%" not in html


def test_users_text_stays_text(tmp_path):
    names = ["<script>alert(1)</script>", r"=$\x_{1} & 50% | *b*"]
    study = replace(
        experiment(lead_time=1),
        demands=dict(zip(names, ["poisson:mean=1", "geometric:mean=1"], strict=True)),
    )
    rows, _, html = rendered(study, tmp_path)
    table = tables.system_table(rows)
    assert "<script>" not in html and "&lt;script&gt;" in html
    assert r"\<script\>" in markup.to_markdown(table) and r"\& 50% \| \*b\*" in markup.to_markdown(
        table
    )
    assert r"=\$\textbackslash{}x\_\{1\} \& 50\% \textbar{}" in markup.to_latex(table)
    if shutil.which("pdflatex"):
        body = (
            r"\documentclass{article}\usepackage{booktabs}\begin{document}"
            + "\n"
            + markup.to_latex(table)
            + r"\end{document}"
        )
        subprocess.run(
            ["pdflatex", "-halt-on-error"],
            input=body,
            text=True,
            cwd=tmp_path,
            check=True,
            capture_output=True,
        )


def test_a_large_grid_gets_a_summary():
    data = netcdf.load(ROOT / "tests" / "data" / "dataset_format_1.nc").isel(penalty=[0] * 3000)
    data = data.assign_coords(penalty=np.arange(1.0, 3001))
    assert len(tables.system_table(frames.system_rows(data)).rows) == 2 + 12


def test_the_published_check_can_fail():
    rows = frames.system_rows(netcdf.load(ROOT / "tests" / "data" / "dataset_format_1.nc"))
    assert published.verdict(published.compare_with_paper([rows])).startswith("21 of 21")
    for column, change in itertools.product(["optimal_cost", "best_level"], [1, np.nan]):
        cells = published.compare_with_paper([rows.assign(**{column: rows[column] + change})])
        assert published.verdict(cells).startswith("18 of 21")
