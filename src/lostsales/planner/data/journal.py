"""What earlier plans knew and did."""

from typing import NamedTuple

from lostsales.support.arrays import Floats, Ints, Texts


class Figures(NamedTuple):
    """One plan's numbers by item, with NaN where it did not know them.

    Attributes:
        on_hand, available: With any stock that had expired, and without it.
        on_order: All that was open, of which `written_off` was not counted.
        supply: What was expected on the shelf for the coming period.
        last_sale: That of the period before the plan, by which its place in time is checked.
        forecasts: The mean demand, as items × the first few periods ahead.
        fill_rate: What the order was expected to meet.
    """

    on_hand: Floats
    available: Floats
    on_order: Floats
    written_off: Floats
    supply: Floats
    order: Floats
    last_sale: Floats
    forecasts: Floats
    fill_rate: Floats


class LateLines(NamedTuple):
    """The order lines that were overdue, each with its due day and the periods since then."""

    items: Ints
    days: Texts
    units: Floats
    ages: Floats


class Record(NamedTuple):
    """One plan. It was made before the open period number `start` of today's history."""

    start: int
    figures: Figures
    late: LateLines


class Journal(NamedTuple):
    """The earlier plans, oldest first, on the items of today's catalogue and in their grains.

    Attributes:
        received: As plans × items, what reached the shelf from each plan until the next or today.
        flags: The last plan's, as pairs of an item of the listing and a code.
        takes_today: Whether today's plan is to be recorded.
    """

    records: list[Record]
    received: Floats
    flags: set[tuple[int, str]]
    takes_today: bool
