"""On a first comparison, let another core compile the kernels that are needed last.

The helper process only fills the cache of kernels, so no result depends on it.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from lostsales.exact.plain.solver import load_kernels
from lostsales.model.order_function import CompiledOrdering
from lostsales.model.resources import Resources
from lostsales.model.system import AnySystem, System
from lostsales.policies.family import families
from lostsales.support.hashes import PACKAGE
from lostsales.support.jit import BEFORE_COMPILING


@contextmanager
def compiling_ahead(system: AnySystem, resources: Resources) -> Iterator[None]:
    """The helper starts once a kernel turns out to be missing, and ends with the block."""

    def start() -> None:
        command = [sys.executable, "-P", "-m", __name__, str(system.model.lead_time)]
        path = os.pathsep.join([str(PACKAGE.parent), *filter(None, sys.path)])
        silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            helper = subprocess.Popen(command, env={**os.environ, "PYTHONPATH": path}, **silent)  # type: ignore[call-overload]
            stack.callback(helper.wait)
            stack.callback(helper.kill)

    with ExitStack() as stack:
        if system.is_plain and resources.threads > 1 and not getattr(sys, "frozen", False):
            BEFORE_COMPILING.append(start)
            stack.callback(BEFORE_COMPILING.clear)
        yield


def _compile(lead_time: int) -> None:
    """Meanwhile the comparison itself compiles a policy's chain and the simulator."""
    model, family = System("poisson:mean=2", 2, 9).model, families()

    def compile_policy(name: str, **parameters: float) -> None:
        order, table = family[name](model).order_function(**parameters).compiled  # type: ignore[misc]
        CompiledOrdering.of(order, table, model)

    compile_policy("damped_projection", level=3, damping=1, safety=0)
    load_kernels(lead_time)
    for name in ("dual_balancing", "myopic", "myopic_2"):
        compile_policy(name)
    compile_policy("projected_inventory_level", level=3)


if __name__ == "__main__":
    gc.disable()  # compiling makes many objects, and this process is soon over
    _compile(int(sys.argv[1]))
