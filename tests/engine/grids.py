"""A grid that lasts long enough to disturb, and what it gives undisturbed."""

from functools import cache

import xarray as xr
from helpers import grid

from lostsales.engine.engine import Engine
from lostsales.engine.store import Store
from lostsales.pipeline.config import read_config
from lostsales.study.dataset import run_experiment

TARGET = "results/datasets/a.nc"
MANY = grid(demand="geometric:mean=3", lead_time=[3, 4], penalty=list(range(20, 220)))


def undisturbed(section):
    return run_experiment(read_config({"experiments": {"a": section}}).experiments["a"], Engine())


@cache
def many_undisturbed():
    return undisturbed(MANY)


def assert_same_results(folder, expected):
    found = xr.load_dataset(folder / TARGET)
    xr.testing.assert_equal(*(data.drop_vars("optimal_seconds") for data in (found, expected)))


def stored(folder):
    return len(Store(folder / "results" / "store"))
