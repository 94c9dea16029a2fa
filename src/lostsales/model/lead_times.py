"""A lead time: a whole number of periods, or a distribution from which each order draws its own."""

from typing import Any

import numpy as np

from lostsales.demand.discrete import Discrete
from lostsales.demand.pmf import Pmf
from lostsales.demand.specs import distribution
from lostsales.support import checks
from lostsales.support.arrays import Floats
from lostsales.support.errors import InputError

MAX_LEAD_TIME = 1000
MAX_SPREAD = 60  # a kernel keeps which orders arrive in the bits of one number
_EXAMPLE = "pmf:0,0.6,0.3,0.1"
_SAME_HAZARD = 1e-6  # chances typed in decimals give equal hazards only to some digits


def check_fixed_lead_time(given: Any) -> int:
    """A whole number of periods, up to MAX_LEAD_TIME."""
    return checks.whole("lead_time", given, most=MAX_LEAD_TIME)


def check_lead_time(given: Any) -> int | Pmf:
    """A whole number, or the chances of 0, 1, 2, … periods. A certain outcome is a number."""
    is_no_spec = isinstance(given, str) and ":" not in given
    if given is None or is_no_spec or checks.is_number(given):
        return check_fixed_lead_time(given)
    with checks.inside("lead_time"):
        law = distribution(given)
    if not isinstance(law, Discrete) or len(law.parts) > 1 or law.greatest > MAX_LEAD_TIME:
        raise InputError(
            f"lead_time is {checks.shown(law)}; give the chances of 0, 1, 2, … whole periods, up "
            f"to at most {MAX_LEAD_TIME}, as in {_EXAMPLE}"
        )
    law = law if isinstance(law, Pmf) else Pmf(law.head(int(law.greatest))[0])
    if law.least == law.greatest:
        return int(law.least)
    if law.least == 0:
        raise InputError(
            f"lead_time is {checks.shown(law)}, whose first chance is that of 0 periods; a random "
            f"lead time is 1 or more, so start with a 0, as in {_EXAMPLE}"
        )
    if law.greatest - law.least > MAX_SPREAD:
        raise InputError(
            f"lead_time runs from {law.least:g} to {law.greatest:g} periods; give one whose ends "
            f"are at most {MAX_SPREAD} apart, or use longer periods"
        )
    return law


def hazards_of(chances: Floats) -> Floats:
    """By age: the chance that an order arrives at that age, if it has not arrived before."""
    return np.minimum(chances / np.cumsum(chances[::-1])[::-1], 1.0)


def check_order_can_be_kept(law: Pmf) -> None:
    """Refuse a random lead time that orders could not have without crossing.

    Orders that never cross need an older one to be at least as likely to arrive as a newer.
    """
    hazards = hazards_of(law.probabilities)
    if len(falls := np.flatnonzero(np.diff(hazards) < -_SAME_HAZARD)):
        age = falls[0]
        raise InputError(
            f"in_order cannot keep the lead time {checks.shown(law)}: an order on its way arrives "
            f"with chance {hazards[age]:.3g} at age {age}, but with only {hazards[age + 1]:.3g} at "
            f"age {age + 1}; leave in_order out, or give a lead time whose hazard does not fall"
        )
