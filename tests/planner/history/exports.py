"""Known sales, written in random combinations of the shapes that real exports have."""

import csv
import io
import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from babel.dates import get_month_names
from clutter import cluttered

PRODUCTS = ["Bolt", "Nut", "Hinge", "Washer", "Primer", "Total Care", "Tape", "Glue"]
CATEGORIES = {name: "Paint" if k % 3 == 2 else "Hardware" for k, name in enumerate(PRODUCTS)}
PRICES = {name: 2.49 + 1.5 * k for k, name in enumerate(PRODUCTS)}
PARTS = {
    "Store": ["North", "South"],
    "Size": ["S", "L"],
    "Dept": ["Home", "Yard"],
    "Sede": ["A", "B"],
}


@dataclass
class Export:
    """`sales` is by (product, part or None), with NaN where a period must not count."""

    text: str
    sales: dict
    shape: list


class Writer:
    def __init__(self, seed):
        self.random, self.shape = random.Random(seed), []
        rng = np.random.default_rng(seed)
        self.unit = self.pick("day", "week", "fortnight", "month")
        start, step = {
            "day": ("2024-11-18", "D"),
            "week": ("2024-10-07", "7D"),
            "fortnight": ("2024-06-03", "14D"),
            "month": ("2023-05-01", "MS"),
        }[self.unit]
        self.dates = pd.date_range(start, periods=self.random.randint(22, 40), freq=step)
        self.part = self.pick(None, None, *PARTS)
        products = self.random.sample(PRODUCTS, self.random.randint(3, 6))
        self.products = sorted(products, key=CATEGORIES.get)
        keys = [(p, part) for part in PARTS.get(self.part, [None]) for p in self.products]
        self.sales = {k: 1.0 + rng.poisson(rng.uniform(6, 30), len(self.dates)) for k in keys}
        if self.maybe("slow mover"):
            self.sales[keys[1]] = 3.0 * np.isin(range(len(self.dates)), [6, 11, 12, 19])
        if self.maybe("launch"):
            self.sales[keys[2]][:10] = np.nan
        if self.unit == "day" and self.maybe("closed on Sundays", 0.5):
            for sales in self.sales.values():
                sales[self.dates.day_of_week == 6] = np.nan
            if self.dates[-1].day_of_week == 6:
                self.dates = self.dates[:-1]
                self.sales = {key: sales[:-1] for key, sales in self.sales.items()}

    def pick(self, *choices):
        self.shape.append(choice := self.random.choice(choices))
        return choice

    def maybe(self, what, chance=0.3):
        self.shape += [what] * (chosen := self.random.random() < chance)
        return chosen

    def periods(self):
        """The names of one or two columns or header rows, and each period's cells in them."""
        dates, weeks = self.dates, self.dates.isocalendar()
        if self.unit == "month" and self.maybe("month names", 0.5):
            locale = self.pick("en", "de", "fr", "es", "it", "nl", "pl", "sv", "pt", "cs")
            names = get_month_names(self.pick("wide", "abbreviated"), "stand-alone", locale)
            if self.maybe("year apart", 0.5):
                return ["Year", "Month"], [(d.year, names[d.month]) for d in dates]
            return ["Month"], [(f"{names[d.month]} {d.year}",) for d in dates]
        if self.unit == "month" and self.maybe("year apart"):
            return ["Year", "Month"], [(d.year, d.month) for d in dates]
        if self.unit == "week" and self.maybe("week numbers", 0.8):
            form = self.pick(
                "{y}{w:02}", "{y}-{w:02}", "{w:02}.{y}", "{y}-W{w}", "{w}", "W{w}", None
            )
            pairs = list(zip(weeks.year, weeks.week, strict=True))
            if form is None:
                return ["Year", "Week"], pairs
            return ["Week"], [(form.format(y=y, w=w),) for y, w in pairs]
        forms = ["%Y-%m-%d", "%d %b %Y", "%Y%m%d"]
        forms += ["%Y-%m", "%m/%Y", "%b-%y", "%Y%m"] if self.unit == "month" else ["%d.%m.%Y"]
        form = self.pick(*forms)
        return ["Date"], [(d.strftime(form),) for d in dates]

    def long(self, clutter=False):
        titles, periods = self.periods()
        item, units = self.pick("SKU", "Product Name", "Ware"), self.pick("Qty", "Sales", "Kpl")
        self.item, self.units = item, units
        extras = ("id", "Order No", "Country Code", "Category", "Cashier", "Price", "Revenue")
        extras = [name for name in (*extras, "Order Status") if self.maybe(name, 0.25)]
        is_log, reverses = self.maybe("several rows a period"), self.maybe("a reversed sale")
        reverses &= not clutter
        sold = [
            (at, key, share, "Shipped")
            for at in range(len(self.dates))
            for key, sales in self.sales.items()
            if sales[at] > 0
            for share in ([1, sales[at] - 1] if is_log else [sales[at]])
        ]
        first = next(iter(self.sales))
        sold += [(3, first, 500, "Shipped"), (5, first, -500, "Shipped")] * reverses
        sold += [(4, first, 90, "Cancelled")] * ("Order Status" in extras)
        by_item = self.maybe("sorted by item") and not {"id", "Order No"} & set(extras)
        sold.sort(key=lambda row: (str(row[1]), row[0]) if by_item else row[0])
        sign = -1 if not (reverses or clutter) and self.maybe("issues are negative", 0.1) else 1
        header = [*titles, item, units, *extras, *filter(None, [self.part])]
        self.random.shuffle(header)
        rows = []
        for number, (at, (product, part), count, status) in enumerate(sold):
            cells = dict(zip(titles, periods[at], strict=True)) | {
                item: product,
                units: int(sign * count),
                self.part: part,
                "id": number,
                "Order No": 5000 + 40 * at + number % 3,
                "Country Code": "GB",
                "Category": CATEGORIES[product],
                "Cashier": self.random.choice(["Till 1", "Till 2", "Till 3"]),
                "Price": f"{PRICES[product]:.2f}",
                "Revenue": f"{sign * count * PRICES[product]:.2f}",
                "Order Status": status,
            }
            rows.append({name: cells[name] for name in header})
        rows = cluttered(self, rows) if clutter else rows
        return [list(rows[0]), *(list(row.values()) for row in rows)]

    def cells(self, sales, blank_zeros):
        return ["" if blank_zeros and not x > 0 else int(np.nan_to_num(x)) for x in sales]

    def items_in_rows(self):
        _, periods = self.periods()
        blank_zeros, totals = self.maybe("blank zeros"), self.maybe("totals", 0.5)
        valued = self.maybe("quantity beside value")
        style = self.pick("repeated", "first row", "subtotals", "nested")
        groups = PARTS.get(self.part) or sorted({CATEGORIES[p] for p in self.products})

        def row(labels, keys):
            sales = np.nansum([self.sales[key] for key in keys], axis=0)
            money = np.nansum([self.sales[key] * PRICES[key[0]] for key in keys], axis=0)
            cells = self.cells([*sales, *[sales.sum()] * totals], blank_zeros)
            values = [f"{x:.2f}" for x in [*money, *[money.sum()] * totals]]
            pairs = zip(cells, values, strict=True)
            return [*labels, *([x for pair in pairs for x in pair] if valued else cells)]

        body = []
        for group in groups:
            keys = [k for k in self.sales if group == (k[1] or CATEGORIES[k[0]])]
            body += [row([group], keys)] * (style == "nested")
            for number, key in enumerate(keys):
                outer = [group if style == "repeated" or not number else ""]
                body.append(row([*outer * (style != "nested"), key[0]], [key]))
            body += [row([f"{group} Total", ""], keys)] * (style == "subtotals")
        names = ["Row Labels"] if style == "nested" else [self.part or "Category", "Item"]
        body += [row(["Grand Total", ""][: len(names)], self.sales)] * totals
        columns = [*periods, *[("Grand Total", "")[: len(periods[0])]] * totals]
        if valued:
            columns = [(*column, name) for column in columns for name in ("Qty", "Value")]
        levels = [list(level) for level in zip(*columns, strict=True)]
        if len(levels) > 1 and self.maybe("merged header cells", 0.7):
            for level in levels[:-1]:
                level[1:] = [new if new != old else "" for old, new in pairwise(level)]
        named = self.pick(0, len(levels) - 1)
        header = [
            [*(names if k == named else [""] * len(names)), *lv] for k, lv in enumerate(levels)
        ]
        return header + body

    def items_in_columns(self):
        titles, periods = self.periods()
        blank_zeros, totals = self.maybe("blank zeros"), self.maybe("totals", 0.5)
        fields = {
            "Quarter": "quarter",
            "Jahr": "year",
            "x": "day_of_year",
            "Weekday": "day_of_week",
        }
        helpers = [name for name in fields if titles == ["Date"] and self.maybe(name)]
        parts = PARTS.get(self.part, [None])
        rows = [
            [*titles, *filter(None, [self.part]), *self.products, *["Total"] * totals, *helpers]
        ]
        for at, date in enumerate(self.dates):
            for part in parts:
                sales = [self.sales[product, part][at] for product in self.products]
                cells = self.cells([*sales, *[np.nansum(sales)] * totals], blank_zeros)
                helping = [getattr(pd.DatetimeIndex([date]), fields[name])[0] for name in helpers]
                rows.append([*periods[at], *filter(None, [part]), *cells, *helping])
        return rows


def export(seed, clutter=False):
    writer = Writer(seed)
    layout = writer.pick("long", "long", "items_in_rows", "items_in_columns")
    rows = writer.long(clutter=True) if clutter else getattr(writer, layout)()
    if writer.maybe("title"):
        rows = [["Sales report"], [], *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=writer.pick(",", ";", "\t")).writerows(rows)
    return Export(text.getvalue(), writer.sales, writer.shape)
