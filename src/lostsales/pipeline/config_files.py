"""The workflow's config files, checked as text before Snakemake reads them."""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from lostsales.support import checks
from lostsales.support.yaml_files import check, keys_of, root_of

STUDIES = ("experiments", "asymptotics", "plans")
_OURS = {*STUDIES, "dask"}


def check_files(paths: Iterable[Any]) -> None:
    """Check each of these YAML or JSON files that exists."""
    for path in map(Path, paths):
        if path.is_file():
            with checks.inside(str(path)):
                check(path.read_bytes(), _our_sections)


def check_command_line() -> None:
    """Check the files after `--configfile`, before Snakemake reads them and hides the line."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", default=[])
    check_files(parser.parse_known_args(sys.argv[1:])[0].configfile)


def names_studies(config_files: Iterable[Any]) -> bool:
    """Whether any of these files says what to run, and so replaces the default studies."""
    config_files = list(config_files)
    check_files(config_files)
    roots = (root_of(Path(path).read_bytes()) for path in config_files)
    return any(not keys_of(root).isdisjoint(STUDIES) for root in roots)


def _our_sections(root: Any) -> list[Any]:
    """A workflow that uses ours as a module keeps our config under a key, beside its own."""
    if not isinstance(root, yaml.MappingNode) or keys_of(root) & _OURS:
        return [root]
    return [value for _, value in root.value if keys_of(value) & _OURS] or [root]
