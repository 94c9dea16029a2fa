"""Print a result as JSON or as a table."""

import json
import sys
from collections.abc import Iterable
from typing import Any

from tabulate import tabulate

from lostsales.support.display import plain


def print_json(result: dict[str, Any]) -> None:
    """One JSON object on standard output."""
    print(json.dumps(plain(result), indent=2))


def print_table(rows: list[list[str]], headers: Iterable[str] = ()) -> None:
    """Aligned columns on standard output."""
    print(tabulate(rows, list(headers), "simple" if headers else "plain", disable_numparse=True))


def print_notes(notes: Iterable[str]) -> None:
    """Remarks on standard error."""
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
