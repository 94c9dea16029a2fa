"""The config's `dask:` section: where tasks run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from lostsales.support import checks
from lostsales.support.errors import InputError

JOBQUEUES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "sge": "SGECluster",
    "lsf": "LSFCluster",
    "htcondor": "HTCondorCluster",
    "oar": "OARCluster",
    "moab": "MoabCluster",
}
_TLS_FILES = ("ca_file", "cert", "key")


@dataclass(frozen=True)
class ClusterSettings:
    """The config's `dask` section, whose keys `config/README.md` explains.

    With nothing set, a cluster starts on this machine.
    """

    processes: bool | None = None
    scheduler: str | None = None
    scheduler_file: str | None = None
    tls: dict[str, str] | None = None
    jobqueue: str | None = None
    jobs: int = 1
    job_options: dict[str, Any] = field(default_factory=dict)
    wait_seconds: float | None = None
    checkpoint_seconds: float = 120.0

    @classmethod
    def read(cls, section: Any) -> Self:
        """Check the section."""
        given = checks.mapping("dask", section)
        checks.known_keys("key in dask", given, [field.name for field in fields(cls)])
        places = [key for key in ("scheduler", "scheduler_file", "jobqueue") if key in given]
        if len(places) > 1:
            raise InputError(f"dask has both {places[0]} and {places[1]}; keep one")
        readers: dict[str, Any] = {
            "processes": checks.flag,
            "scheduler": checks.text,
            "scheduler_file": checks.text,
            "tls": lambda _, files: _tls_files(files),
            "jobqueue": lambda name, value: checks.one_of(name, value, JOBQUEUES),
            "jobs": lambda name, value: checks.whole(name, value, 1, 10_000),
            "job_options": _job_options,
            "wait_seconds": checks.positive,
            "checkpoint_seconds": checks.positive,
        }
        return cls(**{key: readers[key](f"dask: {key}", value) for key, value in given.items()})

    @property
    def existing(self) -> str | None:
        """The address or file of a scheduler that is already running."""
        return self.scheduler or self.scheduler_file

    @property
    def local(self) -> bool:
        """Whether tasks run on this machine."""
        return not (self.existing or self.jobqueue)


def _job_options(name: str, section: Any) -> dict[str, Any]:
    options = checks.mapping(name, section)
    if str(security := options.get("security", True)).lower() != "true":
        raise InputError(
            f"{name}: security is {checks.shown(security)}, but a scheduler without TLS runs the "
            "code of anyone who reaches it; leave security out, and keys are made for the run"
        )
    return options


def _tls_files(section: Mapping[str, Any]) -> dict[str, str]:
    files = checks.mapping("dask: tls", section)
    checks.known_keys("key in dask: tls", files, _TLS_FILES)
    for key in _TLS_FILES[:2]:
        if key not in files:
            raise InputError(f"dask: tls lacks {key}; give the path of that PEM file")
    for key, path in files.items():
        if not Path(str(path)).is_file():
            raise InputError(f"dask: tls: {key} is {checks.shown(path)}; give a file that exists")
    return {key: str(path) for key, path in files.items()}
