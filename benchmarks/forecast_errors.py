"""Our error beside statsforecast's: python benchmarks/forecast_errors.py FOLDER PYTHON [BACK]

FOLDER has the public histories. PYTHON is an interpreter that has statsforecast, which needs an
older pandas than ours. BACK leaves out that many windows at the end, as in backtests.py.

The error is that of each item's demand over its lead time and one period, from four origins in the
window. Periods out of stock are left out of the errors, and statsforecast gets the item's mean so
far in their place. Its best method is chosen afterwards, for each history and measure.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
from histories import Public, public_histories
from measure import show

from lostsales.planner.forecast.explained import explain_demand
from lostsales.planner.forecast.forecaster import Forecaster
from lostsales.planner.forecast.stockouts import screen
from lostsales.planner.options.settings import read_settings
from lostsales.planner.read.inputs import read_inputs
from lostsales.support.arrays import Floats

_ORIGINS, _MOST_ITEMS = 4, 1000
_PEER = """
import pickle, sys, warnings
import numpy as np
from statsforecast import models

warnings.simplefilter("ignore")
series, cycle, horizon = pickle.load(sys.stdin.buffer)
methods = [
    models.HistoricAverage(), models.SimpleExponentialSmoothingOptimized(), models.ADIDA(),
    models.IMAPA(), models.CrostonSBA(), models.TSB(0.1, 0.1), models.Theta(cycle),
    models.SeasonalNaive(cycle), models.AutoETS(cycle if cycle <= 24 else 1),
]

def forecast(method, sales):
    try:
        means = method.forecast(np.array(sales), horizon)["mean"]
    except Exception:  # too short a series
        means = np.full(horizon, np.nan)
    return np.where(np.isfinite(means), means.clip(0), np.mean(sales or [0])).tolist()

pickle.dump({str(m): [forecast(m, sales) for sales in series] for m in methods}, sys.stdout.buffer)
"""


def _without_gaps(sales: Floats) -> list[float]:
    seen = ~np.isnan(sales)
    means = np.nancumsum(sales) / np.cumsum(seen).clip(1)
    return np.where(seen, sales, means)[seen.argmax() :].tolist() if seen.any() else []


def errors_of(public: Public, python: str, back: int) -> tuple[dict[str, Floats], Floats]:
    """Each method's errors, and beside each error the item's usual demand over that time."""
    options = {**public.options, **public.ending(back), "penalty": 1, "forecast": True}
    inputs = read_inputs(public.source, read_settings(options))
    catalogue, timeline, count = inputs.catalogue, inputs.timeline, len(inputs.numbers)
    observed, sold = catalogue.sales, catalogue.sales.sales
    spans = catalogue.terms.spans.astype(int).clip(max=public.window // 2)
    items, horizon = np.random.default_rng(0).permutation(count)[:_MOST_ITEMS], int(spans.max())
    within, periods = np.arange(horizon) < spans[:, None], sold.shape[1]
    forecaster, found, usual = Forecaster(spans), {}, []
    for origin in np.linspace(periods - public.window, periods - horizon, _ORIGINS).astype(int):
        earlier = catalogue.periods(None, origin)
        screened = screen(catalogue, observed.at(np.s_[:, earlier]), earlier, is_steady=False)
        past, _ = explain_demand(screened, timeline.cycles, timeline.year, keeps_bulk=False)
        forecaster.fit(past)
        means = {"ours": forecaster.predict(past, within & False).forecast.means[items]}
        work = (
            [_without_gaps(sold[item, :origin]) for item in items],
            round(timeline.cycles[0]),
            horizon,
        )
        peer = subprocess.run(
            [python, "-c", _PEER], input=pickle.dumps(work), capture_output=True, check=True
        )
        means |= {name: np.array(rows) for name, rows in pickle.loads(peer.stdout).items()}
        actual = np.where(within, sold[:, origin : origin + horizon], 0)[items].sum(axis=1)
        known = ~np.isnan(actual) & (np.nansum(sold[items, :origin], axis=1) > 0)
        usual += (np.nanmean(sold[items[known]], axis=1) * spans[items[known]]).tolist()
        for name, values in means.items():
            errors = (values * within[items]).sum(axis=1) - actual
            found[name] = np.append(found.get(name, []), errors[known])
    return found, np.array(usual)


def main(data: Path, python: str, back: int) -> None:
    """Print our error, and that of the best other method, by three measures."""
    rows = []
    for title, public in public_histories(data).items():
        errors, usual = errors_of(public, python, back)
        measures = {
            "mean absolute": {name: np.abs(e).mean() for name, e in errors.items()},
            "root mean square": {name: np.sqrt(e @ e / len(e)) for name, e in errors.items()},
            "absolute, over the item's mean": {
                name: np.abs(e / usual).mean() for name, e in errors.items()
            },
        }
        for measure, sizes in measures.items():
            ours, best = sizes.pop("ours"), min(sizes, key=lambda name: sizes[name])
            rows.append([title, measure, ours, best, sizes[best], f"{ours / sizes[best] - 1:+.1%}"])
    show(
        ["History", "Error", "Ours", "Best of statsforecast", "Its error", "Ours against it"], rows
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 0)
