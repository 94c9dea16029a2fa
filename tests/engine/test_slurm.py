"""Both ways of using a queue, on the real one-node SLURM that `make test-slurm` starts."""

import os
import re
import signal

import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, grid, run, snakemake, snakemake_command, started, study, wait_for
from own_study import own_grid, write_paper
from pages import blocks_of, commands_of

import lostsales

pytestmark = pytest.mark.slurm
EXPERIMENTS = {"a": grid(demand="poisson:mean=5", lead_time=[1, 2, 6], penalty=4, tolerance=1e-4)}
TARGET = "results/tables/a.csv"
OWN_TARGET = "results/datasets/own.nc"


def jobs():
    return run("scontrol", "--oneliner", "show", "jobs").stdout.splitlines()


def keys(folder):
    files = (path for path in (folder / "results" / "dask").rglob("*") if path.is_file())
    return [path for path in files if path.suffix not in (".out", ".err")]


def assert_solved(folder):
    assert pd.read_csv(folder / TARGET)["optimal_cost"].tolist() == pytest.approx(
        [4.04, 4.40, 4.8725], abs=0.006
    )


def assert_own_is_solved(folder):
    optimum = lostsales.solve(lostsales.System("poisson:mean=2", 1, 9), only="optimal").optimal_cost
    assert xr.load_dataset(folder / OWN_TARGET).optimal_cost.item() == pytest.approx(optimum, 3e-6)


def test_the_profile_shards_and_retries_with_more_memory(tmp_path):
    folder = study(tmp_path, {"experiments": EXPERIMENTS | {"own": own_grid(policies=None)}})
    write_paper(folder)
    # The first attempt at the heavy case dies, as it would if it ran out of memory.
    script = folder / "workflow" / "scripts" / "solve_shard.py"
    dying = (
        "import os\nif snakemake.threads > 1 and not os.path.exists('died'):\n   "
        " os.mkdir('died')\n    os._exit(1)\n"
    )
    script.write_text(dying + script.read_text())
    snakemake(
        folder,
        TARGET,
        OWN_TARGET,
        *(
            "--profile",
            "workflow/profiles/slurm",
            "--config",
            "shard_seconds=0.5",
            "shard_threads=2",
        ),
        *("--slurm-status-command", "squeue", "--slurm-no-account"),
        *("--slurm-init-seconds-before-status-checks", 1, "--seconds-between-status-checks", 1),
    )
    assert_solved(folder)
    assert_own_is_solved(folder)
    assert "1 reused" in (folder / "results" / "logs" / "own.log").read_text()
    assert "3 reused" in (folder / "results" / "logs" / "a.log").read_text()
    heavy = [job for job in jobs() if "rule_solve_shard" in job and "CPUs/Task=2" in job]
    first, second = (int(re.search(r"MinMemoryNode=(\d+)M", job)[1]) for job in heavy)
    assert second == 2 * first


def test_workers_through_dask_jobqueue_use_tls(tmp_path):
    options = {"cores": 1, "memory": "2GB", "scheduler_options": {"host": "127.0.0.1"}}
    folder = study(
        tmp_path,
        {
            "experiments": EXPERIMENTS,
            "dask": {"jobqueue": "slurm", "jobs": 2, "job_options": options},
        },
    )
    snakemake(folder, TARGET)
    assert_solved(folder)
    logs = "".join(path.read_text() for path in (folder / "results" / "dask").glob("*.err"))
    assert "tls://127.0.0.1" in logs and "tcp://" not in logs
    assert not keys(folder)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_keys_do_not_outlast_a_run_that_is_ended(tmp_path, ending):
    options = {"memory": "1GB", "scheduler_options": {"host": "127.0.0.1"}}
    options["job_extra_directives"] = ["--hold"]  # so that the run waits
    dask = {"jobqueue": "slurm", "job_options": options}
    folder = study(tmp_path, {"experiments": EXPERIMENTS, "dask": dask})
    with started(snakemake_command(TARGET), folder) as process:
        wait_for(lambda: keys(folder) and str(folder) in "".join(jobs()))
        os.killpg(process.pid, ending)
        wait_for(lambda: not keys(folder), seconds=60)


def test_workers_whose_job_ends_are_replaced(tmp_path):
    options = {"cores": 1, "memory": "2GB", "scheduler_options": {"host": "127.0.0.1"}}
    many = grid(demand="geometric:mean=3", lead_time=4, penalty=list(range(20, 70)))
    dask = {"jobqueue": "slurm", "job_options": options | {"job_name": "ending"}}
    folder = study(tmp_path, {"experiments": {"a": many}, "dask": dask})
    with started(snakemake_command("results/datasets/a.nc"), folder) as process:
        wait_for(lambda: list(folder.glob("results/store/*/*.gz")))
        run("scancel", "--name", "ending")  # the signals of a walltime, without the minute's wait
        assert process.wait(120) == 0, process.log.read_text()
    assert "submitting another" in process.log.read_text()
    assert sum("JobName=ending" in job for job in jobs()) == 2


def test_a_job_that_the_queue_refuses_gives_a_clear_error(tmp_path):
    options = {"queue": "missing", "scheduler_options": {"host": "127.0.0.1"}}
    folder = study(
        tmp_path,
        {
            "experiments": EXPERIMENTS,
            "dask": {"jobqueue": "slurm", "job_options": options, "wait_seconds": 10},
        },
    )
    assert "error: slurm did not take the workers' job" in snakemake(folder, TARGET, check=False)


def test_the_last_step_of_the_researchers_tutorial(tmp_path):
    blocks = blocks_of(ROOT / "docs" / "tutorials" / "researcher.md")
    folder = study(tmp_path)
    (folder / "my_study.yaml").write_text([b.text for b in blocks if b.file == "my_study.yaml"][-1])
    commands = [command for block in blocks for command, _ in commands_of(block)]
    for edit in (command for command in commands if command.startswith("sed ")):
        run("bash", "-c", edit, cwd=folder)
    # As the profile's comments say for a cluster with no accounting, and with less waiting.
    profile = folder / "workflow" / "profiles" / "slurm" / "config.yaml"
    settings = re.sub(r"^# (slurm-)", r"\1", profile.read_text(), flags=re.MULTILINE)
    waits = "slurm-init-seconds-before-status-checks: 1\nseconds-between-status-checks: 1\n"
    profile.write_text(settings + waits)
    done = run("bash", "-c", [b.text for b in blocks if b.language == "sh"][-1], cwd=folder)
    assert "SLURM jobid" in done.stderr and (folder / "results" / "report.html").exists()
    assert len(pd.read_csv(folder / "results" / "tables" / "my_study.csv")) == 15
