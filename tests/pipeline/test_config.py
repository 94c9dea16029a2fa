"""The workflow's config."""

import pytest
import yaml
from helpers import ROOT, experiment, grid

from lostsales import InputError, TooLargeError
from lostsales.pipeline.config import read_config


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
    ("name", "systems"),
    [
        ("config", 156),
        ("policies", 32),
        ("long_lead_times", 24),
        ("order_rules", 47),
        ("dual_sourcing", 36),
        ("chain", 9),
    ],
)
def test_shipped_configs(name, systems):
    config = read_config(yaml.safe_load((ROOT / "config" / f"{name}.yaml").read_text()))
    assert sum(len(list(study.systems())) for study in config.experiments.values()) == systems


def test_items_of_one_name_stay_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, sales in {"north": "1,1,1", "south": "2,4,4"}.items():
        (tmp_path / f"{name}.csv").write_text(f"item,W1,W2,W3\nBolt,{sales}\n")
    north, south = ({"distribution": "history", "file": f"{n}.csv"} for n in ("north", "south"))
    assert experiment(demand=[north, north]).demands == {"Bolt": "poisson:mean=1"}
    assert experiment(demand=[north, south, south | {"last": 2}]).demands == {
        "Bolt (north.csv)": "poisson:mean=1",
        "Bolt (south.csv)": "poisson:mean=3.33333333333",
        "Bolt (south.csv, last 2)": "poisson:mean=4",
    }
