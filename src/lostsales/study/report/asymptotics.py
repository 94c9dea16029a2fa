"""The figures of the asymptotics study. Each caption is worked out from the data."""

from typing import Any

import numpy as np
import xarray as xr

from lostsales.support.documents.drawing import BAND, COLOURS, Plot, logarithmic, look, panels

_PENALTY = "Penalty over holding cost, b/h"


def asymptotics_plots(data: xr.Dataset) -> list[Plot]:
    """Theorems 15, 8, 14 and 6, Lemma 13, and the shape of the optimal policy."""
    data = data.squeeze("lead_time")
    return [
        plot(data)
        for plot in (_theorem_15, _theorem_8, _theorem_14, _theorem_6, _lemma_13, _orders)
    ]


def _by_penalty(axes: Any, label: str) -> None:
    logarithmic(axes, "x")
    axes.set(xlabel=_PENALTY, ylabel=label)


def _inside(value: Any, lower: Any, upper: Any, what: str) -> str:
    slack = 1e-6 * np.abs(upper)
    held = (lower - slack <= value) & (value <= upper + slack)
    return f"{int(held.sum())} of {held.size} {what}"


def _ends(data: xr.Dataset, values: Any, form: str) -> str:
    first, last = (
        f"{float(values[k]):{form}} at b/h = {float(data['penalty'][k]):,.10g}" for k in (0, -1)
    )
    return f"from {first} to {last}"


def _theorem_15(data: xr.Dataset) -> Plot:
    guarantee = 100 * (data["ratio_bound"] - 1)

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1, 3.0)[0, 0]
        axes.fill_between(
            data["penalty"], 0, guarantee, **BAND, label="Guaranteed by Theorem 15(a)"
        )
        axes.plot(
            data["penalty"], data["newsvendor_gap_pct"], **look(1), label="Newsvendor level, exact"
        )
        axes.plot(data["penalty"], data["best_gap_pct"], **look(0), label="Best level, exact")
        logarithmic(axes, "y", linthresh=0.01, linscale=0.4)
        axes.set_ylim(0, 30 * float(guarantee.max()))
        _by_penalty(axes, "Cost above the optimum (%)")
        axes.legend(ncols=3, loc="upper center")

    caption = (
        "Theorem 15: ordering up to a fixed level approaches the optimal policy as lost sales grow"
        " dear. The newsvendor level's gap in percent goes"
        f" {_ends(data, data['newsvendor_gap_pct'], '.3g')}, and is within the guarantee at"
        f" {_inside(data['newsvendor_gap_pct'], -1e-3, guarantee, 'penalties')}. The guarantee"
        f" itself ends at {float(guarantee[-1]):.0f}%."
    )
    return Plot("theorem_15", caption, draw)


def _theorem_8(data: xr.Dataset) -> Plot:
    ratio, lower = (
        data[name] / data["theory_optimal_upper"]
        for name in ("optimal_cost", "theory_optimal_lower")
    )

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1)[0, 0]
        axes.fill_between(data["penalty"], lower, 1, **BAND, label="Theorem 8's bracket")
        axes.plot(data["penalty"], ratio, **look(0), label="Exact")
        _by_penalty(axes, "Optimal cost: lost sales / backorders")
        axes.legend(loc="lower right")

    caption = (
        "Theorem 8: the optimal cost with lost sales approaches that of a system in which "
        f"customers wait. Their ratio goes {_ends(data, ratio, '.3f')}, and lies in the bracket at "
        f"{_inside(ratio, lower, 1, 'penalties')}."
    )
    return Plot("theorem_8", caption, draw)


def _theorem_14(data: xr.Dataset) -> Plot:
    lower, best, upper = (data[name] for name in ("level_lower", "best_level", "level_upper"))

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1)[0, 0]
        axes.fill_between(data["penalty"], lower, upper, **BAND, label="Theorem 14's bracket")
        axes.plot(data["penalty"], best, **look(0), label="Best level, exact")
        _by_penalty(axes, "Order-up-to level")
        axes.legend(loc="lower right")

    caption = (
        "Theorem 14: two newsvendor formulas bracket the best level, here at "
        f"{_inside(best, lower, upper, 'penalties')}. The bracket's width in units goes "
        f"{_ends(data, upper - lower, '.0f')}."
    )
    return Plot("theorem_14", caption, draw)


def _theorem_6(data: xr.Dataset) -> Plot:
    tails = [data.sel(tail=name) for name in data["tail"].values]
    factor = data.attrs["factor"]

    def draw(figure: Any) -> None:
        grid = panels(figure, -(-len(tails) // 3), min(len(tails), 3), sharey=True)
        for axes, tail in zip(grid.flat, tails, strict=False):
            axes.fill_between(
                data["penalty"],
                tail["mistaken_lower"],
                tail["mistaken_upper"],
                **BAND,
                label="Lemma 5's bracket",
            )
            axes.plot(data["penalty"], tail["mistaken_ratio"], color=COLOURS[0], label="Exact")
            axes.axhline(
                float(tail["mistaken_limit"]), color=COLOURS[1], linestyle="--", label="Limit"
            )
            axes.set_title(str(tail["tail"].item())[:40])
            _by_penalty(
                axes, "" if axes not in grid[:, 0] else f"Cost at penalty {factor:g}b / at b"
            )
            axes.set_xlabel("b/h")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)

    ratio, lower, upper = (data[f"mistaken_{part}"] for part in ("ratio", "lower", "upper"))
    ends = "; ".join(
        f"{float(tail['mistaken_ratio'][-1]):.3f} for {tail['tail'].item()} (limit"
        f" {float(tail['mistaken_limit']):.3f})"
        for tail in tails
    )
    caption = (
        f"Theorem 6 and Proposition 7: what multiplying the penalty by {factor:g} does to the"
        " optimal "
        "backorder cost, for several lead-time demands. The effect fades under Assumption 1, even "
        "without an increasing failure rate, but not under a Pareto tail. At "
        f"b/h = {float(data['penalty'][-1]):,.10g} the ratio is {ends}. It lies in the bracket at "
        f"{_inside(ratio, lower, upper, 'points')}."
    )
    return Plot("theorem_6", caption, draw)


def _lemma_13(data: xr.Dataset) -> Plot:
    example = data.sel(penalty=data.attrs["example_penalty"])
    cost, lower, upper = (data[f"level_cost{end}"] for end in ("", "_lower", "_upper"))

    def draw(figure: Any) -> None:
        axes = panels(figure, 1, 1)[0, 0]
        axes.fill_between(data["level"], lower, upper, **BAND, label="Lemma 13's bounds")
        axes.plot(data["level"], cost, **look(0), label="Cost C(S)")
        axes.axhline(
            float(example["optimal_cost"]), color=COLOURS[1], linestyle="--", label="Optimal policy"
        )
        axes.set(
            xlabel="Order-up-to level S",
            ylabel="Long-run average cost",
            ylim=(0, 1.3 * float(cost.max())),
        )
        axes.legend(loc="upper right")

    methods = " or ".join(sorted(set(data["level_method"].values)))
    caption = (
        "Lemma 13: two backorder systems bound the cost of every level, here at"
        f" {_inside(cost, lower, upper, 'levels')} (penalty {float(example['penalty']):g}; costs"
        f" are {methods}). The best level, {float(example['best_level']):g}, costs"
        f" {float(example['best_cost']):.4g} against the optimal"
        f" {float(example['optimal_cost']):.4g}."
    )
    return Plot("lemma_13", caption, draw)


def _orders(data: xr.Dataset) -> Plot:
    example = data.sel(penalty=data.attrs["example_penalty"])
    maps = {
        "Optimal policy": data["optimal_order"],
        f"Order up to {float(example['best_level']):g}": data["order_up_to_order"],
    }
    most = max(float(orders.max()) for orders in maps.values())

    def draw(figure: Any) -> None:
        row = panels(figure, 1, 2, sharey=True)[0]
        for axes, (title, orders) in zip(row, maps.items(), strict=True):
            mesh = axes.pcolormesh(
                data["on_hand"], data["newest_order"], orders.T, vmin=0, vmax=most, cmap="YlGnBu"
            )
            if max(orders.shape) <= 25:
                for (i, j), order in np.ndenumerate(orders.values):
                    ink = "white" if order > most / 2 else "black"
                    axes.text(
                        float(data["on_hand"][i]),
                        float(data["newest_order"][j]),
                        f"{order:g}",
                        ha="center",
                        va="center",
                        size=5.5,
                        color=ink,
                    )
            axes.set(title=title, xlabel="Stock on hand")
            axes.xaxis.get_major_locator().set_params(integer=True)
            axes.grid(False)
        row[0].set_ylabel("Order on its way")
        figure.colorbar(mesh, ax=row, label="Order placed").locator.set_params(integer=True)

    optimal, rule = (float(orders[0, 0]) for orders in maps.values())
    caption = (
        f"The order placed in each state, at penalty {float(example['penalty']):g}. From an empty"
        f" system the optimal policy orders {optimal:g} and the order-up-to rule {rule:g}. The two"
        f" agree in {float((data['optimal_order'] == data['order_up_to_order']).mean()):.0%} of the"
        " states shown."
    )
    return Plot("orders", caption, draw)
