"""Lines among the data that are no data: a section's heading, or the start of a second table."""

import re

import numpy as np

from lostsales.planner.language.vocabulary import mentions_total
from lostsales.planner.read.history.files.table import few
from lostsales.planner.read.history.question import Question
from lostsales.planner.read.history.roles.columns import Column, Rows
from lostsales.planner.read.history.roles.groups import carried_down
from lostsales.support.arrays import Mask

SECTION = -9  # the place of the column that is made from headings
_PAGE = re.compile(r"\b(page|seite|página|pagina)\b|^\W*$", re.IGNORECASE)


def lone_cells(rows: Rows) -> Mask:
    """Which rows have one cell."""
    return sum((~column.blank * 1 for column in rows.columns), np.zeros(len(rows), int)) == 1


def heads_a_sum(rows: Rows, labelled: Mask) -> Mask:
    """The `labelled` rows, if most have the sum of the rows below, as a pivot table's groups do."""
    groups = np.cumsum(labelled)
    for column in (column for column in rows.columns if column.is_numeric and labelled.any()):
        sums = np.bincount(groups, column.amounts * ~labelled)[groups]
        if (np.isclose(sums, column.amounts) & (sums > 0))[labelled].mean() >= 0.5:
            return labelled
    return labelled & False


def require_one_table(rows: Rows, misfits: Mask, lone: Mask) -> None:
    """Stop at the first of the `misfits`, if a gap, a title or more misfits set it apart."""
    first = start = int(misfits.argmax())
    while start and lone[start - 1]:
        start -= 1
    if not misfits.any() or not start:
        return
    after_a_gap = rows.lines[start] - rows.lines[start - 1] > 1
    to_the_end = (misfits | lone)[first:].all() and misfits.sum() > 1
    if start < first or after_a_gap or to_the_end:
        said = [column.cells[start] for column in rows.columns if column.cells[start]]
        raise Question(
            f"line {rows.lines[start]}, {few(said)}, seems to start another table. Give "
            "--last-line to read the first, or --header to read a later one",
            [{"last_line": str(rows.lines[start - 1])}],
        )


def with_sections(rows: Rows, headings: Mask) -> Rows:
    """If headings divide the rows into sections, add a column with each row's heading."""
    texts = np.full(len(rows), "", object)
    for row in np.flatnonzero(headings[: len(rows) - int(headings[::-1].argmin())]):
        text = next(column.cells[row] for column in rows.columns if column.cells[row])
        texts[row] = "" if _PAGE.search(text) or mentions_total(text) else text
    sections = carried_down(texts, texts != "")
    if len(set(sections[~headings])) < 2:
        return rows
    return Rows(rows.lines, [Column(rows.table, SECTION, "section", sections), *rows.columns])
