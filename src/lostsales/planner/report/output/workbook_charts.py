"""The workbook's charts, which Excel draws from its sheets."""

import math
from typing import Any

import pandas as pd

from lostsales.planner.report.output.looking_ahead import has_values
from lostsales.planner.report.plan import Plan

_BLUE = "#0072B2"


def add_chart(book: Any, sheet: Any, rows: pd.DataFrame, plan: Plan) -> None:
    """Draw the stock over time, or against service, beside that sheet's table."""
    if sheet.name not in ("stock ahead", "service"):
        return
    height, what = ("stock_value", "at cost") if has_values(plan) else ("stock", "in units")

    def series(across: str, first: int, last: int, **look: Any) -> dict[str, Any]:
        x, y = (rows.columns.get_loc(name) for name in (across, height))
        return {
            "categories": [sheet.name, first, x, last, x],
            "values": [sheet.name, first, y, last, y],
            **look,
        }

    if sheet.name == "service":
        chart, today = (
            book.add_chart({"type": "scatter", "subtype": "straight_with_markers"}),
            int(plan.service["is_today"].argmax()) + 1,
        )
        dot = {"type": "circle", "size": 5, "fill": {"color": _BLUE}, "border": {"none": True}}
        chart.add_series(
            series(
                "fill_rate", 1, len(rows), name="each setting", line={"color": _BLUE}, marker=dot
            )
        )
        mark = dot | {"size": 11, "fill": {"color": "#D55E00"}}
        chart.add_series(
            series(
                "fill_rate", today, today, name="today's setting", line={"none": True}, marker=mark
            )
        )
        least = math.floor(20 * rows["fill_rate"].min()) / 20
        chart.set_x_axis(
            {"name": "Share of demand met", "num_format": "0%", "min": least, "max": 1}
        )
        chart.set_legend({"position": "bottom"})
    else:
        chart = book.add_chart({"type": "line"})
        chart.add_series(series("period", 1, len(rows), line={"color": _BLUE}))
        chart.set_legend({"none": True})
    title = (
        "Mean stock in the long run"
        if sheet.name == "service"
        else f"Stock at the end of each {plan.unit}"
    )
    chart.set_title({"name": f"{title}, {what}", "name_font": {"size": 12}})
    chart.set_y_axis(
        {
            "num_format": "#,##0",
            "min": 0,
            "major_gridlines": {"visible": True, "line": {"color": "#E3E7EB"}},
        }
    )
    chart.set_size({"width": 640, "height": 340})
    sheet.insert_chart(
        *((len(rows) + 2, 0) if sheet.name == "service" else (1, rows.shape[1] + 1)), chart
    )
