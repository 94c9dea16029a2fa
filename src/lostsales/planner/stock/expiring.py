"""Which of an item's stock expires unsold, if it sells just as expected."""

import math
from collections.abc import Callable
from typing import NamedTuple

from lostsales.planner.terms.sheet import Holdings, Terms

_STILL_REACHING = 0.2  # of those who take the freshest: they come when later deliveries are gone


class Expiring(NamedTuple):
    """Units of one lot or delivery that will expire, and when. `day` is a lot's last day."""

    time: float
    units: float
    day: str
    is_on_hand: bool


def expiring(
    stock: Holdings,
    terms: Terms,
    arrivals: list[tuple[float, float]],
    sold_until: Callable[[float], float],
    buried_from: float = math.inf,
) -> list[Expiring]:
    """List what will expire unsold, soonest first. `arrivals` has each open order's time and units.

    From the time `buried_from`, later orders serve most of those who take the freshest stock.
    """
    undated = stock.on_hand - sum(lot.units for lot in stock.lots)
    # Each delivery's expiry, arrival and last day, in the order in which they are sold.
    deliveries = [(lot.expires, -1.0, lot.day) for lot in stock.lots]
    deliveries += [
        (terms.shelf_life, -1.0, ""),
        *((t + terms.shelf_life, t, "") for t, _ in arrivals),
    ]
    left = [*(lot.units for lot in stock.lots), undated, *(units for _, units in arrivals)]
    times = {buried_from, *(time for delivery in deliveries for time in delivery[:2])}

    def take(wanted: float, places: list[int]) -> float:
        for place in places:
            sold = min(left[place], wanted)
            left[place], wanted = left[place] - sold, wanted - sold
        return wanted

    owed, now, found = stock.committed, 0.0, []
    for then in sorted(time for time in times if 0 < time < math.inf):
        here = [place for place, (_, arrives, _) in enumerate(deliveries) if arrives <= now]
        owed, wanted = take(owed, here), sold_until(then) - sold_until(now)
        take(wanted * terms.freshest * (1 if now < buried_from else _STILL_REACHING), here[::-1])
        take(wanted * (1 - terms.freshest), here)
        for place in here:
            expires, arrives, day = deliveries[place]
            if expires <= then and left[place] > 1e-9:
                found.append(Expiring(then, left[place], day, arrives < 0))
                left[place] = 0
        now = then
    return found
