"""Run a command. Bad input exits with 2 and one message."""

import importlib

from lostsales.cli.parser import build_parser
from lostsales.support.messages import show_messages
from lostsales.support.process import run_and_exit


def run(arguments: list[str] | None = None) -> None:
    """Run one command. Its module, and so numba or pandas, loads only now."""
    given = build_parser().parse_args(arguments)
    home = given.command if given.command in ("plan", "init", "optima") else "systems"
    getattr(importlib.import_module(f"lostsales.cli.{home}"), given.command)(given)


def main() -> None:
    """The entry point."""
    show_messages()
    run_and_exit(run)
