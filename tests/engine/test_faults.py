"""Real processes, killed, interrupted and starved of disk."""

import ipaddress
import os
import random
import re
import signal
import time
from contextlib import suppress

import psutil
import pytest
from grids import MANY, TARGET, assert_same_results, many_undisturbed, stored, undisturbed
from helpers import (
    ROOT,
    copy_of_the_source,
    grid,
    run,
    snakemake,
    snakemake_command,
    started,
    study,
    wait_for,
)

from lostsales import InputError, plan
from lostsales.engine.store_folder import StoreFolder

LONG = grid(demand="poisson:mean=5", lead_time=7, penalty=9, method="simulation", precision=0.02)


def family(process):
    return [process, *process.children(recursive=True)]


def alive(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    return list(filter(running, processes))


def listening(process):
    found = []
    for member in family(process):
        with suppress(psutil.NoSuchProcess):
            found += [
                (member, c.laddr.ip) for c in member.net_connections() if c.status == "LISTEN"
            ]
    return found


def assert_loopback_only(process):
    addresses = [ipaddress.ip_address(address) for _, address in listening(process)]
    assert addresses and all(address.is_loopback for address in addresses)


def test_killed_at_random_moments_it_resumes(tmp_path):
    folder, moments, kept = study(tmp_path, {"experiments": {"a": MANY}}), random.Random(1), 0
    resume = snakemake_command(TARGET, "--rerun-incomplete")
    for _ in range(2):
        with started(resume, folder) as process:
            wait_for(lambda kept=kept: stored(folder) > kept or process.poll() is not None)
            if kept == 0:
                assert_loopback_only(process)
            time.sleep(moments.uniform(0, 0.3))
        kept = stored(folder)
        snakemake(folder, "--unlock")
    assert 0 < kept < 400
    assert f"400 cases, {kept} reused" in run(*resume, cwd=folder).stderr
    assert_same_results(folder, many_undisturbed())


def test_a_killed_worker_does_not_stop_the_run(tmp_path):
    folder = study(tmp_path, {"experiments": {"a": MANY}, "dask": {"processes": True}})
    with started(snakemake_command(TARGET), folder) as process:
        wait_for(lambda: stored(folder))
        assert_loopback_only(process)
        next(
            member for member, _ in listening(process) if "spawn_main" in " ".join(member.cmdline())
        ).kill()
        assert stored(folder) < 400
        assert process.wait(200) == 0, process.log.read_text()
    assert_same_results(folder, many_undisturbed())


DEADLY = """
_compute = compute


def compute(case):
    import os, pathlib

    if case.penalty == 9 and case.lead_time == 1:
        pathlib.Path("died").touch()
        os.kill(os.getpid(), 9)
    return _compute(case)
"""


def test_a_case_that_kills_its_process_is_named_and_spares_the_others(tmp_path):
    source, own_source = copy_of_the_source(tmp_path)
    with (source / "engine" / "tasks.py").open("a") as file:
        file.write(DEADLY)
    quick = {"lead_time": [0, 1]}  # a copy of the source compiles its own kernels
    folder = study(tmp_path / "study", {"experiments": {"a": grid(**quick)}})
    # Every restart is now slower than Dask would allow.
    impatient = {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "1ms"}
    output = snakemake(folder, TARGET, check=False, **own_source, **impatient)
    assert "1 case of a did not finish" in output and (folder / "died").exists()
    assert "poisson:mean=2, lead time 1, penalty 9: its worker died each time" in output
    (results,) = (folder / "results" / "store").glob("*/")  # under the keys of the edited copy
    assert len(StoreFolder(results).contents.records) == 3


def test_a_passing_lack_of_memory_is_no_result(tmp_path, monkeypatch):
    def planned():
        sample = ROOT / "config" / "sample_sales.csv"
        return plan(sample, lead_time=1, penalty=9, store=tmp_path, quiet=True)

    def starved(case):
        raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(InputError, match="ran out of memory"):
        patch.setattr("lostsales.engine.worker.compute", starved)
        planned()
    assert planned()["level"].notna().all()


@pytest.mark.parametrize("processes", [False, True])
def test_ctrl_c_stops_a_long_solve_which_then_resumes(tmp_path, processes):
    config = {
        "experiments": {"a": LONG},
        "dask": {"checkpoint_seconds": 0.3, "processes": processes},
    }
    folder = study(tmp_path, config)

    def large_checkpoints():
        return [
            p
            for p in folder.glob("results/store/*/checkpoints/*/[!.]*.npz")
            if p.stat().st_size > 2e7
        ]

    with started(snakemake_command(TARGET), folder) as process:
        wait_for(large_checkpoints)
        members = family(process)
        os.killpg(process.pid, signal.SIGINT)
        wait_for(lambda: not alive(members), seconds=20)
    assert stored(folder) == 0
    if not processes:
        output = snakemake(folder, TARGET, "--rerun-incomplete")
        assert int(re.search(r"resuming from a checkpoint at sweep (\d+)", output)[1]) > 0
        assert_same_results(folder, undisturbed(LONG))
        assert not large_checkpoints()


FILL_THE_DISK = """
mount -t tmpfs -o size=256k tmpfs results/store
lostsales plan config/sample_sales.csv --lead-time 1 --penalty 9 --store results/store >/dev/null
head -c 1M /dev/zero > results/store/filler
lostsales plan config/sample_sales.csv --lead-time 2 --penalty 9 --store results/store >/dev/null
echo "exit $?"; rm results/store/filler; find results/store -name '*partial*'
lostsales plan config/sample_sales.csv --lead-time 1 --penalty 9 --store results/store >/dev/null
"""


def test_a_full_disk_gives_a_clear_error_and_damages_nothing(tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]
    if run("env", *private, "true", check=False).returncode:
        pytest.skip("needs a mount namespace, for a small disk")
    (study(tmp_path) / "results" / "store").mkdir(parents=True)
    done = run(*private, "bash", "-c", FILL_THE_DISK, cwd=tmp_path)
    assert done.stdout == "exit 2\n" and "Traceback" not in done.stderr
    assert re.search("error: cannot write .*No space left.*free some disk space", done.stderr)
    assert "6 cases, 6 reused" in done.stderr
