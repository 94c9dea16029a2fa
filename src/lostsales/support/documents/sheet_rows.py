"""A table's rows, put into a workbook that XlsxWriter has laid out.

XlsxWriter takes about 10 µs for each cell, which is half of a large plan's time. The rows' XML is
simple (ECMA-376, part 1, 18.3), and is written here a column at a time. Text is always an inline
string, so none of it can become a formula, a link or markup.
"""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import IO, Any, NamedTuple
from xml.sax.saxutils import escape

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

_LONGEST = 32_767  # characters in a cell
_AT_A_TIME = 5000  # rows
# What XML cannot hold, and text that looks like the way in which Excel writes such a character.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_END, _SIZE = "</sheetData>", re.compile(r'<dimension ref="[^"]*"/>')


class SheetRows(NamedTuple):
    """A table, and for some of its columns a formula of ours for each row, or "".

    In a formula, `#` stands for the row's number. The table's cell is stored as its result.
    """

    table: pd.DataFrame
    formulas: Mapping[str, pd.Series] = {}


def with_rows(workbook: IO[bytes], sheets: dict[int, SheetRows], target: Any) -> None:
    """Copy the workbook to `target`, with rows added to the sheets of these numbers, from 1.

    Each of those has its header, and then one blank row in the formats of the columns.
    """
    by_part = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in sheets.items()}
    with (
        zipfile.ZipFile(workbook) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as copy,
    ):
        for part in source.namelist():
            if part not in by_part:
                copy.writestr(zipfile.ZipInfo(part), source.read(part), zipfile.ZIP_DEFLATED)
                continue
            count, width = by_part[part].table.shape
            size = f'<dimension ref="A1:{xl_col_to_name(width - 1)}{count + 1}"/>'
            before, after = _SIZE.sub(size, source.read(part).decode()).split(_END)
            before, sample = before.split('<row r="2"')
            styles = re.findall(r' s="(\d+)"', sample)
            with copy.open(part, "w") as sheet:
                for text in chain([before], _rows(by_part[part], styles), [_END, after]):
                    sheet.write(text.encode())


def _rows(sheet: SheetRows, styles: list[str]) -> Iterator[str]:
    rows = sheet.table
    for first in range(0, len(rows), _AT_A_TIME):
        some = rows.iloc[first : first + _AT_A_TIME]
        numbers = [str(first + 2 + k) for k in range(len(some))]
        columns = [[f'<row r="{number}">' for number in numbers]]
        for place, style in enumerate(styles):
            letters, contents = xl_col_to_name(place), _contents(some.iloc[:, place], style)
            if (formulas := sheet.formulas.get(rows.columns[place])) is not None:
                own = zip(contents, formulas.iloc[first : first + _AT_A_TIME], numbers, strict=True)
                contents = [
                    c.replace("<v>", f"<f>{f.replace('#', n)}</f><v>") if f else c
                    for c, f, n in own
                ]
            columns.append(
                [c and f'<c r="{letters}{n}{c}' for n, c in zip(numbers, contents, strict=True)]
            )
        yield "</row>".join(map("".join, zip(*columns, strict=True))) + "</row>"


def _contents(column: pd.Series, style: str) -> list[str]:
    """Each cell's XML after its address, or nothing for an empty one."""
    codes, values = pd.factorize(column)
    if pd.api.types.is_numeric_dtype(column):
        numbers = values.astype(float).tolist()
        cells = [f'" s="{style}"><v>{n:.16g}</v></c>' if math.isfinite(n) else "" for n in numbers]
    else:
        start = f'" s="{style}" t="inlineStr"><is><t xml:space="preserve">'
        cells = [text and f"{start}{_escaped(text)}</t></is></c>" for text in values.tolist()]
    cells.append("")  # for the code -1, of a missing value
    return [cells[code] for code in codes.tolist()]


def _escaped(text: str) -> str:
    return escape(_UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST]))
