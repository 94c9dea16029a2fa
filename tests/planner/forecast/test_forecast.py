"""The forecaster, against demand whose truth is known."""

import numpy as np
import pytest

from lostsales.planner.data.sales import Observed
from lostsales.planner.forecast.explained import explain
from lostsales.planner.forecast.forecaster import Forecaster

YEAR = 365.25 / 7


def forecast(sales, cycles=(), periods=8, shares=None):
    sales = np.array(sales, float)
    shares = np.ones(sales.shape) if shares is None else shares
    past = explain(Observed(sales, shares, sales < 0), list(cycles), max(cycles, default=52))
    forecaster = Forecaster(np.full(len(sales), 3))
    forecaster.fit(past)
    return forecaster.predict(past, np.zeros((len(sales), periods), bool)).forecast


def error(found, truth):
    return np.abs(found / truth - 1).mean()


@pytest.mark.parametrize(("items", "allowed"), [(1, 0.15), (60, 0.07)])
def test_a_season_of_the_year(items, allowed):
    rng = np.random.default_rng(items)
    season = 1 + 0.7 * np.sin(2 * np.pi * np.arange(182) / YEAR)
    truth = rng.uniform(20, 60, (items, 1)) * season
    found = forecast(rng.poisson(truth[:, :156]), [YEAR], 26)
    assert error(found.means, truth[:, 156:]) < allowed


def test_weekdays_also_beyond_a_week_and_within_a_year():
    rng, days = np.random.default_rng(0), np.arange(830)
    week = np.array([0.5, 0.6, 0.7, 0.9, 1.3, 2.2, 0.8])[days % 7]
    truth = np.full((20, 1), 30) * week * (1 + 0.5 * np.sin(2 * np.pi * days / 365.25))
    assert error(forecast(rng.poisson(truth[:, :800]), [7, 364], 30).means, truth[:, 800:]) < 0.08


def test_an_item_with_a_season_of_its_own():
    rng, months = np.random.default_rng(0), np.arange(72)
    truth = 40 * (1 + 0.8 * np.sin(2 * np.pi * (months + np.arange(24)[:, None]) / 12))
    assert error(forecast(rng.poisson(truth[:, :60]), [12], 12).means, truth[:, 60:]) < 0.15


def test_it_follows_a_level_that_moves_and_averages_one_that_does_not():
    rng = np.random.default_rng(0)
    truth = 30 * np.exp(np.cumsum(rng.normal(0, 0.08, (80, 120)), axis=1))
    assert error(forecast(rng.poisson(truth)).means[:, 0], truth[:, -1]) < 0.13
    assert error(forecast(rng.poisson(5, (80, 200)), [YEAR]).means, 5) < 0.04


def test_the_spread_is_each_items_own():
    rng = np.random.default_rng(0)
    sales = np.vstack([rng.poisson(6, (40, 200)), rng.negative_binomial(1.5, 0.2, (40, 200))])
    calm, lumpy = forecast(sales).dispersions.reshape(2, -1).mean(axis=1)
    assert calm == pytest.approx(1, abs=0.25) and lumpy == pytest.approx(5, rel=0.15)


def test_time_out_of_stock_is_not_time_without_demand():
    sales, shares = np.full((2, 30), 40.0), np.ones((2, 30))
    sales[0, -8:], sales[1, -8:], shares[1, -8:] = np.nan, 10, 0.25
    assert forecast(sales, shares=shares).means == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize("periods", [1, 2, 8, 60])
@pytest.mark.parametrize("mean", [30, 1e6, 9e8])
def test_one_item_of_any_size_and_any_length(periods, mean):
    sales = np.round(mean * (1 + 0.07 * np.random.default_rng(0).normal(size=periods)))
    found = forecast([sales, 0 * sales], [YEAR])
    assert found.means[0].mean() == pytest.approx(sales.mean(), rel=0.06)
    assert not found.means[1].any() and np.isfinite(found.dispersions).all()
    if periods >= 8 and mean > 30:
        assert 0.5 < np.sqrt(found.dispersions[0] * mean) / sales.std() < 2.5


def test_a_giant_among_slow_movers_spoils_neither():
    rng = np.random.default_rng(0)
    found = forecast([rng.normal(1e6, 1e5, 100), *rng.poisson(2, (50, 100))], [YEAR])
    assert np.sqrt(found.dispersions[0] * 1e6) == pytest.approx(1e5, rel=0.35)
    assert error(found.means[1:], 2) < 0.1 and found.dispersions[1:].mean() < 1.3


@pytest.mark.parametrize("others", [0, 30])
def test_an_item_that_sells_only_in_summer(others):
    rng, weeks = np.random.default_rng(0), np.arange(190) % 52
    summer = rng.poisson(40 * ((weeks >= 20) & (weeks < 34)))
    sales = np.vstack([summer, *rng.poisson(10, (others, 190))])
    starting, over = (forecast(sales[:, :week], [YEAR], 4).means[0] for week in (126, 141))
    assert starting == pytest.approx(40, rel=0.3) and over.max() < 4


def test_a_long_stockout_does_not_erase_the_level():
    sales = np.random.default_rng(0).poisson(6, (20, 80)).astype(float)
    sales[0, 45:] = np.nan
    assert forecast(sales).means[0] == pytest.approx(6, rel=0.2)
