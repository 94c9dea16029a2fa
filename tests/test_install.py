"""Installed outside the checkout, in a new environment whose packages cannot be written."""

import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from helpers import ROOT, run
from pages import blocks_of, follow

pytestmark = pytest.mark.install


def environment_with(folder, *arguments, python=sys.executable):
    run("uv", "venv", "--python", python, environment := folder / "environment")
    run("uv", "pip", "install", "--python", environment, "--compile-bytecode", *arguments)
    return environment


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_snakemake_reproduce_the_paper(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    environment = environment_with(tmp_path, "--constraint", ROOT / "constraints.txt", package)
    place = shlex.quote(str(environment))
    # A read-only mount, since root ignores permissions.
    script = (
        f"mount --bind -o ro {place} {place} && ! touch {place}/probe && . {place}/bin/activate"
        " && lostsales init 'my study' && cd 'my study' && snakemake --cores 2"
    )
    done = run(
        "unshare",
        "--map-root-user",
        "--mount",
        "bash",
        "-c",
        script,
        cwd=tmp_path,
        XDG_CACHE_HOME=str(tmp_path / "cache"),
        NUMBA_CACHE_DIR="",
    )
    assert "1,092 of 1,092 cells agree" in done.stderr


@pytest.mark.parametrize("reader", ["planner", "researcher"])
def test_a_tutorial_from_a_wheel_in_an_empty_folder(tmp_path, reader):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path / "dist", ROOT)
    (wheel,), page = (tmp_path / "dist").iterdir(), ROOT / "docs" / "tutorials" / f"{reader}.md"
    (folder := tmp_path / "empty").mkdir()
    run("bash", "-ec", blocks_of(page)[0].text.replace("SOURCE", str(wheel)), cwd=folder)
    path = f"{folder / '.venv' / 'bin'}{os.pathsep}{os.defpath}"
    follow(page, folder, PATH=path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))


def python_313():
    found = run("uv", "python", "find", "--no-python-downloads", "3.13", check=False).stdout.strip()
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    return found or next(pyenv.glob("versions/3.13*/bin/python"), None)


@pytest.mark.parametrize("versions", ["lowest", "3.13"])
def test_the_lowest_declared_versions_and_a_newer_python(tmp_path, versions):
    if versions == "lowest":
        environment = environment_with(
            tmp_path, "--resolution", "lowest-direct", f"{ROOT}[cluster,rl]"
        )
    else:
        environment = environment_with(
            tmp_path, f"{ROOT}[cluster,rl]", python=python_313() or pytest.skip("no 3.13")
        )
    tools = ("pytest", "pytest-xdist", "openpyxl", "mpmath", "playwright")
    run("uv", "pip", "install", "--python", environment, *tools)
    done = run(
        *(environment / "bin" / "pytest", "-q", "-p", "no:cacheprovider", "-n", "auto"),
        *("tests/demand", "tests/support", "tests/engine/test_versions.py"),
        *("tests/planner", "tests/study/report", "tests/pipeline/test_config_files.py"),
        *("tests/pipeline/test_declared_versions.py", "tests/gym", "tests/cli/test_help.py"),
        "tests/pipeline/test_workflow.py::test_the_default_run_reproduces_the_paper",
        cwd=ROOT,
        seconds=3600,  # this is a third of all tests, with no kernel compiled yet
    )
    assert " passed" in done.stdout


@pytest.mark.parametrize("uv_works", [True, False])
def test_make_installs_with_uv_or_else_with_pip(tmp_path, uv_works):
    # Stand-ins, since it is the choice that is tested, and pip takes minutes.
    (tools := tmp_path / ".venv" / "bin").mkdir(parents=True)
    for name, code in {"uv": int(not uv_works), "python": 0}.items():
        (tools / name).write_text(f'#!/bin/sh\necho {name} "$@" >> calls\nexit {code}\n')
        (tools / name).chmod(0o755)
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    assert "Installing" in run("make", ".venv/installed", cwd=tmp_path).stdout
    calls = (tmp_path / "calls").read_text()
    assert calls.startswith("uv pip install") and ("python -m pip" in calls) != uv_works
