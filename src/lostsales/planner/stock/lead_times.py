"""Put what receipts show in the place of the lead times that were given."""

import math

from lostsales.model.lead_times import MAX_LEAD_TIME
from lostsales.planner.doubts.wording import amount
from lostsales.planner.entry import Row, remark
from lostsales.planner.stock.receipts import Moments, Receipts, in_words
from lostsales.planner.terms.sheet import TermSheet
from lostsales.planner.timeline import Timeline
from lostsales.support import checks
from lostsales.support.errors import InputError

_FAR = 1.5  # a factor between the learnt lead time and the given one, if also over some days
_FAR_DAYS = 3


def learn_lead_times(
    receipts: Receipts, sheet: TermSheet, timeline: Timeline, count: int
) -> list[Row]:
    """Put the lead times that the receipts show into the sheet of terms.

    Return, for each item, what its row is to say about that.
    """
    with checks.inside("receipts"):
        a_day = timeline.periods_in("day")
    means, deviations, rows = [], [], []
    for item in range(count):
        mean, deviation = (sheet.if_known(name, item) for name in ("lead_time", "lead_time_sd"))
        given = None if mean is None else Moments(mean / a_day, ((deviation or 0) / a_day) ** 2)
        learnt = receipts.of_item(item, given)
        row, days = {"lead_time_source": in_words(learnt)}, learnt.days.mean
        if learnt.is_doubtful:
            remark(
                row,
                "flag",
                f"has few receipts, so its {amount(days)} days of lead time lean on other items",
            )
        elif given and abs(days - given.mean) > max(_FAR_DAYS, (_FAR - 1) * min(days, given.mean)):
            remark(
                row,
                "flag",
                f"receipts took {amount(days)} days, not {amount(given.mean)}, and are used",
            )
        if days * a_day > MAX_LEAD_TIME:
            raise InputError(f"receipts give a lead time of {amount(days)} days; check their dates")
        means.append(round(days * a_day, 6))
        deviations.append(round(math.sqrt(learnt.days.variance) * a_day, 6))
        rows.append(row)
    sheet.replace("lead_time", means)
    sheet.replace("lead_time_sd", deviations)
    return rows
