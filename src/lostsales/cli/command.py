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


class _WholeHelp(argparse.Action):
    def __call__(self, parser: Any, *_: Any, **__: Any) -> None:
        print(parser.format_whole_help(), end="")
        parser.exit()


class Command(argparse.ArgumentParser):
    """A parser whose help opens with `examples` and ends with `listings`.

    Its result lists the flags that were `typed`, beside the values.
    """

    def __init__(
        self,
        examples: Sequence[str],
        listings: Sequence[Listing] = (),
        is_long: bool = False,
        **options: Any,
    ) -> None:
        # An abbreviation that works today would break when a new flag shares its start.
        super().__init__(allow_abbrev=False, formatter_class=_Formatter, add_help=False, **options)
        self.examples, self._listings, self._is_long = examples, listings, is_long
        self.waived_by: dict[str, Sequence[str]] = {}  # the required flags that another replaces

    def add_help_flag(self, group: Any) -> None:
        """Put `--help` into a group. argparse would list it before the required flags."""
        group.add_argument("-h", "--help", action="help", help="show the help")
        if self._is_long:
            group.add_argument("--help-all", action=_WholeHelp, nargs=0, help="explain every flag")

    def format_help(self) -> str:
        """The help. A long one explains the required flags, and names the others by their task."""
        if not self._is_long:
            return self.format_whole_help()
        required, *tasks = (group for group in self._action_groups if group._group_actions)
        formatter = self._get_formatter()
        formatter.add_usage(self.usage, [], [])
        formatter.add_text(self.description)
        formatter.start_section(required.title)
        formatter.add_arguments(required._group_actions)
        formatter.end_section()
        lines = [
            textwrap.fill(
                f"{task.title}: " + " ".join(one.option_strings[-1] for one in task._group_actions),
                _width(),
                subsequent_indent="    ",
                break_on_hyphens=False,
            )
            for task in tasks
        ]
        rest = f"`{self.prog} --help-all` explains every flag, and what a TERM is."
        return self._after_examples(formatter.format_help().rstrip(), "\n".join(lines), rest)

    def format_whole_help(self) -> str:
        """The help with every flag explained."""
        listings = (listing.as_text(_width()) for listing in self._listings)
        return self._after_examples(super().format_help().rstrip(), *listings)

    def _after_examples(self, *texts: str) -> str:
        title = "examples:" if len(self.examples) > 1 else "example:"
        parts = ["\n  ".join([title, *self.examples]), *texts]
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
