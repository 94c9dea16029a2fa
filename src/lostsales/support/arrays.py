"""Array types shared by the numerical packages, and ways to work through large arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Places = NDArray[np.unsignedinteger[Any]]  # indices, whose sign a kernel need not test
Mask = NDArray[np.bool_]
Texts = NDArray[np.object_]

_CHUNK_CELLS = 250_000


def row_chunks(values: NDArray[Any]) -> list[slice]:
    """Cut a table into runs of rows that are small enough to stay in the processor's cache."""
    size = max(_CHUNK_CELLS // max(values.shape[1], 1), 1)
    return [slice(first, first + size) for first in range(0, len(values), size)]


def by_rows(work: Callable[..., Any], *tables: NDArray[Any]) -> Any:
    """Call `work` on a few rows of the tables at a time, so that its temporary arrays stay small.

    It returns an array with an entry or a row for each row that it is given.
    """
    whole = None
    for rows in row_chunks(tables[0]) or [slice(0)]:
        part = work(*(table[rows] for table in tables))
        if whole is None:
            whole = np.empty((len(tables[0]), *part.shape[1:]), part.dtype)
        whole[rows] = part
    return whole


def significant(values: Floats, digits: int) -> Floats:
    """Round to so many significant digits, so that equal results are not told apart by noise."""
    return np.array([float(f"{value:.{digits}g}") for value in values.tolist()])
