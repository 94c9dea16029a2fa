"""Small made-up histories, and plans of them."""

import pandas as pd
from helpers import ROOT

import lostsales

TERMS = ROOT / "tests" / "data" / "histories" / "terms"
SAMPLE = ROOT / "config" / "sample_sales.csv"


def history(freq="7D", start="2024-01-01", **items):
    frame = pd.DataFrame(items).T.rename_axis("item")
    return frame.set_axis(pd.date_range(start, periods=frame.shape[1], freq=freq), axis=1)


def with_columns(sales, **columns):
    return pd.concat([pd.DataFrame(columns, index=sales.index), sales], axis=1)


def plan(source, **options):
    return lostsales.plan(source, quiet=True, **options).set_index("item")
