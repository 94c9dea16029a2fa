"""What the workflow's files ask for is what the package declares. `make test-install` also runs
this on the lowest versions."""

import re
import tomllib

import yaml
from helpers import ROOT, run

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_the_conda_environment_has_the_declared_ranges():
    declared = {requirement.lower().partition(";")[0] for requirement in PROJECT["dependencies"]}
    conda = yaml.safe_load((ROOT / "workflow" / "envs" / "lostsales.yaml").read_text())
    listed = {entry.replace(" ", "").replace("-base", "") for entry in conda["dependencies"]}
    assert listed - declared == {"python" + PROJECT["requires-python"]}


def test_every_option_that_a_profile_sets_or_suggests_exists():
    known = set(re.findall(r"--([a-z-]+)", run("snakemake", "--help").stdout))
    for profile in (ROOT / "workflow" / "profiles").glob("*/config.yaml"):
        options = set(re.findall(r"^(?:# )?([a-z-]+):", profile.read_text(), re.MULTILINE))
        assert len(options) > 5 and options <= known
