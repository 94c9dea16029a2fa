"""What is rendered from a dataset."""

import itertools
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, experiment

from lostsales.engine.engine import Engine
from lostsales.report import drawing, figures, frames, markup, page, published, tables
from lostsales.study import netcdf
from lostsales.study.dataset import run_experiment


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


def test_dollar_signs_in_a_panels_title(tmp_path):
    names = ["Card_$10_$20", r"$\nothing$"]
    specs = dict(zip(names, ["poisson:mean=1", "geometric:mean=1"], strict=True))
    _, plots, _ = rendered(replace(experiment(), demands=specs), tmp_path)
    assert all((tmp_path / "a" / f"{plot.name}.png").stat().st_size for plot in plots)


def test_order_rules_are_axes_with_tables_and_figures(tmp_path):
    demands = ["poisson:mean=5", "cycle:poisson:mean=1;poisson:mean=3"]
    study = experiment(demand=demands, lead_time=1, penalty=9, pack=[1, 4], order_cost=0)
    rows, plots, html = rendered(study, tmp_path)
    assert [plot.name for plot in plots][:2] == ["cost_vs_pack", "gap_vs_pack"]
    assert (rows["rule"] != "").tolist() == [False, True, True, True] and "nan%" not in html
    assert rows["ratio_bound"].notna().tolist() == [True, False, False, False]
    assert published.verdict(published.compare_with_paper([rows])).startswith("7 of 7")
    assert (
        study.cases()[0].key == experiment(demand=demands[0], lead_time=1, penalty=9).cases()[0].key
    )
