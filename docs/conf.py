"""How Sphinx builds the manual. `make docs` runs it, with the whole clone as its source."""

import os
import re
from typing import Any

import lostsales
from lostsales.planner.report.columns import PLAN_COLUMNS
from lostsales.planner.report.wording import NEEDS_ACTION, TEMPLATES, TO_CHECK_ONCE
from lostsales.support.option_group import as_option

project = "lostsales"
release = lostsales.__version__
copyright = "The lostsales developers"

root_doc = "docs/index"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/**",
    "config/README.md",
    "tests/data/README.md",
]
exclude_patterns = [".*", "build", "results", "src"]

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinxcontrib.programoutput",
]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes alone: curled quotes could not be pasted into code

default_role = "py:obj"  # a name in backticks links to its entry, if it has one
autodoc_typehints = "none"  # the docstrings say what each argument may be
autodoc_member_order = "bysource"
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
os.environ["COLUMNS"] = "90"  # the width of each command's help

html_theme = "furo"
html_title = f"lostsales {release}"
html_static_path = ["site/style.css"]
html_css_files = ["style.css"]
html_extra_path = ["site/index.html"]
html_copy_source = False
copybutton_prompt_text = r"\$ |>>> |\.\.\. "
copybutton_prompt_is_regexp = True
copybutton_line_continuation_character = "\\"
copybutton_exclude = ".linenos, .go"


def _with_plan_columns(_app: Any, _page: str, source: list[str]) -> None:
    """Put the table of a plan's columns where a page asks for it."""

    def named(option: str) -> str:
        return f"`{option if option == 'steady' else as_option(option)}`"

    lines = ["| Column | Meaning | Comes with |", "| --- | --- | --- |"]
    for column in PLAN_COLUMNS:
        needs = [" or ".join(map(named, need.split("|"))) for need in column.needs.split()]
        ahead = column.ahead and f". With `--forecast`: {column.ahead}"
        meaning = column.meaning[0].upper() + column.meaning[1:] + ahead
        lines.append(f"| `{column.name}` | {meaning} | {', and '.join(needs)} |")
    source[0] = source[0].replace("<!-- plan columns -->", "\n".join(lines))


def _with_plan_flags(_app: Any, _page: str, source: list[str]) -> None:
    """Put the table of a plan's reasons and flags where a page asks for it."""
    lines = ["| Code | Action | Its words |", "| --- | --- | --- |"]
    for code, template in (TEMPLATES["reason"] | TEMPLATES["flag"]).items():
        words = re.sub(
            r"(\{[^}]*\} ?)*\{[^}]*\}", "…", re.sub(r"\{\w+:([^}|]*)\|[^}]*\}", r"\1", template)
        )
        words = re.sub(r"--[\w-]+", r"`\g<0>`", words)
        action = (
            "act" if code in NEEDS_ACTION else "act, if new" if code in TO_CHECK_ONCE else "inform"
        )
        lines.append(f"| `{code}` | {action} | {words} |")
    source[0] = source[0].replace("<!-- plan flags -->", "\n".join(lines))


def setup(app: Any) -> None:
    """Sphinx calls this."""
    app.connect("source-read", _with_plan_columns)
    app.connect("source-read", _with_plan_flags)
