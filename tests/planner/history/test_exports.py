"""Every outcome is the right history, or a stop that offers it among its first three."""

import shlex
from collections import Counter

import numpy as np
from exports import export
from outcomes import read, readings


def is_right(history, sales):
    """A part of the key that all items share, such as their one warehouse, may be in it."""
    shared = set.intersection(*map(set, history.keys))
    found = {
        frozenset(filter(None, key)) - shared: row
        for key, row in zip(history.keys, history.sales, strict=True)
    }
    wanted = {frozenset(filter(None, key)): row for key, row in sales.items()}
    return found.keys() == wanted.keys() and all(
        np.array_equal(found[key], wanted[key], equal_nan=True) for key in wanted
    )


def outcomes_of(seeds, path, clutter):
    """A planner tries the first offers, so the right one has to be among those."""
    outcomes = Counter()
    for seed in seeds:
        made = export(seed, clutter)
        path.write_text(made.text, encoding="utf-8")
        histories, how = readings(path)
        right = [is_right(history, made.sales) for history in histories[:3]]
        assert any(right), (seed, how, made.shape)
        outcomes[how, right.index(True)] += 1
        pinned = shlex.split(histories[right.index(True)].notes[-1].partition("same way: ")[2])
        assert is_right(read(path, *pinned), made.sales), (seed, pinned)
    return outcomes


def test_random_exports(tmp_path):
    outcomes = outcomes_of(range(250), tmp_path / "sales.csv", clutter=False)
    assert outcomes["at once", 0] >= 175
    assert outcomes["at once", 0] + outcomes["offered", 0] >= 240


def test_random_exports_with_ledgers_units_notes_and_meaningless_headers(tmp_path):
    outcomes = outcomes_of([*range(120), 321, 784], tmp_path / "sales.csv", clutter=True)
    assert outcomes["at once", 0] >= 25
    assert outcomes["at once", 0] + outcomes["offered", 0] >= 118
