"""The sweeps against the machine's memory bandwidth, the gain from a thread, and the simulator."""

import re
from contextlib import ExitStack
from functools import partial

import numba
import numpy as np
from measure import best_time, show

from lostsales import System
from lostsales.exact.iteration.bracket import Bracket
from lostsales.exact.iteration.iterate import Operator, iterate
from lostsales.exact.iteration.vectors import Step
from lostsales.exact.plain import bellman
from lostsales.exact.plain.bellman import PlainBellman
from lostsales.exact.plain.order_up_to import LevelChain
from lostsales.exact.plain.sizes import morton_limits
from lostsales.exact.plain.space import PlainSpace
from lostsales.model.resources import Resources
from lostsales.policies.family import families
from lostsales.simulation.simulator import Simulator

_TRAFFIC = 3  # entries a state: its value is read as a successor, read as itself, and written


def bandwidth() -> float:
    """Bytes a second for one thread, in a loop that also reads two vectors and writes one."""
    first, second, result = (np.ones(50_000_000) for _ in range(3))
    return _TRAFFIC * result.nbytes / best_time(lambda: np.add(first, second, out=result))


def sweep_row(name: str, operator: Operator, bytes_a_second: float) -> list[object]:
    """One operator's time a state and sweep, on one thread and on two, part way through a solve."""
    rough = iterate(operator, lambda found: found.lower / 10, Resources(), Bracket(0, np.inf))
    values, unit = rough.values
    quick = Step(values, values.copy(), 1.0, 0.0, 1, True, unit, unit)
    with ExitStack() as stack:
        sweeps = [operator.sweeper(Resources(threads=threads), stack) for threads in (1, 2)]
        # In turns, so that a slow spell of the machine falls on both.
        calls = [partial(sweeps[0], quick._replace(quick=False))]
        calls += [partial(sweep, quick) for sweep in sweeps]
        turns = [[best_time(call, 1) for call in calls] for _ in range(9)]
    full, one, two = np.min(turns, axis=0) / operator.size
    return [
        name,
        operator.size,
        1e9 * full if operator.has_quick_sweeps else None,
        1e9 * one,
        1e9 * two,
        one / two,
        f"{_TRAFFIC * values.itemsize / one / bytes_a_second:.0%}",
    ]


def optimal(demand: str, lead_time: int, penalty: float) -> Operator:
    """The Bellman operator within Morton's limits."""
    system = System(demand, lead_time, penalty).model
    return PlainBellman(system, PlainSpace(morton_limits(system)), "")


def vector_instructions() -> list[str]:
    """The packed arithmetic in the Bellman kernel, compiled afresh since cached code is opaque."""
    kernel = numba.njit(_nrt=False, error_model="numpy")(bellman._sweep.py_func)
    optimal("poisson:mean=5", 2, 9).sweep(0, 1, Step(*np.zeros((2, 9999), np.int32), 1.0, 0.0, 1))
    kernel.compile(bellman._sweep.signatures[-1])
    listing = kernel.inspect_asm(kernel.signatures[0])
    found = re.findall(
        r"\b(v?(?:fn?madd\d+|min)pd)\b.*%([xyz]mm)|\b(fml[as])\s+v\d+\.(2d)", listing
    )
    return sorted({" ".join(filter(None, parts)) for parts in found})


def main() -> None:
    """Print the figures."""
    peak = bandwidth()
    print(f"Memory bandwidth of one thread: {peak / 1e9:.1f} GB/s")
    print(f"Vector instructions: {', '.join(vector_instructions()) or 'none'}\n")
    poisson = System("poisson:mean=5", 6, 9).model
    operators = {
        "Optimum: geometric(5), τ = 4, b = 199": optimal("geometric:mean=5", 4, 199),
        "Optimum: Poisson(5), τ = 7, b = 39": optimal("poisson:mean=5", 7, 39),
        "Optimum: geometric(5), τ = 6, b = 39": optimal("geometric:mean=5", 6, 39),
        "Level 44: Poisson(5), τ = 6": LevelChain(poisson, 44, Resources()),
    }
    show(
        ["Sweep", "States", "Full (ns)", "Usual (ns)", "2 threads", "Gain", "Share of bandwidth"],
        [sweep_row(name, operator, peak) for name, operator in operators.items()],
    )
    system = System("poisson:mean=5", 10, 19).model
    simulator, length = Simulator(system, 0, Resources(threads=1)), 10**6
    policy = families()["base_stock"](system).order_function(level=60)
    periods = 32 * 1.1 * length  # the runs, with their warm-up
    rate = periods / best_time(lambda: simulator.fixed(policy, length))
    print(
        f"Simulation of base-stock at τ = 10: {rate / 1e6:.0f} million periods a second on one"
        " core\n"
    )


if __name__ == "__main__":
    main()
