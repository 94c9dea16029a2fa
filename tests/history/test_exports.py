"""Every outcome is the right history, or a stop that offers it."""

import numpy as np
import pytest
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


@pytest.mark.parametrize("seed", range(250))
def test_random_exports(tmp_path, seed):
    made = export(seed)
    (tmp_path / "sales.csv").write_text(made.text, encoding="utf-8")
    histories, how = readings(tmp_path / "sales.csv")
    assert any(is_right(history, made.sales) for history in histories), (how, made.shape)
