"""The journal's files: one for each period that was planned, whole or not there at all.

Each is a NumPy archive, whose checksums show any damage. Amounts are in the user's units.

`about` and `names` are JSON as bytes, with the fields of `StoredPlan`. Each field of `Figures` is
an array of 32-bit floats by item. Those of `LateLines` have names that start with `late_`.
"""

import json
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lostsales.planner.data.journal import Figures, LateLines
from lostsales.support.errors import InputError
from lostsales.support.file_sets import locked
from lostsales.support.files import PARTIAL, replacing

JOURNAL_FORMAT = 1
_NAME = re.compile(r"plan_(-?\d[\d.-]*)\.npz")
# All that a damaged archive is known to raise.
_DAMAGE = (
    OSError,
    ValueError,
    LookupError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


class DamagedRecordError(Exception):
    """A record cannot be read."""


class StoredPlan(NamedTuple):
    """One file's content. Items are numbered by their places in `names`.

    Attributes:
        period, unit: The plan's coming period, and what a period is called.
        flags: For each code, the items that had it.
    """

    period: str
    unit: str
    names: list[str]
    figures: Figures
    late: LateLines
    flags: dict[str, list[int]]


def recorded_periods(folder: Path) -> dict[str, Path]:
    """The journal's files, by the periods in their names."""
    try:
        paths = list(folder.iterdir()) if folder.exists() else []
    except OSError as error:
        raise InputError(
            f"cannot read the journal {folder}: {error.strerror}; name a folder"
        ) from None
    return {found[1]: path for path in paths if (found := _NAME.fullmatch(path.name))}


def load(path: Path) -> StoredPlan:
    """Read one record."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            about = json.loads(archive["about"].tobytes())
            if about["format"] > JOURNAL_FORMAT:
                raise InputError(f"{path} is from a later version; upgrade lostsales")
            figures = Figures(*(archive[name] for name in Figures._fields))
            late = LateLines(*(archive[f"late_{name}"] for name in LateLines._fields))
            names = json.loads(archive["names"].tobytes())
            stored = StoredPlan(
                about["period"], about["unit"], names, figures, late, about["flags"]
            )
    except InputError:
        raise
    except _DAMAGE as error:
        raise DamagedRecordError from error
    if {len(values) for values in figures} != {len(names)} or path.name != _name_for(stored.period):
        raise DamagedRecordError
    return stored


def save(folder: Path, plan: StoredPlan) -> None:
    """Write a record, in place of any for the same period."""
    about = {
        "format": JOURNAL_FORMAT,
        "period": plan.period,
        "unit": plan.unit,
        "flags": plan.flags,
    }
    arrays: dict[str, Any] = {
        "about": np.frombuffer(json.dumps(about).encode(), np.uint8),
        "names": np.frombuffer(json.dumps(plan.names).encode(), np.uint8),
        **{name: values.astype(np.float32) for name, values in plan.figures._asdict().items()},
        **{f"late_{name}": values for name, values in plan.late._asdict().items()},
        "late_days": plan.late.days.astype(str),
    }
    with locked([folder]):
        for leftover in folder.glob(f".*{PARTIAL}.npz"):  # of a run that was killed
            with suppress(OSError):
                leftover.unlink()
        with replacing(folder / _name_for(plan.period)) as temporary:
            np.savez_compressed(temporary, **arrays)


def _name_for(period: str) -> str:
    return f"plan_{period}.npz"
