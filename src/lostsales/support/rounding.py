"""An allowance for floating-point error, by which bounds are moved apart."""

import sys

_MOST_TERMS = 1 << 24  # no table is longer; closed forms take over


def rounding_share(stock: float) -> float:
    """The relative error allowed for in an expected cost at this stock.

    Tables are running sums with a term for each unit, and closed forms cancel a few digits.
    """
    return sys.float_info.epsilon * (128 + 2 * min(stock, _MOST_TERMS))
