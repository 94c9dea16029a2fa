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

# One kernel that is compiled for two types of argument.
TWO_SIGNATURES = """
import numpy as np
from lostsales.planner.forecast.trends import _find_all, find_trends

for kind in (np.float64, np.float32):
    sales = np.repeat([[5, 50]], 20, axis=1).astype(kind)
    print(find_trends(sales, np.ones((1, 40)), 52).starts[0])
print(len(_find_all.stats.cache_hits))
"""


def with_a_bit_flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


def test_damaged_files_are_compiled_again_and_processors_are_kept_apart(tmp_path):
    def printed(**environment):
        done = run(sys.executable, "-c", PROGRAM, NUMBA_CACHE_DIR=str(tmp_path), **environment)
        assert done.stderr.count("compiling kernels") == done.stdout.endswith("0\n")
        return done.stdout.split()

    assert printed() == ["4", "0"]
    for damage in (lambda data: b"", lambda data: data[:50], with_a_bit_flipped):
        for path in tmp_path.rglob("*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert printed() == ["4", "0"]
    assert printed() == ["4", "1"]
    folders = len(list(tmp_path.iterdir()))
    assert printed(NUMBA_CPU_NAME="generic") == ["4", "0"]
    assert len(list(tmp_path.iterdir())) == 2 * folders


def test_files_that_changed_places_are_compiled_again(tmp_path):
    def printed():
        done = run(sys.executable, "-c", TWO_SIGNATURES, NUMBA_CACHE_DIR=str(tmp_path))
        return done.stdout.split()

    assert printed() == ["20", "20", "0"]
    first, second = tmp_path.rglob("*_find_all*.nbc")
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert printed() == ["20", "20", "0"]
    second.unlink()  # as if a run had been killed between two files
    assert printed() == ["20", "20", "1"]
    assert printed() == ["20", "20", "2"]


def test_an_edit_to_anything_that_a_kernel_builds_on_gives_it_a_new_cache(tmp_path):
    source, own_source = copy_of_the_source(tmp_path)
    program = "from lostsales.support.jit import cache_folder as f; print(f('simulation.kernel'))"

    def folder_after_editing(file):
        with (source / file).open("a") as opened:
            opened.write("# edited\n")
        cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
        return run(sys.executable, "-c", program, **own_source, **cache).stdout

    assert folder_after_editing("cli/main.py") == folder_after_editing("planner/planning.py")
    files = ("cli/main.py", "model/classic.py", "support/random_bits.py")
    assert len(set(map(folder_after_editing, files))) == 3


def test_the_helper_compiles_the_solver_for_a_first_comparison(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    run(sys.executable, "-m", "lostsales.solving.compile_ahead", 4, **cache)
    solve = "solve --demand poisson:mean=5 --lead-time 4 --penalty 9 --only optimal"
    assert run("lostsales", *solve.split(), **cache).stderr == ""
