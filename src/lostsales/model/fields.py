"""Dataclass fields that say what they mean, and check what a user gives for them."""

from collections.abc import Callable
from dataclasses import field, fields
from typing import Any


def keyword(
    default: Any, meaning: str, check: Callable[[str, Any], Any], placeholder: str = "NUMBER"
) -> Any:
    """Declare a dataclass field that users can set.

    Args:
        default: Its value if it is not given.
        meaning: What `--help` says of it.
        check: Takes its name and what a user gave, and returns the checked value.
        placeholder: What stands for its value in `--help`.
    """
    about = {"meaning": meaning, "check": check, "placeholder": placeholder}
    return field(default=default, metadata=about)


def same_as(owner: Any, name: str) -> Any:
    """The keyword of this name in another dataclass."""
    (declared,) = (one for one in fields(owner) if one.name == name)
    return keyword(declared.default, **declared.metadata)


def check_keywords(instance: Any) -> None:
    """Replace each keyword's value by its checked one."""
    for one in fields(instance):
        check = one.metadata.get("check")
        if check and (value := getattr(instance, one.name)) is not one.default:
            vars(instance)[one.name] = check(one.name, value)
