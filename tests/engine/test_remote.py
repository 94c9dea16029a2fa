"""A scheduler and workers that are already running: on this host, and on hosts of their own."""

import gc
import json
import shutil
import signal
import socket
import uuid
from contextlib import ExitStack, chdir, contextmanager

import pytest
import xarray as xr
from distributed import Security
from distributed.utils import LoopRunner
from grids import MANY, TARGET, assert_same_results, many_undisturbed, stored, undisturbed
from helpers import copy_of_the_source, grid, run, snakemake_command, started, study, wait_for
from own_study import own_grid, write_paper

from lostsales import InputError
from lostsales.engine.engine import Engine
from lostsales.engine.versions import solver_version
from lostsales.pipeline.config import read_config
from lostsales.study.dataset import run_experiment
from lostsales.support.background import in_the_background


class Cluster:
    """Dask's own commands, with TLS keys made for the test. Only the scheduler's file is shared."""

    def __init__(self, folder):
        keys, self.folder, self.file = Security.temporary(), folder, folder / "scheduler.json"
        (folder / "cert.pem").write_text(keys.tls_client_cert)
        (folder / "key.pem").write_text(keys.tls_client_key)
        names = {"ca_file": "cert.pem", "cert": "cert.pem", "key": "key.pem"}
        self.tls = {key: str(folder / name) for key, name in names.items()}

    def _flags(self, host):
        return [
            *("--host", host, "--protocol", "tls", "--scheduler-file", self.file),
            *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
            *(f"--tls-{key.replace('_', '-')}={path}" for key, path in self.tls.items()),
        ]

    @contextmanager
    def scheduler(self, host="127.0.0.1", inside=()):
        command = [*inside, "dask", "scheduler", "--port", 0, *self._flags(host)]
        with started(command, self.folder) as process:
            wait_for(lambda: self.file.exists() and self.file.stat().st_size)
            self.address = json.loads(self.file.read_text())["address"]
            yield process

    @contextmanager
    def worker(self, host="127.0.0.1", inside=(), **environment):
        command = [*inside, "dask", "worker", "--no-nanny", "--nthreads", 1, *self._flags(host)]
        with started(command, self.folder, **environment) as process:
            wait_for(lambda: "Registered to" in process.log.read_text())
            yield process

    def study(self):
        dask = {"scheduler": self.address, "tls": self.tls, "wait_seconds": 12}
        return study(self.folder / "study", {"experiments": {"a": MANY}, "dask": dask})


def remote(settings):
    config = read_config({"experiments": {"a": grid()}, "dask": settings})
    return run_experiment(config.experiments["a"], Engine(cluster=config.cluster))


def test_an_existing_scheduler_over_tls(tmp_path):
    cluster, (source, other_version) = Cluster(tmp_path), copy_of_the_source(tmp_path)
    with (source / "engine" / "tasks.py").open("a") as file:
        file.write("ANOTHER_VERSION = True\n")
    with cluster.scheduler():
        with cluster.worker():
            for place in ({"scheduler_file": str(cluster.file)}, {"scheduler": cluster.address}):
                found = remote({**place, "tls": cluster.tls, "wait_seconds": 60})
                xr.testing.assert_equal(found.optimal_cost, undisturbed(grid()).optimal_cost)
            # The files are gone once the config is read, so the worker cannot have seen them.
            (own := tmp_path / "own").mkdir()
            write_paper(own)
            with chdir(own):
                config = read_config(
                    {"experiments": {"a": own_grid()}, "dask": {**place, "tls": cluster.tls}}
                )
            shutil.rmtree(own)
            mine = run_experiment(config.experiments["a"], Engine(cluster=config.cluster))
            classic = found.sel(lead_time=1, penalty=9)
            assert mine.optimal_cost.item() == pytest.approx(classic.optimal_cost.item(), rel=3e-6)
            assert mine.cost.item() == pytest.approx(classic.best_cost.item(), rel=3e-6)
            with pytest.raises(InputError, match="tls"):
                remote({"scheduler": cluster.address})
        with (
            cluster.worker(**other_version),
            pytest.raises(InputError, match=f"this run has {solver_version()}; install the same"),
        ):
            remote({"scheduler": cluster.address, "tls": cluster.tls, "wait_seconds": 60})


def test_an_unreachable_scheduler(tmp_path, monkeypatch):
    monkeypatch.setattr("lostsales.engine.cluster.CONNECT_SECONDS", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach the Dask scheduler"):
            remote({"scheduler": address})
    with pytest.raises(InputError, match="cannot reach the Dask scheduler"):
        remote({"scheduler": address})
    with pytest.raises(InputError, match="cannot read the scheduler file"):
        remote({"scheduler_file": str(tmp_path / "missing.json")})
    # The collector may run while Dask holds this lock, and the failed clients must not want it.
    with LoopRunner._lock:
        in_the_background(gc.collect).result(timeout=60)


@pytest.mark.parametrize(
    ("fault", "said"), [(signal.SIGSTOP, "has not answered for 12 s"), (signal.SIGKILL, "was lost")]
)
def test_a_frozen_or_killed_scheduler_ends_the_run_with_one_message(tmp_path, fault, said):
    cluster = Cluster(tmp_path)
    with cluster.scheduler() as scheduler, cluster.worker():
        folder = cluster.study()
        with started(snakemake_command(TARGET), folder) as process:
            wait_for(lambda: stored(folder))
            scheduler.send_signal(fault)
            assert process.wait(120) != 0
    output = process.log.read_text()
    assert f"error: the Dask scheduler {said}" in output and "Traceback" not in output


@contextmanager
def hosts(count):
    """Network namespaces on one switch, with no way out: each one's address and command prefix."""
    names = [f"lostsales-{uuid.uuid4().hex[:8]}" for _ in range(count + 1)]
    switch = names.pop()
    with ExitStack() as stack:
        for name in (switch, *names):
            if not shutil.which("ip") or run("ip", "netns", "add", name, check=False).returncode:
                pytest.skip("needs root and iproute2, for network namespaces")
            stack.callback(run, "ip", "netns", "delete", name)
        run("ip", "-n", switch, "link", "add", "switch", "up", "type", "bridge")
        for number, name in enumerate(names, 1):
            port = ("link", "add", f"port{number}", "up", "master", "switch", "type", "veth")
            run("ip", "-n", switch, *port, "peer", "name", "eth0", "netns", name)
            run("ip", "-n", name, "address", "add", f"10.77.0.{number}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                run("ip", "-n", name, "link", "set", device, "up")
        places = [(f"10.77.0.{k}", ("ip", "netns", "exec", n)) for k, n in enumerate(names, 1)]
        yield places, lambda k: run("ip", "-n", switch, "link", "set", f"port{k + 1}", "down")


def test_three_hosts_of_which_one_loses_its_link(tmp_path):
    cluster = Cluster(tmp_path)
    with (
        hosts(3) as ((head, kept, doomed), cut_link_of),
        cluster.scheduler(*head),
        cluster.worker(*kept),
        cluster.worker(*doomed),
    ):
        folder = cluster.study()
        with started([*head[1], *snakemake_command(TARGET)], folder) as process:
            wait_for(lambda: stored(folder) >= 40)
            cut_link_of(2)
            assert stored(folder) < 400
            assert process.wait(300) == 0, process.log.read_text()
    assert f"the Dask worker tls://{doomed[0]}:" in process.log.read_text()
    assert_same_results(folder, many_undisturbed())


def test_a_scheduler_without_tls_is_refused_with_the_config():
    dask = {"jobqueue": "slurm", "job_options": {"security": False}}
    with pytest.raises(InputError, match=r"security is False.*leave security out"):
        read_config({"experiments": {"a": grid()}, "dask": dask})
