"""The whole command line. Values stay text here: the API checks them."""

from typing import Any

from lostsales.cli.command import Command, add_switch
from lostsales.cli.plan_flags import add_plan
from lostsales.cli.system_flags import add_bounds, add_compare, add_evaluate, add_solve
from lostsales.support.version import __version__


def build_parser() -> Command:
    """Return the parser of `lostsales`, with all of its commands."""
    parser = Command(
        prog="lostsales",
        description="Decide how much to order when deliveries take time, and a customer who finds "
        "the shelf empty goes elsewhere.",
        epilog="`lostsales COMMAND --help` explains a command. `lostsales init .` writes the "
        "sample files that the examples use.",
        examples=[
            "lostsales plan config/shop.yaml",
            "lostsales solve --demand poisson:mean=5 --lead-time 2 --penalty 9",
        ],
    )
    commands = parser.add_subparsers(
        title="commands (one is required)", dest="command", metavar="COMMAND", required=True
    )
    for add in (add_plan, add_solve, add_compare, add_evaluate, add_bounds, _add_optima, _add_init):
        add(commands)
    options = parser.add_argument_group("options")
    parser.add_help_flag(options)
    options.add_argument(
        "--version", action="version", version=f"lostsales {__version__}", help="show the version"
    )
    return parser


def _add_optima(commands: Any) -> None:
    command = commands.add_parser(
        "optima",
        help="list the optimal costs of the standard test bed",
        description="List the certified optima that ship with the package, each with the command "
        "that computes it again. Nothing is required.",
        examples=["lostsales optima"],
    )
    options = command.add_argument_group("options")
    command.add_help_flag(options)
    add_switch(options, "json", "print one JSON object")


def _add_init(commands: Any) -> None:
    command = commands.add_parser(
        "init",
        help="write the workflow, its configs and a sample shop into a folder",
        description="Write the Snakemake workflow, its configs and the exports of a sample shop "
        "into a folder. No file that is already there is overwritten.",
        examples=["lostsales init study"],
    )
    command.add_argument_group("required").add_argument(
        "folder", metavar="DIR", help="the folder, which is made if it is missing"
    )
    command.add_help_flag(command.add_argument_group("options"))
