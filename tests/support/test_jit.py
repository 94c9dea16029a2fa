"""The cache of compiled kernels."""

import sys

from helpers import run

PROGRAM = """
import numpy as np
from lostsales import System
from lostsales.exact.plain.space import states_in_rows
from lostsales.model.rule import compiled_rule
from lostsales.policies.families.base_stock import _order
rule = compiled_rule(_order, [7], System("poisson:mean=1", 1, 9).lattice)
print(states_in_rows(4, 2), rule.orders(np.array([[3]]), np.array([0]))[0])
print(len(states_in_rows.stats.cache_hits))
"""


def test_damaged_files_are_compiled_again_and_processors_are_kept_apart(tmp_path):
    def printed(**environment):
        done = run(sys.executable, "-c", PROGRAM, NUMBA_CACHE_DIR=str(tmp_path), **environment)
        return done.stdout.split()

    assert printed() == ["9", "4", "0"]
    for pattern, length in (("*.nbi", 0), ("*.nbc", 50)):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:length])
        assert printed() == ["9", "4", "0"]
    assert printed() == ["9", "4", "1"]
    folders = len(list(tmp_path.iterdir()))
    assert printed(NUMBA_CPU_NAME="generic") == ["9", "4", "0"]
    assert len(list(tmp_path.iterdir())) == 2 * folders
