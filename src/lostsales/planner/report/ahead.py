"""The projection and the service levels, as tables in the user's units."""

import numpy as np
import pandas as pd

from lostsales.planner.read.history.history import period_text
from lostsales.planner.read.inputs import Inputs
from lostsales.planner.simulate.projection import Projection
from lostsales.planner.simulate.service import Service
from lostsales.support.arrays import Mask

_DECIMALS = 6


def ahead_table(inputs: Inputs, projection: Projection, is_known: Mask) -> pd.DataFrame:
    """A row for each item whose order is known, and each period."""
    catalogue, horizon = inputs.catalogue, inputs.catalogue.horizon
    is_bought = catalogue.network.is_warehouse if catalogue.network else True
    prices = np.where(is_bought, catalogue.purchasing.unit_costs, 0)[:, None]
    columns = {
        name: units * catalogue.grains[:, None] for name, units in projection._asdict().items()
    }
    columns["order_value"] = np.where(projection.order > 0, projection.order * prices, 0)
    if np.isnan(catalogue.purchasing.unit_costs).all():
        columns["order_value"] = np.nan * projection.order
    names = ["demand", "arriving", "order", "order_value", "lost", "stock"]
    names += ["wasted"] * bool(inputs.given & {"shelf_life", "expiry"})
    periods = list(map(period_text, inputs.timeline.ahead(horizon)))
    return pd.DataFrame(
        {
            "item": inputs.numbers[is_known].repeat(horizon),
            "period": np.tile(np.array(periods, object), is_known.sum()),
            **{name: columns[name][is_known].ravel().round(_DECIMALS) + 0.0 for name in names},
        }
    )


def service_table(service: Service) -> pd.DataFrame:
    """A row for each setting, from the least stock to the most."""
    settings = [
        ", ".join(
            [
                *[f"{100 * target:g}% for each item"] * bool(target > 0),
                *["today's setting"] * bool(is_today),
            ]
        )
        for target, is_today in zip(service.targets, service.is_today, strict=True)
    ]
    table = {
        "setting": settings,
        "target": service.targets,
        "fill_rate": service.fill_rate,
        "stock": service.stock,
        "stock_value": service.value,
        "stock_half_width": service.stock_half_width,
        "stock_value_half_width": service.value_half_width,
        "is_today": service.is_today,
    }
    return pd.DataFrame(table).sort_values(["fill_rate", "target"], ignore_index=True)
