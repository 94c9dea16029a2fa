"""What is rendered from a dataset."""

import itertools
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from browser import chromium, opened, printed
from helpers import ROOT, experiment, require_programs, run

from lostsales.engine.engine import Engine
from lostsales.study import netcdf
from lostsales.study.dataset import run_experiment
from lostsales.study.report import figures, frames, page, published, tables
from lostsales.support.documents import drawing, fonts, markup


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
            ["gap_vs_holding", "policies", "policies_vs_holding"],
        ),
    ],
)
def test_odd_grids_get_tables_figures_and_a_report(tmp_path, changes, names):
    study = experiment(**changes)
    rows, plots, html = rendered(study, tmp_path)
    assert len(rows) == len(list(study.systems())) and [plot.name for plot in plots] == names
    assert html.count("<figure>") == len(names) and "nan%" not in html


def test_a_closed_and_wide_table_is_printed_whole(tmp_path):
    policies = [f"capped_base_stock:level=9,cap={cap}" for cap in range(2, 9)]
    study = experiment(lead_time=1, penalty=list(range(1, 15)), policies=policies)
    (path := tmp_path / "report.html").write_text(rendered(study, tmp_path)[2], encoding="utf-8")
    with chromium() as browser, opened(browser, path) as report:
        rows = report.locator("details:not([open]) tbody tr").all()
        shown = [" ".join(" ".join(row.locator("td").all_text_contents()).split()) for row in rows]
        text = printed(report, tmp_path / "report.pdf")
    assert len(shown) >= 28 and all(row in text for row in shown)


def test_users_text_stays_text(tmp_path):
    names = ["<script>alert(1)</script>", r"=$\x_{1} & 50% | *b*"]
    study = replace(
        experiment(lead_time=1),
        demands=dict(zip(names, ["poisson:mean=1", "geometric:mean=1"], strict=True)),
    )
    rows, _, html = rendered(study, tmp_path)
    table = tables.system_table(rows)
    assert "<script>alert" not in html and "&lt;script&gt;" in html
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


def test_only_exact_cells_are_held_against_the_paper():
    def rows(**limits):
        study = experiment(demand="poisson:mean=5", lead_time=4, penalty=9, **limits)
        return frames.system_rows(run_experiment(study, Engine()))

    simulated, exact = rows(method="simulation", precision=0.02), rows()
    bracketed = rows(max_seconds=0, precision=0.02)
    for found, count in [([simulated], 2), ([bracketed], 1), ([simulated, exact], 7)]:
        cells = published.compare_with_paper(found)
        assert len(cells) == 7 and published.verdict(cells).startswith(f"{count} of {count} ")
        assert ("Not compared" in published.verdict(cells)) == (count < 7)
    too_high = published.compare_with_paper([bracketed.assign(optimal_lower=7.0)])
    assert published.verdict(too_high).startswith("1 of 2 ")


def named(names, **changes):
    specs = {name: f"poisson:mean={1 + k}" for k, name in enumerate(names)}
    return replace(experiment(lead_time=1, **changes), demands=specs)


def test_names_change_no_caption_and_are_shown_as_they_are():
    names = ["Bolt [M6] ~5mm", "±0.1 ≤ 2 – A", "cycle:red:26", "poisson", "kit:a=1,b=2"]
    data = run_experiment(named(names, policies=["myopic"]), Engine())
    for table in (
        tables.system_table(frames.system_rows(data)),
        tables.policy_table(frames.policy_rows(data)),
    ):
        assert table.caption.endswith(". All costs are exact.")
        assert [row[0] for row in table.rows if row[0]] == names


@pytest.mark.parametrize(
    ("changes", "marks"),
    [
        ({"method": "simulation", "precision": 0.05}, "±"),
        ({"max_seconds": 0, "bracket_seconds": 0, "precision": 0.05}, "[≤±"),
        ({"demand": "gamma:mean=2,sd=1", "bracket_seconds": 0}, "[~"),
        ({"demand": "poisson:mean=1e8"}, "[–"),
    ],
)
def test_a_caption_explains_just_the_marks_in_its_table(changes, marks):
    data = run_experiment(experiment(lead_time=2, penalty=9, **changes), Engine())
    table = tables.system_table(frames.system_rows(data))
    words = {"[": "in brackets", "≤": "≤", "±": "±", "~": "~", "–": "A dash"}
    assert {mark for mark in words if mark in "".join(table.rows[0])} == set(marks)
    assert {mark for mark, said in words.items() if said in table.caption} == set(marks)


SCRIPTS = ["緑茶 500g", "紅茶 500g", "Чай", "شاي", "चाय", "Herbata żółta ą", "ชา", "차"]


@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("has_fonts", [True, False])
def test_names_in_other_scripts_survive_figures(tmp_path, monkeypatch, has_fonts):
    fonts.families_for.cache_clear()
    if not has_fonts:
        monkeypatch.setattr(fonts, "_installed", list)
    rows = frames.system_rows(run_experiment(named(SCRIPTS[:1], penalty=9), Engine()))
    for name in SCRIPTS:
        plot = figures._cost_plot(rows.assign(demand=name))
        drawing.save_plots([plot._replace(name=name)], tmp_path)
    assert len({path.read_bytes() for path in tmp_path.glob("*.png")}) == len(SCRIPTS)
    fonts.families_for.cache_clear()


@pytest.mark.parametrize("engine", ["pdflatex", "lualatex", "xelatex"])
def test_names_in_other_scripts_survive_latex(tmp_path, engine):
    latin = ["".join(map(chr, range(first, first + 32))) for first in range(0, 0x250, 32)]
    rows = [[name] for name in (*SCRIPTS, *latin, "e\u0301 🍵")]
    latex = markup.to_latex(markup.ReportTable("緑茶 alone", [("", "Item")], rows, {0}))
    assert all(f"\n{name} " in latex for name in SCRIPTS)
    require_programs(engine, "pdftotext")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}\listoftables"
    (tmp_path / "a.tex").write_text(f"{start}\n{latex}\\end{{document}}", encoding="utf-8")
    for _ in range(2):  # the second run reads the list of tables
        run(engine, "-halt-on-error", "a.tex", cwd=tmp_path)
    text = run("pdftotext", "a.pdf", "-", cwd=tmp_path).stdout
    assert "[U+7DD1][U+8336] 500g" in text and "[U+7D05][U+8336] 500g" in text
