"""Installed outside the checkout, in a new environment whose packages cannot be written."""

import shlex
import sys

import pytest
from helpers import ROOT, run

pytestmark = pytest.mark.install


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_snakemake_reproduce_the_paper(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    environment = tmp_path / "environment"
    run(sys.executable, "-m", "venv", environment)
    run(environment / "bin" / "pip", "install", "--constraint", ROOT / "constraints.txt", package)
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
