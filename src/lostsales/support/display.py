"""A result as plain data, and as a table in a notebook."""

import dataclasses
import html
import math
from collections.abc import Iterable
from typing import Any

from tabulate import tabulate


def plain(value: Any) -> Any:
    """Convert a value to the types that JSON has. Infinity and NaN become None."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def html_table(rows: list[list[str]], headers: Iterable[str], notes: Iterable[str] = ()) -> str:
    """A table with its notes below. All of it is escaped."""
    table = tabulate(rows, list(headers), "html", disable_numparse=True)
    below = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    # Without these classes, a notebook would set text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{below}</div>'


def frame(rows: list[dict[str, Any]]) -> Any:
    """A pandas DataFrame."""
    import pandas  # slow to import

    return pandas.DataFrame(rows)
