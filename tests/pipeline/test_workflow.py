"""The real workflow, as users run it."""

import os
import re
from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr
import yaml
from helpers import ENVIRONMENT, ROOT, copy_of_the_source, grid, run, snakemake, study

import lostsales


def test_the_default_run_reproduces_the_paper(tmp_path):
    folder = study(tmp_path / "my study")
    output = run("snakemake", "--cores", 2, cwd=folder).stderr
    assert "1,092 of 1,092 cells agree" in output
    results = folder / "results"
    assert f"The report is {results / 'report.html'}" in output
    for name, figure in {
        "poisson": "penalty",
        "mean_demand": "mean",
        "variance_to_mean": "variance_to_mean",
    }.items():
        assert (
            (results / "figures" / name / f"gap_vs_{figure}.pdf").read_bytes().startswith(b"%PDF")
        )
        assert r"\toprule" in (results / "tables" / f"{name}.tex").read_text()
    data = xr.load_dataset(results / "datasets" / "geometric.nc")
    assert float(data.optimal_cost.sel(lead_time=4, penalty=199)) == pytest.approx(43.45, abs=0.006)
    assert all(variable.attrs["long_name"] for variable in data.variables.values())
    assert (data.attrs["format_version"], data.attrs["lostsales_version"]) == (
        1,
        lostsales.__version__,
    )
    table = pd.read_csv(results / "tables" / "geometric.csv", dtype=str)
    assert list(map(float, table["optimal_cost"])) == data.optimal_cost.values.ravel().tolist()
    theory = xr.load_dataset(results / "datasets" / "asymptotics.nc")
    assert theory.mistaken_ratio.sel(tail="pareto:shape=2", penalty=1e6) == pytest.approx(
        2**0.5, rel=1e-3
    )
    html = (results / "report.html").read_text()
    assert (
        "".join(re.findall("<figcaption>.*", html)).count("19 of 19 penalties") == 3
        and 'src="http' not in html
    )

    assert "Nothing to be done" in run("snakemake", "--cores", 2, cwd=folder).stderr
    run("snakemake", "--report", "provenance.html", cwd=folder)
    assert "theorem_15.png" in (folder / "provenance.html").read_text()
    run("snakemake", "--lint", cwd=folder)


def test_only_what_changed_is_done_again(tmp_path):
    source, own_source = copy_of_the_source(tmp_path)
    quick = grid(lead_time=[0, 1])  # a copy of the source compiles its own kernels
    folder = study(tmp_path / "study", {"experiments": {"mine": quick}})
    assert "mine: 4 cases, 0 reused, 4 to solve" in snakemake(folder, **own_source)
    assert [path.name for path in (folder / "results" / "datasets").iterdir()] == ["mine.nc"]

    target = "results/datasets/mine.nc"
    study(folder, {"experiments": {"mine": {**quick, "penalty": [4, 9, 19]}}})
    snakemake(folder, target, **own_source)
    assert "6 cases, 4 reused, 2 to solve" in (folder / "results" / "logs" / "mine.log").read_text()

    snakemake(folder, "results/tables/mine.csv", **own_source)
    with (source / "study" / "report" / "figures.py").open("a") as file:
        file.write("# an edit\n")
    planned = snakemake(folder, "--dry-run", **own_source)
    assert "rule render:" in planned and "rule dataset:" not in planned

    with (source / "solving" / "solution.py").open("a") as file:
        file.write("# an edit\n")
    assert "rule dataset:" not in snakemake(folder, "--dry-run", **own_source)


def test_a_history_replaced_by_an_older_file_and_a_study_that_has_left(tmp_path):
    plan = {"history": "sales.csv", "lead_time": 1, "penalty": 9}
    folder, target = study(tmp_path, {"plans": {"shop": plan}}), "results/datasets/shop.nc"
    for name in ("datasets/gone.nc", "tables/gone.policies.csv", "tables/shop.backtest.csv"):
        (folder / "results" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "results" / name).touch()
    for mean in (2, 7):
        (folder / "sales.csv").write_text(f"item,W1,W2\nBolt,{mean},{mean}\n")
        os.utime(folder / "sales.csv", (1e9, 1e9))
        output = snakemake(folder, target)
        assert xr.load_dataset(folder / target)["mean"].item() == mean
    assert "leaves out: gone, shop.backtest." in output and "The report is" not in output


def test_policies_plans_histories_and_a_case_too_large(tmp_path):
    item = {
        "distribution": "history",
        "file": "config/sample_sales.csv",
        "item": ["007", "Filter papers"],
    }
    config = {
        "experiments": {
            "real": grid(
                demand=item,
                lead_time=[2, 25],
                penalty=19,
                policies=["capped_base_stock"],
                precision=0.02,
                bracket_seconds=0.1,
                exact_seconds=0.1,
                max_memory="20MB",
            )
        },
        "plans": {
            "shop": {
                "history": "config/sample_sales.csv",
                "lead_time": 2,
                "penalty": 9,
                "backtest": 8,
            },
            "ahead": {
                "history": "config/sample_sales.csv",
                "forecast": True,
                "lead_time": "10d",
                "fill_rate": "95%",
                "pack": 6,
                "backtest": 8,
            },
        },
    }
    folder = study(tmp_path, config)
    ending = snakemake(folder).rpartition("(100%) done")[2]
    assert (
        "real: 2 of 4 cases are too large for an exact optimum" in ending
        and "max_memory of 20 MB" in ending
    )
    data = xr.load_dataset(folder / "results" / "datasets" / "real.nc").sel(demand="007")
    assert data.optimal_method.values.ravel().tolist() == ["exact", "bracket"]
    assert (data.optimal_lower <= data.cost + data.half_width).all() and "policy" in data.cost.dims
    assert "capped" in (folder / "results" / "tables" / "real.policies.md").read_text()
    command = run(
        "lostsales",
        "plan",
        "config/sample_sales.csv",
        "--lead-time",
        2,
        "--penalty",
        9,
        "--backtest",
        8,
        cwd=folder,
    )
    assert (folder / "results" / "plans" / "shop.csv").read_text("utf-8-sig") == command.stdout
    report, plans = (folder / "results" / "report.html").read_text(), folder / "results" / "plans"
    assert "Backtest: each rule" in report and "Tuned smoothing" in report
    options = config["plans"]["ahead"] | {"history": ROOT / "config" / "sample_sales.csv"}
    lostsales.plan(**options, output=tmp_path / "ahead.html", quiet=True)
    assert (plans / "ahead.html").read_bytes() == (tmp_path / "ahead.html").read_bytes()


def test_a_bad_config_stops_before_any_work(tmp_path):
    folder = study(tmp_path, {"experiments": {"mine": grid(lead_tim=2)}})
    output = snakemake(folder, check=False)
    assert output.strip().endswith("unknown key 'lead_tim'; did you mean 'lead_time'?")
    assert "Traceback" not in output and not (folder / "results").exists()


def test_as_a_module_with_config_from_the_command_line(tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"module inventory:\n    snakefile: {str(ROOT / 'workflow' / 'Snakefile')!r}\n"
        "    config: config['inventory']\n    prefix: 'inventory'\n\n"
        "use rule * from inventory as inventory_*\n"
    )
    settings = (
        "inventory={experiments: {a: {demand: 'poisson:mean=5', lead_time: 2, penalty: [9, 1e3]}}}"
    )
    run("snakemake", "--cores", 2, "--config", settings, cwd=tmp_path)
    table = pd.read_csv(tmp_path / "inventory" / "results" / "tables" / "a.csv")
    assert table["best_level"].tolist() == [19, 28] and not (tmp_path / "results").exists()


# The first job is lost, as when the queue kills it. The others run at once.
QSUB = """#!/bin/bash
echo "$@" >> submitted.txt
if mkdir killed 2>/dev/null; then echo 1.server; else bash "${@: -1}" >&2; echo 2.server; fi
"""
QSTAT = """#!/bin/bash
echo "    job_state = F"
if [ "${@: -1}" = 1.server ]; then echo "    Exit_status = -29"; else echo "    Exit_status = 0"; fi
"""


def with_commands(folder, **scripts):
    (tools := folder / "bin").mkdir()
    for name, script in scripts.items():
        (tools / name).write_text(script)
        (tools / name).chmod(0o755)
    return {"PATH": f"{tools}:{ENVIRONMENT['PATH']}"}


def test_the_generic_profile_submits_shards_and_retries_a_killed_one(tmp_path):
    folder = study(tmp_path, {"experiments": {"mine": grid()}})
    snakemake(
        folder,
        *("results/datasets/mine.nc", "--profile", "workflow/profiles/generic"),
        *("--seconds-between-status-checks", 1),
        **with_commands(tmp_path, qsub=QSUB, qstat=QSTAT),
    )
    first, second, _ = re.findall(r"ncpus=1:mem=(\d+)mb", (folder / "submitted.txt").read_text())
    assert int(second) == 2 * int(first)
    assert "4 reused" in (folder / "results" / "logs" / "mine.log").read_text()


@pytest.mark.parametrize(
    ("queue", "answer", "status"),
    [
        ("pbs", "job_state = Q", "running"),
        ("pbs", "Connection refused", "running"),
        ("pbs", "qstat: Unknown Job Id 7.server", "success"),
        ("pbs", "<job_state>C</job_state><exit_status>271</exit_status>", "failed"),
        ("sge", "job_number: 7", "running"),
        ("sge", "error reason 1: no such folder", "failed"),
        ("sge", "Following jobs do not exist: 7", "success"),
        ("lsf", "PEND", "running"),
        ("lsf", "EXIT", "failed"),
        ("lsf", "DONE", "success"),
        ("lsf", "Job <7> is not found", "success"),
    ],
)
def test_the_status_of_a_job(tmp_path, queue, answer, status):
    script = f"#!/bin/sh\necho '{answer}'\n"
    tools = with_commands(tmp_path, qstat=script, bjobs=script, qdel=script)
    asked = run("sh", ROOT / "workflow/profiles/generic/status.sh", queue, 7, **tools)
    assert asked.stdout == f"{status}\n"


@pytest.mark.parametrize("queue", ["SGE", "LSF"])
def test_the_other_submit_commands_give_a_job_number(tmp_path, queue):
    profile = (ROOT / "workflow/profiles/generic/config.yaml").read_text()
    line = re.search(rf"(?s)\n# {queue}.*?submit-cmd: ([^\n]*)", profile)[1]
    resources = SimpleNamespace(mem_mb=700, runtime=5)
    command = yaml.safe_load(line).format(threads=2, resources=resources)
    tools = with_commands(
        tmp_path, qsub="#!/bin/sh\necho 7", bsub="#!/bin/sh\necho 'Job <7> is submitted to <q>.'"
    )
    assert run("sh", "-c", f"{command} job.sh", **tools).stdout == "7\n"
    assert "h_vmem" not in command  # Python maps far more memory than it uses


def test_a_grid_of_perishables_and_random_lead_times_reaches_the_report(tmp_path):
    grid = {"demand": "poisson:mean=2", "lead_time": [2, "pmf:0,0.5,0.5"], "penalty": 9, "waste": 5}
    grid |= {"shelf_life": [2, None], "in_order": [False, True], "policies": ["expected_waste"]}
    folder = study(tmp_path, {"experiments": {"fresh": grid}})
    said = snakemake(folder)
    data = xr.load_dataset(folder / "results/datasets/fresh.nc").sel(in_order=False)
    lasting = data.sel(lead_time="pmf:0,0.5,0.5", shelf_life=float("inf"))
    assert lasting.optimal_cost == pytest.approx(4.234751, abs=2e-5) and lasting.order_limit > 0
    assert data.waste_share.sel(shelf_life=2).min() > 0 and lasting.waste_share.isnull().all()
    assert "optimal within limits that are not proved" in said
    assert "4.23 †" in (folder / "results/tables/fresh.md").read_text(encoding="utf-8")
    assert (folder / "results/figures/fresh/cost_vs_lead_time.png").exists()
