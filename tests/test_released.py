"""What was released keeps working: its interface, and a study folder that it left behind."""

import json
import tarfile

import interface
import pandas as pd
import pytest
from helpers import ROOT, experiment, snakemake

from lostsales.cli import main
from lostsales.engine.checkpoint import Checkpoints
from lostsales.engine.engine import Engine
from lostsales.pipeline.config import read_config
from lostsales.planner.report.dataset import plan_of
from lostsales.planner.report.output.to_act_on import by_supplier
from lostsales.study import netcdf

DATA = ROOT / "tests" / "data"
FIRST, SECOND, RELEASED = (
    json.loads((DATA / f"interface_{name}.json").read_text())
    for name in ("d9ccc29", "8c99586", "7189a89")
)
NOW = json.loads(json.dumps(interface.describe()))
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def test_no_name_is_gone():
    assert set(RELEASED["names"]) <= set(NOW["names"])


@pytest.mark.parametrize("name", RELEASED["parameters"])
def test_arguments_keep_their_places_and_defaults(name):
    before, now = RELEASED["parameters"][name], NOW["parameters"][name]
    positional = [parameter for parameter in before if parameter[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert all(parameter in now for parameter in before)
    added = [parameter for parameter in now if parameter not in before]
    assert all(default is not None or kind in VARIADIC for _, kind, default in added)


@pytest.mark.parametrize("name", RELEASED["members"])
def test_no_field_or_method_is_gone(name):
    assert set(RELEASED["members"][name]) <= set(NOW["members"][name])


def meaning(flag):
    """A flag may become repeatable, and a switch that is not given may be None for False."""
    is_switch = flag["takes"] == "_StoreTrueAction"
    default = bool(flag["default"]) if is_switch else flag["default"]
    return flag["required"], default, flag["takes"].replace("_AppendAction", "_StoreAction")


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags_keep_their_defaults(command):
    before, now = RELEASED["commands"][command], NOW["commands"][command]
    assert {flag: meaning(now[flag]) for flag in before} == {
        flag: meaning(known) for flag, known in before.items()
    }
    assert not any(now[flag]["required"] for flag in now.keys() - before.keys())


def test_a_seed_gives_the_same_numbers():
    now = interface.seeded()
    assert all(now == pytest.approx(one["seeded"], rel=1e-12) for one in (SECOND, RELEASED))


def assert_contains(now, before, place):
    if isinstance(before, dict):
        for key in before.keys() - {"optimal_seconds", "sweeps", "notes"}:
            assert_contains(now[key], before[key], f"{place}.{key}")
        assert before.keys() <= now.keys(), place
    elif isinstance(before, list):
        name = "policy" if "policy" in before[0] else "item"
        by_name = {entry[name]: entry for entry in now}
        for entry in before:
            assert_contains(by_name[entry[name]], entry, f"{place}.{entry[name]}")
    elif isinstance(before, float):
        slack = 5e-3 if place.endswith("pct") else 1e-4
        assert now == pytest.approx(before, rel=1e-5, abs=slack), place
    else:
        assert now == before, place


@pytest.mark.parametrize("command", FIRST["json"])
def test_json_keeps_its_keys_and_values(command, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    main.run([*command.split(), "--json"])
    assert_contains(json.loads(capsys.readouterr().out), FIRST["json"][command], "")


def test_every_config_key_is_still_read(monkeypatch):
    monkeypatch.chdir(ROOT)
    sample = "config/sample_sales.csv"
    limits = ["max_seconds", "exact_seconds", "simulation_seconds", "bracket_seconds"]
    options = {"tolerance": 1e-4, "precision": 0.01, "seed": 1, "method": "auto"}
    options |= {"max_memory": "1GB", **dict.fromkeys(limits, 7)}
    demands = [
        {"distribution": "history", "file": sample, "item": "007", "last": 9, "fit": "poisson"},
        {"distribution": "pmf", "probabilities": [0.5, 0.5]},
        {"distribution": "negative_binomial", "r": 2, "p": 0.5},
        {"distribution": "negative_binomial", "mean": 2, "variance": 5},
        *({"distribution": name, "mean": 2} for name in ("poisson", "geometric", "exponential")),
        *({"distribution": name, "mean": 9, "sd": 1} for name in ("normal", "gamma", "lognormal")),
        *(
            {"distribution": name, "shape": 2, "scale": 2}
            for name in ("gamma", "weibull", "pareto")
        ),
        {"distribution": "lognormal", "mu": 1, "sigma": 1},
    ]
    grid = {"demand": demands, "lead_time": 1, "penalty": 9, "holding": 2, "step": 0.5}
    theory = {"demand": "poisson:mean=2", "lead_time": 1, "penalty": [1, 9], "factor": 3}
    theory |= {"tails": ["pareto:shape=3"], "example_penalty": 9}
    flags = FIRST["commands"]["plan"].keys() - {"--help", "--output", "--json", "--cores"}
    plan = {flag.lstrip("-").replace("-", "_"): None for flag in flags - {"--store"}}
    dask = {"processes": True, "jobqueue": "slurm", "jobs": 2, "job_options": {"cores": 1}}
    dask |= {"wait_seconds": 5, "checkpoint_seconds": 5}
    config = {
        "experiments": {"a": {**grid, "policies": ["myopic"], **options}},
        "asymptotics": {**theory, **options},
        "plans": {"b": {**plan, "history": sample}},
        **{"dask": dask, "shard_seconds": 60, "shard_threads": 2, **options},
    }
    assert read_config(config).experiments["a"].size == 2 * len(demands)
    tls = dict.fromkeys(["ca_file", "cert", "key"], sample)
    for place in ("scheduler", "scheduler_file"):
        assert read_config({**config, "dask": {place: "x", "tls": tls}}).cluster.existing == "x"


@pytest.fixture
def released_study(tmp_path):
    with tarfile.open(DATA / "study_d9ccc29.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def test_a_released_study_folder_runs_and_keeps_its_columns(released_study):
    results = released_study / "results"
    tables = {path: pd.read_csv(path) for path in results.rglob("*.csv")}
    datasets = {path: netcdf.load(path) for path in results.glob("datasets/*.nc")}
    stored = {path: path.read_bytes() for path in results.glob("store/*/*.gz")}
    output = snakemake(released_study, "--forceall")
    for line in (
        "exact: 12 cases, 12 reused",
        "plan: 6 cases, 6 reused",
        "asymptotics: 2 cases, 2 reused",
        "simulated_levels: 1 of those to solve have their exact optimum stored",
        "bracketed: 1 cases, 0 reused",
        "no_lead_time: 1 cases, 0 reused",  # its bounds had no allowance for rounding
        "continuous: 2 cases, 0 reused",  # its costs did not say how much the step matters
        "continuous: 1 of those to solve have their exact optimum stored",
    ):
        assert line in output
    for path, before in tables.items():
        assert list(pd.read_csv(path))[: len(before.columns)] == list(before), path
    for path, before in datasets.items():
        now = netcdf.load(path)
        assert now.sizes == before.sizes and set(before.attrs) <= set(now.attrs)
        assert all(now[name].dims == before[name].dims for name in before.variables)
    assert stored and all(path.read_bytes() == content for path, content in stored.items())


def test_released_checkpoints_resume(released_study, monkeypatch, capsys):
    told = []
    monkeypatch.setattr(Checkpoints, "tell", lambda _, message: told.append(message))
    monkeypatch.setattr("lostsales.engine.worker._WorkerMonitor.tell", Checkpoints.tell)
    command = "solve --demand poisson:mean=5 --lead-time 4 --penalty 9 --json --checkpoints"
    main.run([*command.split(), str(released_study / "checkpoints")])
    cases = experiment(demand="poisson:mean=5", lead_time=4, penalty=9).cases()
    (record,) = Engine(released_study / "results" / "store", may_spawn=False).run("a", cases)
    assert told == ["resuming from a checkpoint at sweep 7"] * 2
    for found in (json.loads(capsys.readouterr().out), record["solution"]):
        assert found["optimal_cost"] == pytest.approx(6.84, abs=0.006)


@pytest.mark.parametrize(
    ("release", "lines"),
    [
        ("8c99586", ["plain: 8 cases, 8 reused", "ruled: 8 cases, 8 reused"]),
        ("7189a89", ["plain: 6 cases, 6 reused", "perishable: 2 cases, 2 reused"]),
    ],
)
def test_a_later_releases_folder_runs_and_reuses_every_exact_result(tmp_path, release, lines):
    with tarfile.open(DATA / f"study_{release}.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    tables = {path: pd.read_csv(path) for path in tmp_path.glob("results/*/*.csv")}
    output = snakemake(tmp_path)
    for line in (*lines, "plan: 6 cases, 6 reused"):
        assert line in output
    assert len(tables) > 4
    for path, before in tables.items():
        now = pd.read_csv(path)[list(before)]
        if "flag" in before:  # the sales of an item that has sold out are not all of its demand
            is_stocked = ~now["flag"].fillna("").str.contains("sold out")
            assert is_stocked.sum() >= len(now) - 1
            now, before = now[is_stocked], before[is_stocked]
        if "flag" in before:  # more may be flagged, but nothing less
            flags = zip(before.pop("flag"), now.pop("flag"), strict=True)
            for old, new in flags:
                assert pd.isna(old) or set(old.split(". ")) <= set(new.split(". "))
        if "forecast_demand" in before:
            fitted = take_fitted_numbers(now), take_fitted_numbers(before)
            pd.testing.assert_frame_equal(*fitted, rtol=1e-5)
        pd.testing.assert_frame_equal(now, before, rtol=1e-9)


def take_fitted_numbers(plan):
    """Remove and return the numbers that follow a fitted forecast. A demand keeps its words.

    The stored plan is from another processor. The release's own code gives forecasts that differ
    by up to 8e-7 with and without AVX-512, so their later digits say nothing about our code.
    """
    columns = ["forecast_demand", "forecast_sd", "expected_cost", "mean_stock", "fill_rate"]
    parameters = plan["demand"].str.extract(r"mean=(.+),variance=(.+)").astype(float)
    plan["demand"] = plan["demand"].str.replace(r"mean=.+,variance=.+", "", regex=True)
    return pd.concat([*map(plan.pop, columns), parameters], axis=1)


def test_a_released_plan_still_says_what_happened_to_each_supplier(tmp_path):
    with tarfile.open(DATA / "study_7189a89.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    plan = plan_of(netcdf.load(tmp_path / "results" / "datasets" / "shop.nc"))
    notes = by_supplier(plan).set_index("supplier")["note"]
    cut = plan.rows.loc[plan.rows["order_note"].str.contains("budget"), "supplier"]
    assert set(notes.index[notes.str.contains("cut by the budget")]) == set(cut) != set()
