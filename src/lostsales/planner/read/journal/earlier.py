"""The journal's records, placed in today's history and matched to today's items."""

from pathlib import Path

import numpy as np
import pandas as pd

from lostsales.planner.data.journal import Figures, Journal, LateLines, Record
from lostsales.planner.read.chosen import Chosen
from lostsales.planner.read.history.history import period_text
from lostsales.planner.read.journal import files
from lostsales.planner.read.terms.values import Lookup
from lostsales.planner.read.timeline import Timeline
from lostsales.support.arrays import Floats, Ints
from lostsales.support.checks import counted
from lostsales.support.errors import InputError

_MOST_FIGURES = 5_000_000  # items × plans. Older plans are not read
_FEW_ITEMS, _NEARLY_ALL = 5, 0.9


class EarlierPlans:
    """Reads a journal. `names` are the history's items. `sales` are the chosen ones', when open."""

    def __init__(
        self,
        folder: Path,
        names: list[str],
        chosen: Chosen,
        sales: Floats,
        timeline: Timeline,
        lookup: Lookup,
    ) -> None:
        self._folder, self._chosen, self._sales = folder, chosen, sales
        self._timeline, self._lookup, self._owners = timeline, lookup, chosen.owners()
        self._number_of = {name: number for number, name in enumerate(names)}
        self._matched: tuple[list[str], Ints] = ([], np.empty(0, np.int64))
        self._records: list[Record] = []
        self._flags: set[tuple[int, str]] = set()
        paths, now = files.recorded_periods(folder), sales.shape[1]
        starts = self._starts(list(paths))
        self._takes_today = max(starts.values(), default=0) <= now
        if not self._takes_today:
            lookup.warn(
                f"the journal has a plan for {list(starts)[-1]}, which is later than these sales "
                "lead to, so this plan is not recorded. Check that the sales export is the latest"
            )
        for period in [period for period, start in starts.items() if start > 0][::-1]:
            if len(self._records) * len(names) < _MOST_FIGURES and starts[period] <= now:
                self._read(paths[period], starts[period])
        self._records.reverse()
        lookup.note(
            f"the journal {folder} has {counted(len(self._records), 'earlier plan')} to learn from"
        )

    def _starts(self, labels: list[str]) -> dict[str, int]:
        """For each record, oldest first, the number of the open period that it was made for."""
        timeline = self._timeline
        periods = timeline.periods[timeline.open].append(timeline.ahead(2))
        is_dated = isinstance(periods, pd.DatetimeIndex)
        times = (
            pd.to_datetime(labels, format="%Y-%m-%d", errors="coerce")
            if is_dated
            else pd.Index(pd.to_numeric(labels, errors="coerce"))
        )
        if times.hasnans and times.isna().all():
            raise self._of_another_plan("its periods are named in another way")
        times = pd.Series(times, labels).dropna().sort_values()
        # Weeks that are summed from days may start on another day in the next export.
        return dict(zip(times.index, periods.get_indexer(times, "nearest").tolist(), strict=True))

    def _of_another_plan(self, why: str) -> InputError:
        return InputError(
            f"the journal {self._folder} is of another plan, since {why}; give each plan its own "
            "folder"
        )

    def _read(self, path: Path, start: int) -> None:
        """Keep one record. They are read from the latest back."""
        try:
            stored = files.load(path)
        except files.DamagedRecordError:
            return self._lookup.warn(f"the journal's record {path} is damaged, and is left out")
        if stored.names != self._matched[0]:
            found = [self._number_of.get(name, -1) for name in stored.names]
            self._matched = stored.names, np.array(found, np.int64)
        numbers, is_latest = self._matched[1], not self._records
        if is_latest and stored.unit != self._timeline.unit:
            raise self._of_another_plan(f"it is by {stored.unit}")
        if is_latest and (numbers < 0).all():
            raise self._of_another_plan(f"it has none of these items, but {stored.names[0]!r}")
        if start == (self._sales.shape[1] if is_latest else self._records[-1].start):
            return None
        record = self._in_todays_items(stored, start, np.append(self._owners, -1)[numbers])
        if not self._has_its_place(record):
            return self._lookup.warn(
                f"the journal's record {path} is left out, since its last sales were not those of "
                f"the {stored.unit} before {stored.period}. Date the periods, or keep their numbers"
            )
        self._records.append(record)
        if is_latest:
            self._flags = {
                (numbers.item(k), code) for code, items in stored.flags.items() for k in items
            }

    def _in_todays_items(self, stored: files.StoredPlan, start: int, owners: Ints) -> Record:
        """Amounts become grains, and a successor's include those of the item that it replaces."""
        grains, is_ours = self._chosen.grains, owners >= 0
        is_absent = np.bincount(owners[is_ours], minlength=len(grains)) == 0

        def pooled(units: Floats) -> Floats:
            if units.ndim > 1:
                return np.column_stack([pooled(column) for column in units.T])
            sums = self._chosen.pooled(units, owners).astype(np.float32)
            return np.where(is_absent, np.nan, sums)

        *amounts, fill_rate = stored.figures
        rates = np.full(len(grains), np.nan, np.float32)
        rates[owners[is_ours]] = fill_rate[is_ours]
        items, days, units, ages = LateLines._make(
            v[is_ours[stored.late.items]] for v in stored.late
        )
        late = LateLines(owners[items], days.astype(object), units / grains[owners[items]], ages)
        return Record(start, Figures._make([*map(pooled, amounts), rates]), late)

    def _has_its_place(self, record: Record) -> bool:
        """Numbered periods may be counted anew in each export."""
        if isinstance(self._timeline.periods, pd.DatetimeIndex):
            return True
        then, now = record.figures.last_sale, self._sales[:, record.start - 1]
        compared = (then > 0) & (now >= 0)
        return bool(2 * np.isclose(then, now)[compared].sum() >= compared.sum())

    def until_today(self, on_hand: Floats) -> Journal:
        """Work out what was received, by how the stock moved beside the sales.

        A warehouse is taken to have sent the transfers that were planned.
        """
        records, sales, network = self._records, self._sales, self._chosen.network
        stocks = [*(record.figures.on_hand for record in records), on_hand]
        starts = [*(record.start for record in records), sales.shape[1]]
        received = np.empty((len(records), len(sales)))
        for plan in range(len(records)):
            sold = np.nansum(sales[:, starts[plan] : starts[plan + 1]], axis=1)
            transfers = np.nan_to_num(records[plan].figures.order)
            sent = network.total(transfers * network.is_store) if network else 0
            received[plan] = (stocks[plan + 1] - stocks[plan] + sold + sent).round(3).clip(0)
        if records:
            has_moved = (sold > 0) & (stocks[-2] > 0) & (on_hand >= 0)
            is_same = np.isclose(stocks[-2], on_hand)[has_moved]
            if len(is_same) >= _FEW_ITEMS and is_same.mean() >= _NEARLY_ALL:
                before = period_text(self._timeline.periods[self._timeline.open][starts[-2]])
                self._lookup.warn(
                    f"the stock of {is_same.sum():,} items that have sold is just what it was in "
                    f"the plan for {before}. Check that the stock export is today's"
                )
        return Journal(records, received, self._flags, self._takes_today)
