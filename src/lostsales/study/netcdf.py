"""Datasets on disk, with their versions."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from lostsales.engine.versions import solver_version
from lostsales.study.plan import Plan
from lostsales.support.errors import InputError
from lostsales.support.files import replacing
from lostsales.support.version import __version__

FORMAT_VERSION = 1
# Attributes, and not variables: programs rely on `item` being a plan's only dimension.
_PLAN_TABLES = ("sales", "forecasts", "replayed")

# HDF5's locks fail on some NFS mounts, and are not needed: a file is never changed in place.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")


def save(dataset: xr.Dataset, path: Path, kind: str, config: Any) -> None:
    """Write a dataset atomically, with its kind, its config and the versions behind it."""
    stamped = dataset.assign_attrs(
        name=path.stem,
        kind=kind,
        config=json.dumps(config),
        format_version=FORMAT_VERSION,
        lostsales_version=__version__,
        solver_version=solver_version(),
    )
    with replacing(path) as temporary:
        try:
            stamped.to_netcdf(temporary, engine="netcdf4")
        except (RuntimeError, PermissionError) as error:
            # HDF5 hides the cause. A plain write brings out a full disk.
            temporary.write_bytes(bytes(stamped.nbytes + (1 << 20)))
            raise OSError(str(error)) from error


def load(path: Path) -> xr.Dataset:
    """Read a whole dataset."""
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; delete it and run again"
        ) from error
    if (version := dataset.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this lostsales reads up to {FORMAT_VERSION}; "
            "upgrade lostsales"
        )
    return dataset


def plan_dataset(plan: Plan) -> xr.Dataset:
    """A plan along the dimension `item`. Users' columns get plain names, which NetCDF needs."""
    variables: dict[str, Any] = {}
    for place, (title, column) in enumerate(plan.rows.items()):
        numeric = pd.api.types.is_numeric_dtype(column)
        values = (
            column.to_numpy(float, na_value=float("nan")) if numeric else column.to_numpy(object)
        )
        name = str(title) if title in plan.meanings else f"key_{place}"
        variables[name] = ("item", values, {"long_name": plan.meanings.get(name, title)})
    attributes = {
        "columns": json.dumps(dict(zip(variables, plan.rows, strict=True))),
        "notes": "; ".join(plan.notes),
        "note_list": json.dumps(plan.notes),
        "period_unit": plan.unit,
    }
    for name in _PLAN_TABLES:
        if (table := getattr(plan, name)).size:
            attributes[name] = json.dumps([list(table), table.to_numpy(float).tolist()])
    return xr.Dataset(variables, attrs=attributes)


def plan_of(dataset: xr.Dataset) -> Plan:
    """The inverse of `plan_dataset`. The first release stored the rows and notes alone."""
    columns, attributes = json.loads(dataset.attrs["columns"]), dataset.attrs
    stored = {name: json.loads(attributes[name]) for name in _PLAN_TABLES if name in attributes}
    tables = {name: pd.DataFrame(rows, columns=titles) for name, (titles, rows) in stored.items()}
    return Plan(
        pd.DataFrame({title: dataset[name].values for name, title in columns.items()}),
        json.loads(attributes["note_list"]) if "note_list" in attributes else [attributes["notes"]],
        {name: dataset[name].attrs["long_name"] for name in columns if not name.startswith("key_")},
        attributes.get("period_unit", "period"),
        **tables,
    )
