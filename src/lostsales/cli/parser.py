"""The commands and their flags. Values stay text here: the API checks them."""

import argparse
from dataclasses import fields
from typing import Any, NoReturn

from lostsales.model.keywords import KEYWORDS
from lostsales.model.options import OPTIONS
from lostsales.model.order_rules import MEANINGS
from lostsales.planner.history.options import Reading
from lostsales.planner.settings import Fitting, Planning
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.version import __version__

_DEMAND = (
    "one period's demand: poisson:mean=5, geometric:mean=5, negative_binomial:r=2,p=0.1, "
    "pmf:0.2,0.5,0.3, normal:mean=100,sd=20, two_moment:mean=4,sd=1.5, "
    "'cycle:poisson:mean=2;poisson:mean=8', ..."
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a new flag shares its start.
        super().__init__(allow_abbrev=False, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        flags = list(self._option_string_actions)
        if self._subparsers is None:  # a mistyped flag matters more than the one then missing
            named = (
                arg.partition("=")[0] for arg in args or () if arg.startswith("--") and arg != "--"
            )
            checks.known_keys("option", named, flags)
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _system_command(commands: Any, name: str, purpose: str) -> Any:
    command = commands.add_parser(
        name, help=purpose, description=purpose[0].upper() + purpose[1:] + "."
    )
    system = command.add_argument_group("the system")
    if name == "bounds":
        demand = system.add_mutually_exclusive_group(required=True)
        demand.add_argument("--demand", metavar="SPEC", help=_DEMAND)
        demand.add_argument(
            "--lead-time-demand",
            metavar="SPEC",
            help="the demand of lead time + 1 periods, given directly",
        )
    else:
        system.add_argument("--demand", metavar="SPEC", required=True, help=_DEMAND)
        system.add_argument(
            "--step", metavar="X", help="the step on which to discretise continuous demand"
        )
        limits = command.add_argument_group("accuracy and limits")
        for option, meaning in OPTIONS.items():
            limits.add_argument(_flag(option), metavar="X", help=meaning.replace("%", "%%"))
    system.add_argument(
        "--lead-time",
        metavar="N",
        required=True,
        help="periods from an order to its arrival, or the chances of 0, 1, 2, ... of them, as in "
        "pmf:0,0.6,0.3,0.1",
    )
    system.add_argument("--penalty", metavar="B", required=True, help="the cost of a lost unit")
    system.add_argument(
        "--holding",
        metavar="H",
        default="1",
        help="the cost of holding a unit for a period (default 1)",
    )
    rules, others = map(command.add_argument_group, ("order rules", "perishables and other models"))
    for name, keyword in KEYWORDS.items():
        meaning, default = keyword.metadata["meaning"], keyword.default
        group = rules if name in MEANINGS else others
        if default is False:
            group.add_argument(
                _flag(name),
                nargs="?",
                const=True,
                default=False,
                help=meaning,
                metavar="true|false",
            )
        else:
            usual = "none" if default is None else f"{default:g}"
            group.add_argument(
                _flag(name), metavar="X", default=default, help=f"{meaning} (default {usual})"
            )
    command.add_argument("--json", action="store_true", help="print one JSON object")
    return command


def build_parser() -> argparse.ArgumentParser:
    """The whole command line."""
    parser = _Parser(prog="lostsales", description="Inventory with lost sales and a lead time.")
    parser.add_argument("--version", action="version", version=f"lostsales {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    solve = _system_command(
        commands, "solve", "the optimal cost, the best level and the newsvendor level"
    )
    solve.add_argument(
        "--only", choices=["optimal"], help="the exact optimum alone; refuse if it does not fit"
    )
    solve.add_argument(
        "--checkpoints",
        metavar="DIR",
        help="save a long solve here every two minutes, and resume from it",
    )

    bounds = _system_command(
        commands, "bounds", "the paper's bounds and guarantee, at once and at any size"
    )
    bounds.add_argument("--level", metavar="S", help="also bound the cost of this level (Lemma 13)")
    bounds.add_argument(
        "--penalty-factor",
        metavar="NU",
        help="also price a penalty that is wrong by this factor (Lemma 5)",
    )

    evaluate = _system_command(commands, "evaluate", "the cost of one policy")
    evaluate.add_argument(
        "--policy",
        metavar="SPEC",
        required=True,
        help="such as base_stock:level=19 or myopic or optimal; a parameter left out is tuned",
    )

    compare = _system_command(commands, "compare", "every policy, tuned, against the optimum")
    compare.add_argument(
        "--policy", metavar="SPEC", action="append", help="compare only these; repeat for several"
    )

    plan = commands.add_parser(
        "plan",
        help="stock levels and today's orders from a sales history",
        description="Stock levels and today's orders from a sales history.",
    )
    plan.add_argument(
        "history", help="a CSV, Excel or Parquet file of sales, or a YAML file of options"
    )
    plan.add_argument("--name", help="which plan, of a YAML file that has several")
    plan.add_argument(
        "--order-files", metavar="DIR", help="also write each supplier's order here, as CSV"
    )
    plan.add_argument(
        "--preview", action="store_true", help="show how the history is read, and plan nothing"
    )
    plan.add_argument(
        "--output",
        metavar="FILE",
        help="a .xlsx, .html or .csv file (default: CSV on standard output)",
    )
    plan.add_argument("--json", action="store_true", help="print one JSON object in place of CSV")
    plan.add_argument("--cores", metavar="N", help="cores to use (default: all)")
    plan.add_argument(
        "--store", metavar="DIR", help="keep solved cases here from one run to the next"
    )
    for group in (Planning, Fitting, Reading):
        section = plan.add_argument_group(group.__name__.lower(), group.__doc__)
        for option in fields(group):
            about = option.metadata
            if about.get("switch"):
                section.add_argument(
                    _flag(option.name), action="store_true", default=None, help=about["help"]
                )
                continue
            metavar = "|".join(about["choices"]) or "X"
            section.add_argument(
                _flag(option.name),
                metavar=metavar,
                help=about["help"],
                action="append" if about["many"] else "store",
            )

    optima = commands.add_parser("optima", help="the stored optima of the standard test bed")
    optima.add_argument("--json", action="store_true", help="print one JSON object")

    init = commands.add_parser("init", help="lay the workflow and its config into a folder")
    init.add_argument("folder", help="made if it is missing; no file in it is overwritten")
    return parser
