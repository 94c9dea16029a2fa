"""What the plan's way of ordering, and its rivals, would have cost in the latest periods."""

from typing import NamedTuple

import numpy as np

from lostsales.engine.engine import Engine
from lostsales.planner.data.catalogue import Catalogue
from lostsales.planner.data.flags import Flag, faults
from lostsales.planner.data.sales import Observed
from lostsales.planner.decide.advice import fill_rates
from lostsales.planner.decide.chain import Ordering
from lostsales.planner.decide.steady import solve_steady, textbook_maxima
from lostsales.planner.decide.textbook import textbook_levels
from lostsales.planner.forecast.demand import Demand, FittedDemand
from lostsales.planner.forecast.forecaster import Forecast
from lostsales.planner.forecast.steady import fit_each, steady_demand
from lostsales.planner.forecast.stockouts import screen
from lostsales.planner.options.fitting import Fitting
from lostsales.planner.read.summary import summary_of
from lostsales.planner.simulate.replay import Shop, Trajectory, Turn, sales_to_meet
from lostsales.planner.simulate.rolling import roll
from lostsales.support.arrays import Floats, Ints, Mask, Texts

_RUN_IN = 3  # spans of a lead time and a review, in which steady levels fill the pipeline


class RuleScore(NamedTuple):
    """How one rule did, by item. The cost is for a period, and the level one that stays fixed."""

    cost: Floats
    fill_rate: Floats
    wasted: Floats
    level: Floats | None
    cost_by_period: Floats

    @classmethod
    def of(
        cls, played: Trajectory, sales: Floats, periods: Ints | int, level: Floats | None = None
    ) -> "RuleScore":
        """Sum up a trajectory that met these sales."""
        met = fill_rates(played.lost.sum(axis=1), np.nansum(sales, axis=1))
        return cls(
            played.cost.sum(axis=1) / periods,
            met,
            played.wasted.sum(axis=1),
            level,
            played.cost.sum(axis=0),
        )

    def only(self, items: Ints) -> "RuleScore":
        """Keep only these items, of a rule with no fixed level."""
        cost, fill_rate, wasted = (values[items] for values in self[:3])
        return self._replace(cost=cost, fill_rate=fill_rate, wasted=wasted)


class Backtest(NamedTuple):
    """The other arrays have an entry for each of `items`, which are those that were replayed.

    Attributes:
        periods, demand: How many periods were observed, and what sold in them.
        expected_demand, promised_fill_rate: What a forecast expected of its own orders.
    """

    items: Ints
    flags: list[Flag]
    periods: Ints | None = None
    demand: Floats | None = None
    ours: RuleScore | None = None
    textbook: RuleScore | None = None
    smoothing: RuleScore | None = None
    expected_demand: Floats | None = None
    promised_fill_rate: Floats | None = None


def backtest(
    catalogue: Catalogue, demand: FittedDemand, fitting: Fitting, window: int, engine: Engine
) -> Backtest:
    """Replay the last `window` periods, under the plan's own bounds, minimums and budget."""
    if demand.specs is not None:
        return _steady_backtest(catalogue, demand.specs, fitting, window, engine)
    *rules, sales, expected, loss = roll(catalogue, fitting, window, engine.cores)
    periods = np.count_nonzero(~np.isnan(sales), axis=1)
    items, flags = np.flatnonzero(periods), faults("no_backtest", _unobserved(periods == 0, window))
    # Over the whole window, so that the items add up to the catalogue's cost a period.
    ours, textbook, smoothing = (RuleScore.of(rule, sales, window).only(items) for rule in rules)
    sold, promised = np.nansum(sales[items], axis=1), fill_rates(loss, expected)[items]
    return Backtest(
        items, flags, periods[items], sold, ours, textbook, smoothing, expected[items], promised
    )


def _unobserved(items: Mask, window: int) -> dict[int, str]:
    return dict.fromkeys(
        np.flatnonzero(items).tolist(), f"none of the last {window} periods was observed"
    )


def _steady_backtest(
    catalogue: Catalogue, specs: Texts, fitting: Fitting, window: int, engine: Engine
) -> Backtest:
    """Fit levels without the window, and keep them throughout it."""
    terms, replayed_periods = catalogue.terms, catalogue.periods(catalogue.open_among(window))
    fitted_on = catalogue.open_among(fitting.last and fitting.last + window) - catalogue.open_among(
        window
    )
    earlier, met = catalogue.periods(fitted_on, replayed_periods.start), sales_to_meet(catalogue)
    before, after = met.at(np.s_[:, earlier]), met.at(np.s_[:, replayed_periods])
    _, means, variances, unfit = summary_of(before)
    means[(specs == "") | (after.counts == 0)] = np.nan
    screened = screen(catalogue, before, earlier, is_steady=True)
    demand, means, variances, _ = steady_demand(screened, means, variances)
    earlier_specs, too_large = fit_each(demand, means, variances, terms, fitting.fit)
    means, variances = np.nan_to_num([means, variances])
    textbook = textbook_levels(terms, means, variances)
    solved, errors = solve_steady(terms, earlier_specs, means, textbook, engine)
    errors |= too_large | unfit | _unobserved(after.counts == 0, window)
    flags = faults("no_backtest", {item: why for item, why in errors.items() if specs[item]})
    if not len(items := np.flatnonzero(solved.level >= 0)):
        return Backtest(items, flags)
    ordering = Ordering(terms.only(items), catalogue.purchasing.only(items), None, engine.cores)
    periods = after.counts[items]
    sales = _without_gaps(
        before.at(items), after.at(items), _RUN_IN * np.ceil(ordering.terms.spans).astype(int)
    )
    forecast, replayed = Forecast.steady(means[items], variances[items]), sales[:, -periods.max() :]

    def score(levels: Floats, points: Floats, maxima: Floats) -> RuleScore:
        def rule(period: int, turn: Turn) -> Floats:
            return turn.by_levels(Demand(forecast, forecast), points[items], maxima[items])

        played = Shop(ordering, None).replay(rule, sales, periods.max(), 0 * items, maxima[items])
        return RuleScore.of(played, replayed, periods, levels[items])

    ours = score(solved.level, solved.reorder_point, solved.level)
    rival = score(textbook, textbook - 1, textbook_maxima(terms, means, textbook))
    return Backtest(items, flags, periods, np.nansum(replayed, axis=1), ours, rival)


def _without_gaps(before: Observed, after: Observed, run_ins: Ints) -> Floats:
    """Join each item's last observed periods `before` to those `after`, which start together."""
    first = np.minimum(before.counts, run_ins).max()
    sales = np.full((len(run_ins), first + after.counts.max()), np.nan)
    for item, (early, late) in enumerate(zip(before.rates, after.rates, strict=True)):
        early, late = early[~np.isnan(early)][-run_ins[item] :], late[~np.isnan(late)]
        sales[item, first - len(early) : first + len(late)] = np.append(early, late)
    return sales
