"""What several test files need: reference tables, and real runs of the command and the workflow."""

import os
import shutil
import signal
import subprocess
import sys
import time
from argparse import Namespace
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml

from lostsales import System
from lostsales.cli.init import init
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import iterate
from lostsales.exact.plain.bellman import PlainBellman
from lostsales.exact.plain.space import PlainSpace
from lostsales.model.resources import Resources
from lostsales.pipeline.config import read_config

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


def reference(name):
    return pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")


def system_of(row):
    return System(f"{row.distribution}:mean={row.mean}", row.lead_time, row.penalty)


def run(*command, cwd=None, check=True, seconds=400, **environment):
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env={**ENVIRONMENT, **environment},
        capture_output=True,
        text=True,
        errors="replace",
        timeout=seconds,
    )
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def require_programs(*names):
    """Skip a test that lacks its programs, but not in CI, which has to install them."""
    if missing := [name for name in names if not shutil.which(name)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {' and '.join(missing)}")


def grid(**changes):
    """A small experiment."""
    return {"demand": "poisson:mean=2", "lead_time": [1, 2], "penalty": [4, 9], **changes}


def experiment(**changes):
    return read_config({"experiments": {"a": grid(**changes)}}).experiments["a"]


def study(folder, config=None):
    """Lay out the workflow, with this config in study.yaml."""
    init(Namespace(folder=folder))
    (folder / "study.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder


def copy_of_the_source(folder):
    """A copy of the package to edit, and the environment that makes a process use it."""
    source = folder / "source" / "lostsales"
    shutil.copytree(ROOT / "src" / "lostsales", source)
    return source, {"PYTHONPATH": str(source.parent)}


def snakemake_command(*arguments):
    return ["snakemake", *arguments, "--cores", "2", "--configfile", "study.yaml"]


def snakemake(folder, *arguments, **options):
    """Everything that a run of study.yaml prints."""
    done = run(*snakemake_command(*arguments), cwd=folder, **options)
    return done.stdout + done.stderr


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


@contextmanager
def started(command, cwd, **environment):
    """A process with its output in `process.log`. Kills its whole group at the end."""
    log = Path(cwd) / f"output-{time.monotonic_ns()}.txt"
    with log.open("w") as file:
        process = psutil.Popen(
            list(map(str, command)),
            cwd=cwd,
            env={**ENVIRONMENT, **environment},
            stdout=file,
            stderr=file,
            start_new_session=True,
            # Tests that were started in the background would pass on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    process.log = log
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, 9)
        process.wait()


def ruled_system(pmfs, lead_time, penalty, holding, rules):
    """The system that `naive.random_ruled_system` describes."""
    return System({"distribution": "cycle", "parts": pmfs}, lead_time, penalty, holding, **rules)


def restricted(system, limits, threads=1):
    """Bounds on the optimal cost within these limits."""
    operator = PlainBellman(system, PlainSpace(limits), "")
    return iterate(operator, lambda _: 1e-9, Resources(threads=threads), Bracket(0, np.inf)).bracket
