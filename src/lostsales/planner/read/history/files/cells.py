"""A file or a DataFrame as a grid of text, so that item codes stay as typed."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lostsales.planner.language.durations import as_typed
from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.files.encodings import decode
from lostsales.support import checks
from lostsales.support.arrays import Ints
from lostsales.support.errors import InputError, TooLargeError
from lostsales.support.files import CLOSE_IT, may_be_held_open

MAX_BYTES = 100 * 10**6
MAX_CELLS = 20 * 10**6
_CHUNK_CELLS = 50_000
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


class Cells(NamedTuple):
    """Rows of text, what is known of their decimal mark, and how they were read.

    Each distinct cell is kept once: that of a row and a column is texts[codes[row, column]].
    """

    codes: Ints
    texts: list[str]
    decimal: str | None
    commas_separate: bool
    notes: list[str]
    header_rows: int | None = None  # where the source itself says


def _coded(rows: Iterable[list[str]]) -> tuple[Ints, list[str]]:
    """Take in a few rows at a time, since text for every cell would fill the memory."""
    numbers, parts, rows, count, width = {"": 0}, [], iter(rows), 0, 0
    while some := list(islice(rows, _CHUNK_CELLS // width + 1 if width else 10)):
        lengths = np.fromiter(map(len, some), int)
        count, width = count + len(some), max(width, lengths.max())
        require_cells(count * width)
        codes, texts = pd.factorize(np.fromiter(chain.from_iterable(some), object, lengths.sum()))
        known = np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int32)
        parts.append(np.zeros((len(some), width), np.int32))
        parts[-1][np.arange(width) < lengths[:, None]] = known[codes]
    padded = [np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in parts]
    return np.vstack([np.zeros((0, width), np.int32), *padded]), list(numbers)


def read_cells(source: Any, reading: Reading) -> dict[str | None, Cells]:
    """Read a path or a DataFrame. A workbook gives each sheet that holds anything, by name."""
    if isinstance(source, pd.Series):
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        return {None: _frame(source)}
    if not isinstance(source, str | Path):
        raise InputError(f"got {checks.shown(source)}; give a path or a DataFrame")
    try:
        with Path(source).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        is_held = may_be_held_open(error) and not Path(source).is_dir()
        fix = CLOSE_IT if is_held else "give a CSV, Excel or Parquet file"
        raise InputError(f"cannot read it: {error.strerror}; {fix}") from None
    _require_bytes(len(content), MAX_BYTES)
    if not content.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
        raise InputError("it is empty, as after a failed export; export it again, with its header")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(content, reading.sheet)
    if reading.sheet is not None:
        raise InputError(
            f"it is no workbook, so it has no sheet {reading.sheet!r}; leave --sheet out"
        )
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return {None: _frame(_parquet(content))}
    return {None: _csv(content, reading.encoding)}


def _frame(source: pd.DataFrame) -> Cells:
    require_cells(source.size)
    # An index of row numbers, even after filtering, is no data.
    numbered = source.index.name is None and pd.api.types.is_integer_dtype(source.index)
    frame = source if numbered else source.reset_index(allow_duplicates=True)
    levels = [frame.columns.get_level_values(k) for k in range(frame.columns.nlevels)]
    header = [list(map(_text, level)) for level in levels]
    rows = (list(map(_text, row)) for row in frame.itertuples(index=False, name=None))
    return Cells(*_coded(chain(header, rows)), "point", False, [], header_rows=len(header))


def _parquet(content: bytes) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "it is a Parquet file, which needs pyarrow; pip install pyarrow, or save it as CSV"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        require_cells(file.metadata.num_rows * file.metadata.num_columns)
        return file.read(use_threads=False).to_pandas(use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"it is no readable Parquet file ({error}); export it again") from None


def _require_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise TooLargeError(
            f"it holds more than {checks.size_text(limit)}, the limit; split it by item, "
            "or sum it into longer periods first"
        )


def require_cells(count: int) -> None:
    """Refuse a table past the limit."""
    if count > MAX_CELLS:
        raise TooLargeError(
            f"it makes {count:,} cells, past the limit of {MAX_CELLS:,}; split it by item, "
            "or use longer periods"
        )


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime.date):
        return value.isoformat()
    return checks.number_text(value) if isinstance(value, float) else str(as_typed(value))


def _workbook(content: bytes, sheet: str | None) -> dict[str | None, Cells]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
            _require_bytes(unpacked, 4 * MAX_BYTES)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = (
            [checks.one_of("sheet", str(sheet), book.sheet_names)] if sheet else book.sheet_names
        )
        filled = [page for page in map(book.get_sheet_by_name, names) if page.height]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"it is no readable workbook ({error}); save it as xlsx or CSV") from None
    require_cells(sum(page.height * page.width for page in filled))
    sheets: dict[str | None, Cells] = {}
    for page in filled:
        rows = (list(map(_text, row)) for row in page.to_python(skip_empty_area=False))
        sheets[page.name] = Cells(
            *_coded(rows), "point", False, [f"sheet {checks.shown(page.name)}"]
        )
    return sheets or {None: Cells(*_coded([]), None, False, [])}


def _csv(content: bytes, encoding: str | None) -> Cells:
    text, notes = decode(content, encoding)
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError("it is not text or a workbook; save it as CSV or xlsx")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a note may be very long
    declared = re.match(r'"?sep=(.)"?[ \t,;]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    separator = (
        declared[1] if declared else max(_SEPARATORS, key=lambda s: _evenness(text[:2_000_000], s))
    )
    require_cells(text.count(separator) + text.count("\n"))
    if separator != ",":
        notes.append(f"separated by {_SEPARATORS.get(separator, separator)}")
    return Cells(*_coded(_csv_rows(text, separator)), None, separator == ",", notes)


def _csv_rows(text: str, separator: str) -> Iterator[list[str]]:
    """Give a row for each line, which is empty where a quoted cell runs on."""
    # A StringIO would take four times the memory.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    reader, done = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            yield row
            if (further := reader.line_num - done - 1) > 0:
                if any(cell.count(separator) > 1 and "\n" in cell for cell in row):
                    raise csv.Error("a quote swallows the next rows")
                yield from [[]] * further
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {done + 1} cannot be read ({error}); close its quotes") from None


def _evenness(text: str, separator: str) -> int:
    """How many of the first lines this separator cuts into one same number of fields."""
    lines = (line for line in text.splitlines() if line.strip())
    try:
        widths = Counter(map(len, csv.reader(islice(lines, 100), delimiter=separator)))
    except csv.Error:
        return 0
    # Rows may stop short at their last value, so having the separator at all counts too.
    split = [count for width, count in widths.items() if width > 1]
    return max(split, default=0) + 2 * sum(split)
