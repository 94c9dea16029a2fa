"""lostsales beside QuantEcon's DiscreteDP, on one thread, in one run.

The peer gets the same states (Morton's bounds), the same lumped tail, its sparse state-action form
and the same stopping rule. Its matrix is built by a compiled loop, and compilation is excluded on
both sides. It has no average-cost method, so its own Bellman operator runs undiscounted.
"""

import time
import tracemalloc
import warnings
from typing import Any

import numba
import numpy as np
from measure import best_time, show
from quantecon.markov import DiscreteDP
from scipy import sparse, stats

from lostsales import System, solve

TOLERANCE = 1e-4


@numba.njit
def _transitions(states: Any, counts: Any, index: Any, strides: Any, pmf: Any, tail: Any) -> Any:
    links = (counts * (states[:, 0] + 1)).sum()
    chances, targets = np.empty(links), np.empty(links, np.int32)
    starts, pair, link = np.zeros(counts.sum() + 1, np.int32), 0, 0
    for number, state in enumerate(states):
        shifted = (state[1:] * strides[:-1]).sum()
        for order in range(counts[number]):
            for left in range(state[0] + 1):
                chances[link] = pmf[state[0] - left] if left else tail[state[0]]
                targets[link] = index[shifted + left + order * strides[-1]]
                link += 1
            pair += 1
            starts[pair] = link
    return chances, targets, starts


def build(lead_time: int, penalty: float) -> tuple[Any, float]:
    """The peer's problem for geometric demand of mean 5, and the bytes of its matrix."""
    bound = [
        int(stats.nbinom(k + 1, 1 / 6).ppf(penalty / (penalty + 1))) for k in range(lead_time + 1)
    ]
    shape = [bound[-1] + 1] + [bound[0] + 1] * (lead_time - 1)
    grid = np.indices(shape).reshape(lead_time, -1, order="F").T
    recent = np.cumsum(grid[:, ::-1], axis=1)  # the sums of the last 1, …, τ entries
    inside = recent[:, -1] <= bound[-1]
    for length in range(1, lead_time):
        for first in range(1, lead_time - length + 1):
            inside &= grid[:, first : first + length].sum(axis=1) <= bound[length - 1]
    states, index = np.ascontiguousarray(grid[inside]), (np.cumsum(inside) - 1).astype(np.int32)
    counts = np.clip((np.array(bound[1:]) - recent[inside]).min(axis=1), 0, bound[0]) + 1
    stock, demand = np.arange(shape[0]), stats.nbinom(1, 1 / 6)
    tail = demand.sf(stock - 1)
    strides = np.cumprod([1, *shape[:-1]])
    matrix = _transitions(states, counts, index, strides, demand.pmf(stock), tail)
    lost = 6 - np.cumsum(tail)
    owners = np.repeat(np.arange(len(states)), counts)
    actions = np.arange(len(owners)) - np.repeat(np.cumsum(counts) - counts, counts)
    rewards = -((penalty + 1) * lost + stock - 5)[states[owners, 0]]
    chances = sparse.csr_matrix(matrix, shape=(len(owners), len(states)))
    with warnings.catch_warnings(action="ignore"):  # that β = 1 rules out its discounted methods
        return DiscreteDP(rewards, chances, 1, owners, actions), sum(a.nbytes for a in matrix)


def relative_value_iteration(problem: Any) -> tuple[float, int]:
    """The optimal cost, and the sweeps that it took."""
    values, sweeps = np.zeros(problem.num_states), 0
    while True:
        updated, sweeps = problem.bellman_operator(values), sweeps + 1
        residual = updated - values
        if np.ptp(residual) <= TOLERANCE:
            return -(residual.min() + residual.max()) / 2, sweeps
        values = updated - updated[0]


def main() -> None:
    """Solve geometric(5), τ = 4, b = 199 both ways."""

    def ours() -> Any:
        system = System("geometric:mean=5", 4, 199)
        return solve(system, only="optimal", tolerance=TOLERANCE, threads=1)

    relative_value_iteration(build(2, 9)[0])
    found, timings = ours(), []
    for _ in range(7):  # in turns, so that a slow spell of the machine falls on both
        problem, start = None, time.perf_counter()
        problem, matrix_bytes = build(4, 199)
        built = time.perf_counter()
        cost, sweeps = relative_value_iteration(problem)
        timings.append((built - start, time.perf_counter() - built, best_time(ours, 1)))
    building, solving, seconds = map(float, np.median(timings, axis=0))
    tracemalloc.start()
    ours()
    our_bytes = tracemalloc.get_traced_memory()[1]
    if abs(found.optimal_cost - cost) > TOLERANCE:
        raise SystemExit(f"the solvers disagree: {found.optimal_cost} and {cost}")
    states = problem.num_states
    show(
        ["Solver", "States", "Sweeps", "Build (s)", "Solve (s)", "Bytes a state"],
        [
            ["DiscreteDP", states, sweeps, building, solving, round(matrix_bytes / states)],
            [
                "lostsales",
                found.states,
                found.sweeps,
                None,
                seconds,
                round(our_bytes / found.states),
            ],
        ],
    )
    print(f"Costs: {cost:.5f} and {found.optimal_cost:.5f}.")
    print(
        f"{(building + solving) / seconds:.0f} times faster than build and solve,"
        f" {solving / seconds:.0f} than the solve alone.\n"
    )


if __name__ == "__main__":
    main()
