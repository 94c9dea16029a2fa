"""Every outcome is the right history, or a stop that offers it among its first three."""

from collections import Counter

import numpy as np
from exports import export
from outcomes import readings


def is_right(history, sales):
    found = {
        frozenset(filter(None, key)): row
        for key, row in zip(history.keys, history.sales, strict=True)
    }
    wanted = {frozenset(filter(None, key)): row for key, row in sales.items()}
    return found.keys() == wanted.keys() and all(
        np.array_equal(found[key], wanted[key], equal_nan=True) for key in wanted
    )


def test_random_exports(tmp_path):
    """A planner tries the first offers, so the right one has to be among those."""
    outcomes = Counter()
    for seed in range(250):
        made = export(seed)
        (tmp_path / "sales.csv").write_text(made.text, encoding="utf-8")
        histories, how = readings(tmp_path / "sales.csv")
        right = [is_right(history, made.sales) for history in histories[:3]]
        assert any(right), (seed, how, made.shape)
        outcomes[how, right.index(True)] += 1
    assert outcomes["at once", 0] >= 175
    assert outcomes["at once", 0] + outcomes["offered", 0] >= 240
