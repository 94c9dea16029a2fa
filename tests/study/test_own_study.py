"""A user's model and policies, in the commands and in a grid."""

import json
import logging
import re
import sys

import pytest
from helpers import copy_of_the_source, require_programs, run
from own_study import own_grid, write_paper

import lostsales
from lostsales import InputError, System
from lostsales.cli import main
from lostsales.engine.engine import Engine
from lostsales.pipeline.config import read_config
from lostsales.study import netcdf
from lostsales.study.dataset import run_experiment
from lostsales.study.report import figures, frames, gaps, page, published, tables
from lostsales.study.variables import shortfalls
from lostsales.support.documents import drawing, markup


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_paper(tmp_path)
    return tmp_path


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def read(section):
    return read_config({"experiments": {"a": section}}).experiments["a"]


def dataset(section, store=None):
    return run_experiment(read(section), Engine(store, cores=1, may_spawn=False))


def classic(penalty=9):
    return lostsales.solve(System("poisson:mean=2", 1, penalty))


def test_the_commands(capsys):
    def printed(command):
        main.run([*command.split(), "--json"])
        return json.loads(capsys.readouterr().out)

    found = printed("compare --model paper.py:Spoiling --penalty 4 --policy paper.py:up_to")
    assert found["optimal_cost"] == pytest.approx(classic(4).optimal_cost, rel=3e-6)
    assert found["policies"][0]["parameters"] == {"level": classic(4).best_level}
    spoiling = printed("solve --model paper:Spoiling --set every=2 --only optimal")
    assert spoiling["optimal_cost"] != pytest.approx(classic().optimal_cost, rel=1e-3)
    system = "evaluate --demand poisson:mean=2 --lead-time 1 --penalty 9 --policy "
    specs = ("paper.py:six", "paper.py:up_to:level=6", "base_stock:level=6")
    six, fixed, ours = (printed(system + spec)["cost"] for spec in specs)
    assert six == fixed == pytest.approx(ours, rel=3e-6)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("--model dual_sorcing", "did you mean 'dual_sourcing'"),
        ("--model paper.py", "add its class"),
        ("--model paper.py:six", "is no model"),
        ("--model paper.py:Spoiling --set evry=2", "did you mean 'every'"),
        (
            "--model paper.py:Spoiling --lead-time 2",
            "unknown field of paper.py:Spoiling 'lead_time'",
        ),
        ("--model paper.py:Spoiling --set every=often", "every is 'often'"),
        ("--model paper.py:Spoiling --set every=1,5", "write several values as '1;5'"),
        ("--model paper.py:Spoiling --set every", "write NAME=VALUE"),
        ("--model paper.py:Spoiling --penalty 1 --set penalty=2", "penalty is given twice"),
        ("--model dual_sourcing --demand pmf:1 --lead-time 1 --penalty 9", "needs fast_cost"),
        ("--demand pmf:1 --lead-time 1 --penalty 9 --set every=2", "give --model"),
        ("--penalty 9", "required: --demand, --lead-time"),
    ],
)
def test_a_wrong_command(arguments, said):
    with pytest.raises(InputError, match=said):
        main.run(["solve", *arguments.split()])


def test_an_edit_reruns_just_the_cases_that_use_it(folder, caplog):
    section = own_grid(parameters={"every": [3]}, policies=["paper.py:up_to", "paper.py:six"])

    def rerun():
        caplog.clear()
        with caplog.at_level(logging.INFO, "lostsales"):
            data = dataset(section, folder / "store")
        return int(re.search(r"(\d+) to solve", caplog.text)[1]), data

    (solved, first), (again, _) = rerun(), rerun()
    assert (solved, again) == (3, 0)
    edit(folder / "paper.py", "max(6 -", "max(5 -")
    solved, data = rerun()
    assert solved == 1 and (data.cost != first.cost).values.tolist() == [[False, True]]
    edit(folder / "helper.py", "stock // every", "0")
    solved, data = rerun()
    assert solved == 3 and data.optimal_cost.item() == pytest.approx(classic().optimal_cost, 3e-6)
    edit(folder / "paper.py", '=2", 9, 12', '=2", 4, 12')
    solved, data = rerun()
    assert solved == 3 and data.optimal_cost.item() == pytest.approx(classic(4).optimal_cost, 3e-6)
    section["parameters"]["every"].append(4)
    assert rerun()[0] == 3


PERISHABLE = """
from pathlib import Path
from lostsales.engine.engine import Engine
from lostsales.engine.store import Store
from lostsales.study.experiment import read_experiment
plain = {"demand": "poisson:mean=2", "lead_time": 1, "penalty": 9, "policies": "base_stock:level=6"}
grids = (plain | {"shelf_life": 2, "waste": 3}, plain)
cases = [read_experiment("a", grid, {}).cases()[1] for grid in grids]
print(*(bool(Store(Path("store")).get(case)) for case in cases))
print(Engine(Path("store"), 1, may_spawn=False).run("a", cases)[0]["evaluation"]["cost"])
"""


def test_an_edit_to_our_own_kernel_gives_the_new_number(folder):
    source, edited = copy_of_the_source(folder)
    *_, before = run(sys.executable, "-c", PERISHABLE).stdout.split()
    edit(source / "model" / "extended_dynamics.py", "wasted=wasted", "wasted=2 * wasted")
    *reused, after = run(sys.executable, "-c", PERISHABLE, **edited).stdout.split()
    twice = lostsales.evaluate(
        System("poisson:mean=2", 1, 9, shelf_life=2, waste=6), "base_stock:level=6"
    )
    assert reused == ["False", "True"] and float(after) == pytest.approx(twice.cost, rel=3e-6)
    assert run(sys.executable, "-c", PERISHABLE).stdout.split() == ["True", "True", before]


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (
            "paper.py",
            "level - sum",
            "levl - sum",
            "policy paper.py:up_to: paper.py, line 24: NameError",
        ),
        (
            "paper.py",
            "return max(level - sum(state), 0)",
            "return None",
            "paper.py, line 22: the policy ordered None",
        ),
        (
            "paper.py",
            '{"on_hand": 12}',
            '{"on_hand": self.most}',
            "paper.py, line 11: AttributeError",
        ),
        ("paper.py", "12 - state[0]", "12", "paper.py, line 16: .* leaves the states"),
        ("helper.py", "// every", "// evry", "helper.py, line 2: .* NameError"),
        (
            "helper.py",
            "return stock",
            "import statistics; return statistics.mode([stock])",
            r"\.py, line \d+: numba cannot",
        ),
    ],
)
def test_a_mistake_shows_before_any_job(folder, file, old, new, said):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=f"experiment a: .*{said}"):
        read(own_grid())


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"every": 2}, "go under `parameters`"),
        ({"penalty": 4, "parameters": {"penalty": 9}}, "penalty is given twice"),
        ({"policies": ["dual_index"]}, "unknown policy 'dual_index'"),
        ({"policies": ["myopic"]}, "myopic is defined for the classic model"),
        ({"policies": ["paper.py:up_to:lvel=3"]}, "did you mean 'level'"),
        ({"policies": ["paper.py:Spoiling"]}, "name a function of the state"),
        (
            {"penalty": list(range(500)), "parameters": {"every": list(range(500))}},
            "past the limit",
        ),
    ],
)
def test_a_wrong_experiment(changes, said):
    with pytest.raises(InputError, match=said):
        read(own_grid(**changes))


def test_a_failure_names_its_case_and_the_rest_make_a_paper(folder):
    parameters = {"every": [1000, 0, 2], "label": ["a_b & $c$", "<i>"]}
    data = dataset(own_grid(penalty=9, parameters=parameters, method="simulation", precision=0.01))
    assert data.optimal_cost.dims == ("penalty", "every", "label")
    assert data.optimal_method.sel(penalty=9, label="<i>").values.tolist() == [
        "failed",
        "exact",
        "exact",
    ]
    assert (
        "(penalty 9, every 0, label a_b & $c$) says: Spoiling: helper.py, line 2"
        in shortfalls(data)[0]
    )
    netcdf.save(data, folder / "a.nc", "experiment", {})
    data = netcdf.load(folder / "a.nc")
    rows = gaps.gap_rows(data).dropna(subset="gap_pct")
    assert rows.gap_half_width.tolist() == pytest.approx(
        (100 * rows.half_width / rows.optimal_cost).tolist(), abs=0.02
    )
    drawing.save_plots(plots := figures.experiment_plots(data), folder / "figures" / "a")
    assert {"policies_vs_every", "policies_vs_label", "cost_vs_every"} <= {p.name for p in plots}
    html = page.render_report([data], published.compare_with_paper([]), folder / "figures")
    assert "<i>" not in html and "&lt;i&gt;" in html
    made = (
        gaps.gap_table(gaps.gap_rows(data)),
        gaps.cost_table(frames.policy_rows(data)),
        tables.system_table(frames.system_rows(data)),
    )
    require_programs("pdflatex", "pdftotext")
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    for table in made:
        (folder / "a.tex").write_text(start + markup.to_latex(table) + r"\end{document}", "utf-8")
        log = run("pdflatex", "-halt-on-error", "a.tex").stdout
        assert table is made[-1] or "Overfull" not in log  # the last has the paper's wide layout
        assert "& $c$" in run("pdftotext", "a.pdf", "-").stdout


def test_a_gap_to_a_bound_says_so():
    grid = {"demand": "poisson:mean=2", "lead_time": [1, 30], "penalty": 4}
    data = dataset(grid | {"bracket_seconds": 0, "precision": 0.01, "exact_seconds": 0.1})
    rows = gaps.gap_rows(data)
    assert rows.gap_to.tolist() == ["optimum"] * 2 + ["lower bound"] * 2
    assert rows.gap_pct.tolist() == pytest.approx(
        (100 * (rows.cost / rows.optimal_lower - 1)).tolist(), abs=1e-3
    )
    exact, bounded, mean = (row[-1] for row in gaps.gap_table(rows).rows)
    assert (
        re.fullmatch(r"[\d.]+", exact)
        and re.fullmatch(r"≤ [\d.]+ ± [\d.]+", bounded)
        and "≤" in mean
    )


def test_stores_that_differ_are_one_value_of_an_axis():
    section = {"model": "chain", "lead_time": 1, "penalty": [[9, 4]], "demand": "pmf:0,1;pmf:1"}
    grid = read(section | {"parameters": {"transfer_time": ["1;2", 1], "warehouse_holding": 0.5}})
    chains = [case.system.model.definition for case in grid.cases()]
    assert [(one.transfer_times, one.penalties) for one in chains] == [
        ([1, 2], [9, 4]),
        ([1, 1], [9, 4]),
    ]
