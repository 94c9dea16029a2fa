"""Turn what users type (flags, YAML, specs) into checked values."""

import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lostsales.support.errors import InputError

_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}


def shown(value: Any) -> str:
    """Quote a user's value in a message, at a bounded length."""
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def counted(count: Any, noun: str) -> str:
    """A count with its noun, such as "1 item" or "2,674 items"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def amount(value: float) -> str:
    """A number with the digits that matter in a sentence."""
    size = abs(value)
    return f"{value:,.0f}" if size >= 9.95 else f"{value:.2g}" if size >= 0.005 else "0"


def is_number(value: Any) -> bool:
    """Whether `value` is a number, or text that reads as one."""
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def number(name: str, value: Any, least: float = 0, most: float = 1e100) -> float:
    """A finite number in [least, most]. Strings count, since YAML reads `1e3` as one."""
    result = float(value) if is_number(value) and not isinstance(value, bool) else math.nan
    if not math.isfinite(result):
        raise InputError(f"{name} is {shown(value)}; give a finite number")
    if result < least:
        raise InputError(f"{name} is {shown(value)}; give {least:g} or more")
    if result > most:
        raise InputError(f"{name} is {shown(value)}; give at most {most:g}")
    return result + 0.0  # turns -0.0 into 0.0


def positive(name: str, value: Any, most: float = 1e100) -> float:
    """A finite number above 0."""
    result = number(name, value, -math.inf, most)
    if result <= 0:
        raise InputError(f"{name} is {shown(value)}; give a number above 0")
    return result


def whole(name: str, value: Any, least: int = 0, most: float = 2**53) -> int:
    """A whole number in [least, most]."""
    result = number(name, value, least, most)
    if not result.is_integer():
        raise InputError(
            f"{name} is {shown(value)}; give a whole number, "
            f"such as {math.floor(result)} or {math.ceil(result)}"
        )
    return int(result)


def one_of(what: str, value: Any, known: Collection[str]) -> str:
    """Return `value` if it is among `known`, or else raise an error that suggests the nearest."""
    if isinstance(value, str) and value in known:
        return value
    near = difflib.get_close_matches(str(value).lower(), known, n=1)
    hint = (
        f"did you mean {near[0]!r}?"
        if near
        else f"choose from: {', '.join(list(known)[:30]) or 'none'}"
    )
    raise InputError(f"unknown {what} {shown(value)}; {hint}")


def known_keys(what: str, given: Iterable[Any], known: Collection[str]) -> None:
    """Refuse the first key that is not among `known`."""
    for key in given:
        one_of(what, key, known)


def memory_size(name: str, value: Any) -> int:
    """Bytes, from a number of bytes or a size such as `8GB` or `512MiB`."""
    match = re.fullmatch(
        r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*([kmgt]?)(i?)b?", str(value).strip().lower()
    )
    if match:
        amount, prefix, binary = match.groups()
        unit = 1024 ** list(_UNITS).index(prefix) if binary else _UNITS[prefix]
        if 1000 <= float(amount) * unit < 1e30:
            return int(float(amount) * unit)
    raise InputError(f"{name} is {shown(value)}; give a size with its unit, such as 500MB or 8GB")


def size_text(size: float) -> str:
    """A number of bytes, for people."""
    prefix = next((p for p in "tgm" if size >= _UNITS[p]), "k")
    return f"{size / _UNITS[prefix]:.3g} {prefix.upper()}B"


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Split `name:key=value,…` into the name and its parameters."""
    name, _, rest = spec.partition(":")
    parameters: dict[str, str] = {}
    for part in rest.split(",") if rest.strip() else []:
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not equals:
            raise InputError(f"cannot read {shown(part)} in {shown(spec)}; write name:key=value")
        if key in parameters:
            raise InputError(f"{shown(spec)} gives {key} twice; keep one")
        parameters[key] = value
    return name.strip(), parameters


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")


def join_spec(name: str, parameters: Mapping[str, Any]) -> str:
    """The inverse of `split_spec`. A parameter is a number, a word, or several numbers."""

    def text(value: Any) -> str:
        several = value if isinstance(value, list | tuple) else [value]
        return value if isinstance(value, str) else ";".join(map(number_text, several))

    listed = ",".join(f"{key}={text(value)}" for key, value in parameters.items())
    return f"{name}:{listed}" if listed else name


def mapping(name: str, value: Any) -> dict[str, Any]:
    """A section of keys and values. An empty one, and keys set to nothing, count as left out."""
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{name} is {shown(value)}; give keys with values, as in `key: value`")
    return {key: item for key, item in (value or {}).items() if item is not None}


def listed(name: str, value: Any) -> list[Any]:
    """One value or several, as a list."""
    values = list(value) if isinstance(value, list | tuple) else [value]
    if not values:
        raise InputError(f"{name} is an empty list; give at least one value")
    return values


def flag(name: str, value: Any) -> bool:
    """True or false, also as the string that `--config` passes."""
    return one_of(f"value of {name}", str(value).lower(), ["true", "false"]) == "true"


def text(name: str, value: Any) -> str:
    """A string that is not empty."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(
            f"{name} is {shown(value)}; give text, in quotes if it looks like a number"
        )
    return value


def file_name(what: str, value: Any) -> str:
    """A name that is safe in a path, a shell and a Snakemake wildcard, on every system."""
    name = str(value)
    reserved = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", name.lower())
    if reserved or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,79}", name):
        fix = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:60]
        fix = fix if fix and not reserved else "my_study"
        raise InputError(
            f"the {what} name {shown(value)} is no safe file name; use up to 80 letters, digits, "
            f"_ and -, such as {fix!r}"
        )
    return name


@contextmanager
def inside(place: str) -> Iterator[None]:
    """Say where an input error was found."""
    try:
        yield
    except InputError as error:
        placed = type(error).__new__(type(error), f"{place}: {error}")
        vars(placed).update(vars(error))
        raise placed from None
