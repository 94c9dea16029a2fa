"""The flags of the commands about one system: solve, compare, evaluate and bounds."""

import argparse
from typing import Any

from lostsales.cli.command import Command, Listing, add_flag, add_switch
from lostsales.demand.examples import EXAMPLES
from lostsales.model.keywords import KEYWORDS
from lostsales.model.options import OPTIONS
from lostsales.model.order_rules import MEANINGS
from lostsales.policies.summaries import family_summaries

_SYSTEM = "--demand poisson:mean=5 --lead-time 2 --penalty 9"
_REQUIRED = "--demand DEMAND --lead-time PERIODS --penalty COST"
_DEMAND = "one period's demand, such as poisson:mean=5; all are listed below"
_DEMANDS = Listing("DEMAND is written like one of these", lambda: EXAMPLES)
_POLICIES = Listing(
    "POLICY is one of these names, with any parameters after it, as in "
    "capped_base_stock:level=20,cap=6. A parameter that you leave out is tuned. It may also be "
    "a function of your own, as FILE.py:name, or a policy of the --model",
    family_summaries,
)


def add_solve(commands: Any) -> None:
    """Add `lostsales solve`."""
    command = commands.add_parser(
        "solve",
        help="find the optimal cost of one system, and its best order-up-to level",
        description="Find the lowest cost that any policy can reach, and show how far the best "
        "order-up-to level and the newsvendor level lie above it. If the system is too large to "
        "solve exactly, you get a lower and an upper bound.",
        usage=f"%(prog)s {_REQUIRED} [options]",
        examples=[f"lostsales solve {_SYSTEM}"],
        listings=[_DEMANDS],
    )
    _add_required(command)
    options = _add_options(command)
    options.add_argument(
        "--only",
        choices=["optimal"],
        help="find the exact optimum alone, or stop if it is too large",
    )
    add_flag(
        options,
        "checkpoints",
        "DIR",
        "save a long solve here every two minutes, and resume from it",
    )
    _add_keywords(command)
    _add_limits(command)


def add_compare(commands: Any) -> None:
    """Add `lostsales compare`."""
    command = commands.add_parser(
        "compare",
        help="tune every policy on one system, and compare it with the optimum",
        description="Tune each policy that suits the system, and list them from the cheapest, "
        "each with its gap to the optimal cost.",
        usage=f"%(prog)s {_REQUIRED} [options]",
        examples=[f"lostsales compare {_SYSTEM}"],
        listings=[_POLICIES, _DEMANDS],
    )
    _add_required(command)
    meaning = "compare only this policy; repeat for several; all are listed below"
    add_flag(_add_options(command), "policy", "POLICY", meaning, action="append")
    _add_keywords(command)
    _add_limits(command)


def add_evaluate(commands: Any) -> None:
    """Add `lostsales evaluate`."""
    command = commands.add_parser(
        "evaluate",
        help="find the cost of one policy on one system",
        description="Find one policy's long-run cost, fill rate and mean stock.",
        usage=f"%(prog)s {_REQUIRED} --policy POLICY [options]",
        examples=[f"lostsales evaluate {_SYSTEM} --policy base_stock:level=20"],
        listings=[_POLICIES, _DEMANDS],
    )
    meaning = "the policy, such as base_stock:level=20; all are listed below"
    add_flag(_add_required(command), "policy", "POLICY", meaning, required=True)
    _add_options(command)
    _add_keywords(command)
    _add_limits(command)


def add_bounds(commands: Any) -> None:
    """Add `lostsales bounds`."""
    command = commands.add_parser(
        "bounds",
        help="give the paper's bounds for one system, at once and at any size",
        description="Bound the optimal cost and the best order-up-to level by the theorems of "
        "Huh, Janakiraman, Muckstadt and Rusmevichientong. They cover steady demand and a fixed "
        "lead time, so a system with order rules or perishables is refused.",
        usage=f"%(prog)s {_REQUIRED} [options]",
        examples=["lostsales bounds --demand poisson:mean=10000 --lead-time 52 --penalty 99"],
        listings=[_DEMANDS],
    )
    required = command.add_argument_group("required")
    demand = required.add_mutually_exclusive_group(required=True)
    add_flag(demand, "demand", "DEMAND", _DEMAND)
    meaning = "in place of --demand: the demand over the lead time and one more period"
    add_flag(demand, "lead_time_demand", "DEMAND", meaning)
    _add_lead_time_and_penalty(required, "periods from an order to its arrival")
    options = _add_options(command)
    add_flag(options, "level", "UNITS", "also bound the cost of this order-up-to level (Lemma 13)")
    meaning = "also show the cost of a penalty that is wrong by this factor (Lemma 5)"
    add_flag(options, "penalty_factor", "FACTOR", meaning)
    _add_keywords(command, is_listed=False)  # it takes them only to say why it refuses them


def _add_required(command: Command) -> Any:
    required = command.add_argument_group("required", "With --model, give only what that needs.")
    add_flag(required, "demand", "DEMAND", _DEMAND, required=True)
    _add_lead_time_and_penalty(
        required,
        "periods from an order to its arrival; for a random lead time, the chances of 0, 1, 2, "
        "... periods, as in pmf:0,0.6,0.3,0.1",
    )
    return required


def _add_lead_time_and_penalty(group: Any, lead_time: str) -> None:
    add_flag(group, "lead_time", "PERIODS", lead_time, required=True)
    meaning = "the cost of a unit of demand that is lost"
    add_flag(group, "penalty", "COST", meaning, required=True)


def _add_options(command: Command) -> Any:
    options = command.add_argument_group("options")
    command.add_help_flag(options)
    meaning = "the cost of holding a unit for a period (default 1)"
    add_flag(options, "holding", "COST", meaning, default="1")
    add_switch(options, "json", "print one JSON object")
    return options


def _add_keywords(command: Command, is_listed: bool = True) -> None:
    """Add a flag for each keyword of `System`."""
    rules = command.add_argument_group("order rules")
    others = command.add_argument_group("perishables and other models")
    if is_listed:
        meaning = "dual_sourcing, chain, or a class of your own as FILE.py:Class or module:Class"
        add_flag(others, "model", "MODEL", meaning)
        command.waived_by = {"--model": ("--demand", "--lead-time", "--penalty")}
        meaning = "a field of that model, such as fast_cost=5; repeat for several"
        add_flag(others, "set", "NAME=VALUE", meaning, action="append", default=[])
    for name, keyword in KEYWORDS.items():
        group = rules if name in MEANINGS else others
        meaning, default = keyword.metadata["meaning"], keyword.default
        if default is False:
            placeholder, options = "true|false", {"nargs": "?", "const": True}
        else:
            placeholder, options = keyword.metadata["placeholder"], {}
            meaning += " (default none)" if default is None else f" (default {default:g})"
        meaning = meaning if is_listed else argparse.SUPPRESS
        add_flag(group, name, placeholder, meaning, default=default, **options)


def _add_limits(command: Command) -> None:
    limits = command.add_argument_group(
        "accuracy and limits",
        "SECONDS are nominal: work that is counted from the size of the problem, for one recent "
        "core. No clock is read, so a slow machine gets the same results.",
    )
    for name, (placeholder, meaning) in OPTIONS.items():
        add_flag(limits, name, placeholder, meaning)
    add_flag(limits, "step", "UNITS", "count continuous demand in multiples of this amount")
