"""The parser of one command: how its help looks, and how it reports a mistake."""

import argparse
import shutil
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.option_group import as_option

_WIDEST = 100  # columns
_HELP_COLUMN = 30


class Listing(NamedTuple):
    """A list at the end of a command's help. `entries` gives each name with its meaning."""

    title: str
    entries: Callable[[], Mapping[str, str]]

    def as_text(self, width: int) -> str:
        """Lay it out in two columns."""
        entries = self.entries()
        column = max(map(len, entries)) + 4
        lines = [textwrap.fill(f"{self.title}:", width)]
        for name, meaning in entries.items():
            lines += textwrap.wrap(
                meaning.replace("`", ""),
                max(width, column + 30),
                initial_indent=f"  {name}".ljust(column),
                subsequent_indent=" " * column,
            ) or [f"  {name}"]
        return "\n".join(lines)


def _width() -> int:
    return max(min(shutil.get_terminal_size().columns - 2, _WIDEST), 2 * _HELP_COLUMN)


class _Formatter(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=_HELP_COLUMN, width=_width())

    def _split_lines(self, text: str, width: int) -> list[str]:
        # A flag that is broken at its hyphen can be neither copied nor searched for.
        return textwrap.wrap(text, width, break_on_hyphens=False, break_long_words=False)


class Command(argparse.ArgumentParser):
    """A parser whose help opens with `examples` and ends with `listings`.

    Its result lists the flags that were `typed`, beside the values.
    """

    def __init__(
        self, examples: Sequence[str], listings: Sequence[Listing] = (), **options: Any
    ) -> None:
        # An abbreviation that works today would break when a new flag shares its start.
        super().__init__(allow_abbrev=False, formatter_class=_Formatter, add_help=False, **options)
        self.examples, self._listings = examples, listings
        self.waived_by: dict[str, Sequence[str]] = {}  # the required flags that another replaces

    def add_help_flag(self, group: Any) -> None:
        """Put `--help` into a group. argparse would list it before the required flags."""
        group.add_argument("-h", "--help", action="help", help="show this help")

    def format_help(self) -> str:
        title = "examples:" if len(self.examples) > 1 else "example:"
        parts = [
            "\n  ".join([title, *self.examples]),
            super().format_help().rstrip(),
            *(listing.as_text(_width()) for listing in self._listings),
        ]
        return "\n\n".join(parts) + "\n"

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        flags = list(self._option_string_actions)
        if self._subparsers is not None:
            return super().parse_known_args(args, namespace)
        typed = [a.partition("=")[0] for a in args or () if a.startswith("--") and a != "--"]
        checks.known_keys("option", typed, flags)  # which matters more than a flag then missing
        waived = [flag for name in typed for flag in self.waived_by.get(name, ())]
        for flag in (flag for flags in self.waived_by.values() for flag in flags):
            self._option_string_actions[flag].required = flag not in waived
        self.set_defaults(typed=typed)
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def add_flag(group: Any, name: str, placeholder: str, meaning: str, **options: Any) -> None:
    """Add the flag for an option, such as `--lead-time N` for `lead_time`."""
    group.add_argument(
        as_option(name), metavar=placeholder, help=meaning.replace("%", "%%"), **options
    )


def add_switch(group: Any, name: str, meaning: str, **options: Any) -> None:
    """Add a flag that takes no value."""
    group.add_argument(as_option(name), action="store_true", help=meaning, **options)
