"""The flags of `lostsales plan`."""

from dataclasses import Field, fields
from typing import Any

from lostsales.cli.command import Listing, add_flag, add_switch
from lostsales.model.options import OPTIONS
from lostsales.planner.options.fitting import Fitting
from lostsales.planner.options.reading import Reading
from lostsales.planner.options.settings import Planning

_REQUIRED = ("lead_time", "penalty", "fill_rate")
# Any other option of `Planning` or `Fitting` is listed under "demand and backtests".
_SECTIONS = {
    "costs and order rules": ("holding", "order_cost", "pack", "minimum_order", "review_period"),
    "stock and open orders": (
        *("items", "on_hand", "open_orders", "open_quantity", "open_due", "open_where"),
        *("on_order", "arriving", "committed", "minimum_stock", "maximum_stock"),
    ),
    "week after week": ("journal", "discontinued", "replaces", "stopped"),
    "suppliers and money": ("supplier", "unit_cost", "supplier_minimum", "budget"),
    "suppliers' calendars, and looking ahead": ("closed", "order_days", "horizon"),
    "a warehouse and its stores": ("location", "warehouse", "transfer_time"),
    "goods that expire": ("shelf_life", "expiry", "waste", "freshest"),
    "lead times that vary": ("lead_time_sd", "receipts", "ordered_on", "received_on"),
}
_TERMS = Listing(
    "A TERM can differ from item to item. It is written like one of these",
    lambda: {
        "9": "A number.",
        "2w": "A number with a unit of time, such as 10d, 2w or '3 months'.",
        "'Case size'": "A column of the history, or of a file given by --items.",
        "Price-Cost": "Arithmetic on columns and numbers.",
        "'0.3*Cost/year'": "A yearly cost, which is turned into one for each period.",
    },
)


def add_plan(commands: Any) -> None:
    """Add `lostsales plan`."""
    command = commands.add_parser(
        "plan",
        help="turn a sales history into stock levels and today's orders",
        description="Give each item a reorder point, a maximum and, with --on-hand, today's order.",
        usage="%(prog)s HISTORY --lead-time TERM (--penalty | --fill-rate) TERM\n"
        "       %(prog)s OPTIONS.yaml",
        examples=[
            "lostsales plan config/sample_sales.csv --lead-time 2w --fill-rate 98%",
            "lostsales plan config/shop.yaml --output plan.html",
        ],
        listings=[_TERMS],
        is_long=True,
    )
    required = command.add_argument_group(
        "required",
        "Give the history, the lead time, and either a penalty or a fill rate. A YAML file of "
        "options, or a column with the option's name, can stand in for the last two.",
    )
    required.add_argument(
        "history",
        metavar="HISTORY",
        help="the sales, as a CSV, Excel or Parquet file; or a YAML file of these options",
    )
    options = {option.name: option for group in (Planning, Fitting) for option in fields(group)}
    for name in _REQUIRED:
        _add_option(required, options.pop(name))
    _add_output(command.add_argument_group("output"))
    demand = command.add_argument_group("demand and backtests")
    for title, names in _SECTIONS.items():
        section = command.add_argument_group(title)
        for name in names:
            _add_option(section, options.pop(name))
    for option in options.values():
        _add_option(demand, option)
    reading = command.add_argument_group(
        "reading the history",
        "You seldom need these. If a file can be read in several ways, the command stops and "
        "offers the options for each.",
    )
    for option in fields(Reading):
        _add_option(reading, option)

    running = command.add_argument_group("running")
    command.add_help_flag(running)
    add_flag(running, "name", "PLAN", "which plan to make, if the YAML file has several")
    add_flag(running, "store", "DIR", "keep solved cases here from one run to the next")
    for name in ("cores", "threads"):
        add_flag(running, name, *OPTIONS[name])


def _add_output(group: Any) -> None:
    meaning = "write the plan to this .xlsx, .html or .csv file (default: CSV on standard output)"
    add_flag(group, "output", "FILE", meaning)
    add_flag(group, "order_files", "DIR", "also write each supplier's order here, as CSV")
    add_switch(group, "json", "print one JSON object in place of CSV")
    add_switch(group, "preview", "show how the history is read, and plan nothing")


def _add_option(group: Any, option: Field[Any]) -> None:
    about = option.metadata
    if about.get("switch"):
        add_switch(group, option.name, about["help"], default=None)
    else:
        action = "append" if about["many"] else "store"
        add_flag(group, option.name, about["placeholder"], about["help"], action=action)
