"""The page of 50,000 items and 500 suppliers, in Chromium. Each time ends with a drawn frame."""

import shutil
import sys
import tempfile
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from large_plan import write_exports, write_sales
from measure import best_time, run, show
from playwright.sync_api import sync_playwright

_ITEMS = 50_000
_DRAWN = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def times_of(path: Path) -> list[float]:
    """The seconds to open the page, to follow an edit, and to search."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        field, search, numbers = (
            page.locator(".quantity").first,
            page.locator("[type=search]"),
            count(1),
        )

        def drawn_after(action: Callable[[], Any]) -> float:
            return best_time(lambda: (action(), page.evaluate(_DRAWN)))

        return [
            drawn_after(lambda: page.goto(path.as_uri())),
            drawn_after(lambda: field.fill(str(next(numbers)))),
            drawn_after(lambda: search.fill(f"A{next(numbers)}")),
        ]


def main(folder: Path) -> None:
    """Print the times without a horizon and with one."""
    write_sales(folder / "sales.csv", _ITEMS)
    plan = [sys.executable, "-m", "lostsales", "plan", folder / "sales.csv", "--forecast"]
    plan += ["--lead-time", 2, "--penalty", 9, *write_exports(folder, _ITEMS)]
    rows, path = [], folder / "plan.html"
    for name, options in {"Today": [], "13 weeks ahead": ["--horizon", "13w"]}.items():
        run(*plan, *options, "--output", path)
        rows.append([name, path.stat().st_size / 1e6, *times_of(path)])
    show(["Plan", "MB", "Opens (s)", "Follows an edit (s)", "Searches (s)"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
