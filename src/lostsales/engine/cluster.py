"""Start or reach a Dask cluster: local, through a job queue, or one that is already running."""

import json
import logging
import os
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Security
from distributed.comm import inproc

from lostsales.engine.cluster_settings import JOBQUEUES, ClusterSettings
from lostsales.engine.versions import solver_version
from lostsales.support.background import in_the_background
from lostsales.support.errors import InputError

CONNECT_SECONDS, _CLOSE_SECONDS = 10, 5
# Dask's HTTP servers listen on every interface unless they are told otherwise.
_LOOPBACK = "127.0.0.1"
_QUIET = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",
}
_FAULTS = {
    # Dask would close for good a worker that is slow to restart. `jobs` looks after a queue's.
    "distributed.deploy.lost-worker-timeout": "1000d",
    "distributed.scheduler.allowed-failures": 0,  # the dispatcher retries, case by case
}


class _OwnedClient(Client):
    """A Dask client that is closed by whoever made it, and never by the garbage collector.

    Closing takes a lock that all of Dask's clients share. The collector can run while that is held,
    and a client that failed to connect or to close would then hang the process.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        try:
            super().__init__(*arguments, set_as_default=False, **options)
        except BaseException:
            with suppress(Exception):  # it may have failed before there was anything to close
                self.close(timeout=1)
            raise

    def __del__(self) -> None:
        pass


@contextmanager
def connected(
    settings: ClusterSettings, cores: int, processes: bool, folder: Path | None
) -> Iterator[Any]:
    """A client of the cluster that `settings` describe. Whatever was started is stopped."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_QUIET | _FAULTS))
        # Clusters report their own orderly end as errors; real faults reach us as exceptions.
        for library in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        if settings.existing:
            client = _existing(settings)
        else:
            cluster = (
                _jobqueue(settings, folder, stack)
                if settings.jobqueue
                else _local(cores, processes, stack)
            )
            client = _OwnedClient(stack.enter_context(cluster))
        stack.callback(_close, client)
        yield client


def _close(client: Any) -> None:
    with suppress(OSError):  # a scheduler that does not answer, which has been reported
        client.close(timeout=_CLOSE_SECONDS)


def _local(cores: int, processes: bool, stack: ExitStack) -> Any:
    # Threads talk in-process, with no port. Processes use TLS, to keep out other local users.
    link = {"host": _LOOPBACK, "security": True} if processes else {"protocol": "inproc://"}
    # In-process addresses are only names, for which Dask would look for a route to the internet.
    inproc.global_manager._ip = _LOOPBACK
    return LocalCluster(
        n_workers=cores if processes else 1,
        threads_per_worker=1 if processes else cores,
        processes=processes,
        memory_limit=0,  # the engine admits tasks by their size; the nanny would kill them
        dashboard_address=f"{_LOOPBACK}:0",
        worker_dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        local_directory=stack.enter_context(
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        ),
        **link,
    )


def _folder_for_keys(inside: Any, stack: ExitStack) -> str:
    """Make a folder for TLS keys that only its owner can read.

    It is removed when the run ends, or is told to end.
    """
    if threading.current_thread() is threading.main_thread():
        earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, earlier)
    place = Path(os.path.expandvars(inside)).expanduser().absolute()
    return stack.enter_context(tempfile.TemporaryDirectory(prefix="keys-", dir=place))


def _jobqueue(settings: ClusterSettings, folder: Path | None, stack: ExitStack) -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise InputError("dask: jobqueue needs dask-jobqueue; pip install dask-jobqueue") from None
    assert settings.jobqueue
    shared = (folder or Path.cwd()).absolute() / "dask"
    shared.mkdir(parents=True, exist_ok=True, mode=0o700)
    options: dict[str, Any] = {
        "cores": 1,
        "processes": 1,
        "memory": "4GB",
        "shared_temp_directory": str(shared),
        "log_directory": str(shared),
        "silence_logs": logging.CRITICAL,
        **settings.job_options,
        "security": True,
    }
    no_dashboard = {"dashboard_address": f"{_LOOPBACK}:0", "dashboard": False}
    quiet_workers = ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    try:
        options["shared_temp_directory"] = _folder_for_keys(options["shared_temp_directory"], stack)
        options["scheduler_options"] = {**no_dashboard, **options.get("scheduler_options", {})}
        options["worker_extra_args"] = [*quiet_workers, *options.get("worker_extra_args", [])]
        cluster = getattr(dask_jobqueue, JOBQUEUES[settings.jobqueue])(**options)
    except Exception as error:  # dask-jobqueue checks few options, so a bad one can raise anything
        raise InputError(f"dask: job_options cannot start a cluster: {error}") from error

    async def submitted() -> None:
        # Dask only logs a job that the queue refuses. Awaiting it tries again, and raises.
        await cluster
        for job in list(cluster.workers.values()):
            await job

    try:
        cluster.scale(jobs=settings.jobs)
        cluster.sync(submitted)
    except (OSError, RuntimeError) as error:
        with suppress(AssertionError, OSError, RuntimeError):
            cluster.close()
        raise InputError(
            f"{settings.jobqueue} did not take the workers' job; check dask: job_options. {error}"
        ) from error
    return cluster


def _existing(settings: ClusterSettings) -> Any:
    address, security = settings.scheduler, None
    if settings.scheduler_file:
        try:
            # Dask would wait for a missing file for ever.
            address = json.loads(Path(settings.scheduler_file).read_bytes())["address"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"cannot read the scheduler file {settings.scheduler_file}: {error}; "
                "start the scheduler with --scheduler-file first"
            ) from error
    if files := settings.tls:
        security = Security(
            tls_ca_file=files["ca_file"],
            tls_client_cert=files["cert"],
            tls_client_key=files.get("key"),
            require_encryption=True,
        )
    # Dask's own limit does not cover a scheduler that takes the connection and then says nothing.
    connect = partial(_OwnedClient, security=security, timeout=CONNECT_SECONDS)
    try:
        return in_the_background(connect, address).result(timeout=CONNECT_SECONDS + 2)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"cannot reach the Dask scheduler at {address}: {str(error) or 'no answer'}; check "
            "that it is running, and that the address and the tls files are right"
        ) from error


def check_worker(client: Any, address: str) -> None:
    """Refuse a worker whose solver is not this one."""

    def version() -> str:  # sent by value, since a worker may lack the package
        try:
            from lostsales.engine import versions
        except ImportError:
            return "unknown, as lostsales is missing or older"
        return versions.solver_version()

    if (found := client.run(version, workers=[address])[address]) != solver_version():
        raise InputError(
            f"the Dask worker {address} has solver version {found}, and this run has "
            f"{solver_version()}; install the same lostsales on both"
        )
