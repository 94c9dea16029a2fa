"""Options declared once, for the command, the Python call and the config."""

import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from lostsales.support import checks
from lostsales.support.errors import InputError


def as_option(name: str) -> str:
    """Return an option as it is typed on a command line, such as `--lead-time` for `lead_time`."""
    return "--" + name.replace("_", "-")


def as_argument(text: str) -> str:
    """Quote a text as this system's command line wants it. Windows knows no single quotes."""
    quoted = shlex.quote(text)
    if sys.platform != "win32" or quoted == text:
        return quoted
    doubled = re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[0], text)
    return f'"{doubled}"'


def option(takes: str | tuple[str, ...], help_text: str, many: bool = False) -> Any:
    """Declare a field of an `OptionGroup`.

    Args:
        takes: The values to choose from, or a placeholder for `--help`, such as "FILE".
        help_text: What the option means.
        many: Whether it takes several values. Its value is then always a list.
    """
    choices = () if isinstance(takes, str) else takes
    about = {"placeholder": "|".join(choices) or takes, "choices": choices}
    return field(default=None, metadata={**about, "help": help_text, "many": many})


def switch(help_text: str) -> Any:
    """A field that is true or false, and takes no value on the command line."""
    about = {"help": help_text, "choices": (), "many": False, "switch": True}
    return field(default=None, metadata=about)


@dataclass(frozen=True)
class OptionGroup:
    """Options that are None until they are given."""

    def __post_init__(self) -> None:
        for option in fields(self):
            if (value := getattr(self, option.name)) is None:
                continue
            if choices := option.metadata["choices"]:
                value = checks.one_of(f"value of {option.name}", value, choices)
            if option.metadata["many"]:
                value = checks.listed(option.name, value)
            elif isinstance(value, list | tuple):
                raise InputError(f"{option.name} is {checks.shown(value)}; give one value")
            object.__setattr__(self, option.name, value)

    @classmethod
    def names(cls) -> list[str]:
        """The options' names."""
        return [option.name for option in fields(cls)]

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Self:
        """Pick this group's options out of a mapping that holds others too."""
        return cls(**{name: options[name] for name in cls.names() if name in options})
