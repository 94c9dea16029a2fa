"""The cache of compiled kernels."""

import sys

from helpers import copy_of_the_source, run

PROGRAM = """
import numpy as np
from lostsales import System
from lostsales.model.order_function import _apply, compiled_function
from lostsales.policies.families.base_stock import _order

policy = compiled_function(_order, [7], System("poisson:mean=1", 1, 9).model)
print(policy.orders(np.array([[3]]), np.array([0]))[0], len(_apply.stats.cache_hits))
"""


def test_damaged_files_are_compiled_again_and_processors_are_kept_apart(tmp_path):
    def printed(**environment):
        done = run(sys.executable, "-c", PROGRAM, NUMBA_CACHE_DIR=str(tmp_path), **environment)
        assert done.stderr.count("compiling kernels") == done.stdout.endswith("0\n")
        return done.stdout.split()

    assert printed() == ["4", "0"]
    for pattern, length in (("*.nbi", 0), ("*.nbc", 50)):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:length])
        assert printed() == ["4", "0"]
    assert printed() == ["4", "1"]
    folders = len(list(tmp_path.iterdir()))
    assert printed(NUMBA_CPU_NAME="generic") == ["4", "0"]
    assert len(list(tmp_path.iterdir())) == 2 * folders


def test_an_edit_to_anything_that_a_kernel_builds_on_gives_it_a_new_cache(tmp_path):
    source, own_source = copy_of_the_source(tmp_path)
    program = "from lostsales.support.jit import _cache_folder as f; print(f('simulation.kernel'))"

    def folder_after_editing(file):
        with (source / file).open("a") as opened:
            opened.write("# edited\n")
        cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
        return run(sys.executable, "-c", program, **own_source, **cache).stdout

    assert folder_after_editing("cli/main.py") == folder_after_editing("planner/ahead.py")
    files = ("cli/main.py", "model/classic.py", "support/random_bits.py")
    assert len(set(map(folder_after_editing, files))) == 3


def test_the_helper_compiles_the_solver_for_a_first_comparison(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    run(sys.executable, "-m", "lostsales.solving.compile_ahead", 4, **cache)
    solve = "solve --demand poisson:mean=5 --lead-time 4 --penalty 9 --only optimal"
    assert run("lostsales", *solve.split(), **cache).stderr == ""
