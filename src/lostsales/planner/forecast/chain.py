"""The demand that reaches a warehouse: that of all of its item's places together.

The total is forecast from its own history, and is not the sum of the stores' forecasts. Stores rise
and fall together, which the total shows sooner, and which decides how far it can be off.
"""

import numpy as np

from lostsales.planner.data.network import Network
from lostsales.planner.data.sales import Observed
from lostsales.planner.forecast.explained import Explained
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.support.arrays import Floats, Mask


def total_history(network: Network, past: Explained, counts: Mask) -> Observed:
    """For each warehouse, the demand of the places that `counts`, as if none was promoted.

    A place that was not observed in a period is taken to have had its usual share of the others'.
    """
    is_seen = (past.exposure > 0) & counts[:, None]
    uplifts = np.maximum(past.exposure, 1)
    rates = (past.sales.sum(axis=1) / past.exposure.sum(axis=1).clip(1e-9) + 1e-9) * is_seen.any(
        axis=1
    )
    sold = network.total(past.sales / uplifts * is_seen)[network.is_warehouse]
    seen = network.total(past.exposure / uplifts * rates[:, None])[network.is_warehouse]
    shares = (seen / network.total(rates)[network.is_warehouse, None].clip(1e-300)).round(9)
    return Observed(np.where(shares > 0, sold, np.nan), shares, np.zeros(sold.shape, bool))


def with_totals(
    network: Network, places: Forecast, usual: Floats, is_given: Mask, totals: Forecast
) -> Forecast:
    """Put each total into its warehouse's row.

    `usual` is what each place would sell with no promotion and no forecast of the user's. The total
    rises with promotions as the places do, and takes the means that are given as they are.
    """
    is_warehouse = network.is_warehouse
    expected = network.total(np.where(is_given, 0, places.means))[is_warehouse]
    factors = expected / network.total(usual)[is_warehouse].clip(1e-300)
    means, dispersions = places.means.copy(), places.dispersions.copy()
    means[is_warehouse] = (
        totals.means * factors + network.total(places.means * is_given)[is_warehouse]
    )
    # A total that has no history of its own varies as its places do.
    alike = network.mean(places.dispersions, places.means.sum(axis=1))[is_warehouse]
    dispersions[is_warehouse] = np.where(totals.means.any(axis=1), totals.dispersions, alike)
    width = max(places.sizes.shape[1], totals.sizes.shape[1])
    sizes, of_totals = (
        np.resize(one.T, (width, len(one))).T.copy() for one in (places.sizes, totals.sizes)
    )
    sizes[is_warehouse] = of_totals
    return Forecast(means, dispersions, sizes)
