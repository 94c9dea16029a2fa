"""A researcher's files: a model, the helper that it imports, and two policies."""

PAPER = """
import lostsales
from helper import spoilt


class Spoiling(lostsales.Model):
    demand, penalty, maximum_order = "poisson:mean=2", 9, 12
    every, label = 1000, ""

    def state_limits(self):
        return {"on_hand": 12}

    def largest_order(self, state):
        return 12 - state[0]

    def step(self, state, order, demand):
        left = max(state[0] - demand, 0)
        lost = demand - state[0] + left
        return (left - spoilt(left, self.every) + order,), lostsales.Counts(lost, left)


@lostsales.tunable(level=range(4, 10))
def up_to(state, level):
    return max(level - sum(state), 0)


def six(state):
    return max(6 - sum(state), 0)
"""
HELPER = "def spoilt(stock, every):\n    return stock // every\n"


def write_paper(folder):
    (folder / "paper.py").write_text(PAPER)
    (folder / "helper.py").write_text(HELPER)


def own_grid(**changes):
    """With nothing spoilt, it is the classic model at lead time 1."""
    return {"model": "paper.py:Spoiling", "policies": ["paper.py:up_to"], **changes}
