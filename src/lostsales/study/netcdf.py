"""Datasets on disk, with their versions."""

import json
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Final

import xarray as xr

from lostsales.engine.versions import solver_version
from lostsales.support.errors import InputError
from lostsales.support.files import replacing
from lostsales.support.version import __version__

FORMAT_VERSION = 1
# Both write the same format. On Apple silicon, netCDF4's wheels need a recent macOS.
_ENGINE: Final = "netcdf4" if find_spec("netCDF4") else "h5netcdf"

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
            stamped.to_netcdf(temporary, engine=_ENGINE)
        except (RuntimeError, PermissionError) as error:
            # HDF5 hides the cause. A plain write brings out a full disk.
            temporary.write_bytes(bytes(stamped.nbytes + (1 << 20)))
            raise OSError(str(error)) from error


def load(path: Path) -> xr.Dataset:
    """Read a whole dataset."""
    try:
        dataset = xr.load_dataset(path, engine=_ENGINE)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror or error}; delete it and run again"
        ) from error
    if (version := dataset.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this lostsales reads up to {FORMAT_VERSION}; "
            "upgrade lostsales"
        )
    return dataset
