"""The command `lostsales init`."""

from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from lostsales.support.checks import counted
from lostsales.support.errors import InputError
from lostsales.support.option_group import as_argument

_PACKAGE = Path(__file__).parents[1]
_PARTS = ("Snakefile", "workflow", "config", "profiles")


def _template() -> Path:
    """A wheel carries the workflow inside the package; a checkout has it at its top."""
    return _PACKAGE / "template" if (_PACKAGE / "template").is_dir() else _PACKAGE.parents[1]


def init(given: Namespace) -> None:
    """Copy the workflow and config into a folder, keeping every file that is there."""
    template, folder, kept = _template(), Path(given.folder), []
    for part in _PARTS:
        for source in [template / part, *sorted((template / part).rglob("*"))]:
            if not source.is_file() or "__pycache__" in source.parts:
                continue
            target = folder / source.relative_to(template)
            if target.exists() or target.is_symlink():
                kept.append(target)
                continue
            try:
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("xb") as file:  # not a copy, which would keep a read-only mode
                    file.write(source.read_bytes())
            except OSError as error:
                raise InputError(
                    f"cannot write {target}: {error.strerror}; give a folder that you can write to"
                ) from None
    if kept:
        print(f"Kept {counted(len(kept), 'file')} already there, such as {kept[0]}.")
    print(f"Next: cd {as_argument(str(folder))}, and then one of these:")
    print("  lostsales plan config/shop.yaml      # today's orders for a sample shop")
    print("  lostsales plan config/branches.yaml  # and for a warehouse with three stores")
    print("  snakemake --cores 2                  # the paper's tables and figures")
    print("  snakemake --cores 2 --configfile config/my_paper.yaml  # your own model and policy")
    if find_spec("snakemake") is None:
        print("The last two need Snakemake: pip install snakemake")
