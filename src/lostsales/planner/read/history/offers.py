"""Follow a question's choices to the histories that they give, and word each as an offer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count

import numpy as np

from lostsales.planner.options.reading import Reading
from lostsales.planner.read.history.cleaning.blanks import mean_text
from lostsales.planner.read.history.cleaning.zeros import settle_zeros
from lostsales.planner.read.history.history import History
from lostsales.planner.read.history.question import MOST_OFFERS, Choice, Question
from lostsales.planner.read.history.time.periods import stamps_of
from lostsales.support import checks
from lostsales.support.errors import InputError
from lostsales.support.option_group import as_argument, as_option

_FEWEST_TRIES, _MOST_TRIES, _CELLS_TO_TRY = 5, 40, 500_000
Attempt = Callable[[Reading], History]


def decided(attempt: Attempt, reading: Reading) -> History:
    """The history, after any question that only one of its choices survives."""
    try:
        return attempt(reading)
    except Question as question:
        if not question.decides:
            raise
        survivors: list[History | Question] = []
        for choice in question.choices:
            try:
                survivors.append(decided(attempt, _with(reading, choice)))
            except Question as further:
                survivors.append(further)
            except InputError:
                continue
        if len(survivors) != 1:
            raise
    if isinstance(survivors[0], Question):
        raise survivors[0]
    return survivors[0]


def _with(reading: Reading, choice: Choice) -> Reading:
    """Add a choice to the options, as further ones on a command line would.

    A flag that can be repeated adds to those before it.
    """
    return replace(reading, **_merged(vars(reading), choice))


def _merged(options: Choice, choice: Choice) -> Choice:
    return {
        name: [*(options.get(name) or ()), *value] if isinstance(value, list) else value
        for name, value in choice.items()
    }


def answers(
    attempt: Attempt, reading: Reading, choices: list[Choice], most_tries: int
) -> Iterator[tuple[Choice, History]]:
    """Each choice that gives a history, with the answers to any further questions.

    Those come first whose answers are, taken together, nearest to the tops of their lists.
    """
    waiting: list[tuple[int, int, Choice]] = []
    numbering = count()

    def wait_for(options: list[Choice], rank: int) -> None:
        distinct = [choice for k, choice in enumerate(options) if choice not in options[:k]]
        for place, choice in enumerate(distinct):
            heappush(waiting, (rank + place, next(numbering), choice))

    wait_for(choices, 0)
    for _ in range(most_tries):
        if not waiting:
            return
        rank, _, choice = heappop(waiting)
        try:
            history = decided(attempt, _with(reading, choice))
        except Question as question:
            wait_for([choice | _merged(choice, more) for more in question.choices], rank)
        except InputError:
            continue
        else:
            settle_zeros(history, reading.zeros)
            yield choice, history


def offers(attempt: Attempt, reading: Reading, question: Question, cells: int) -> list[str]:
    """A line for each way to answer: the options to add, and what they would give.

    Each try reads all `cells` again, so those of a large file end with the first that works.
    """
    lines: dict[int, str] = {}
    last_resort: list[str] = []
    tries = min(_CELLS_TO_TRY // cells, _MOST_TRIES)
    for choice, history in answers(attempt, reading, question.choices, max(tries, _FEWEST_TRIES)):
        if _is_named_after_periods(history) or not any(history.names):
            continue
        line = f"  {as_options(_shortened(choice, reading))}   # {_outcome(history)}"
        if len(history.periods) == 1 or _is_mostly_unnamed_or_unsold(history):
            last_resort += [line] * (len(history.periods) > 1)
            continue
        outcome = (choice.get("sheet"), *history.keys, *history.periods, history.sales.tobytes())
        lines.setdefault(hash(outcome), line)
        if len(lines) >= min(tries, MOST_OFFERS):
            untried = [
                c
                for c in question.choices[1:3]
                if tries < MOST_OFFERS and not c.items() <= choice.items()
            ]
            return [*lines.values(), *(f"  {as_options(c)}   # not tried" for c in untried)]
    return list(lines.values()) or last_resort[:MOST_OFFERS]


def _is_mostly_unnamed_or_unsold(history: History) -> bool:
    sold = np.nansum(history.sales, axis=1)
    return bool(3 * sold[np.array(history.names) == ""].sum() >= sold.sum())


def _shortened(choice: Choice, reading: Reading) -> Choice:
    """Drop from a choice the columns of the key that a later "none" takes back."""
    names = choice.get("item_column", [])
    if "none" not in names[:-1]:
        return choice
    after = names[len(names) - names[::-1].index("none") :]
    return choice | {"item_column": ["none", *after] if reading.item_column or not after else after}


def _is_named_after_periods(history: History) -> bool:
    for parts in zip(*history.keys[:50], strict=True):
        names = [name for name in set(parts) if not name.isdecimal()]
        stamps = [one for one in stamps_of(names) if one and (one.days or one.unit == "month")]
        # "M6" and "M8" read as months too.
        if 2 * len(stamps) > len(set(parts)) and not all(name[1:].isdecimal() for name in names):
            return True
    return False


def as_options(options: Choice) -> str:
    """Write options as they are typed on a command line."""
    return " ".join(
        f"{as_option(name)}{'=' if value.startswith('-') else ' '}{as_argument(value)}"
        for name, values in options.items()
        for value in map(str, checks.listed(name, values))
    )


def _outcome(history: History) -> str:
    seen = ~np.isnan(history.sales)
    means = np.nansum(history.sales, axis=1) / np.maximum(seen.sum(axis=1), 1)
    # An item with gaps shows best what a choice does.
    has_gaps = (history.sales > 0).any(axis=1) & ~(history.sales > 0).all(axis=1)
    is_named = np.array(history.names) != ""
    item = int((2 * is_named + has_gaps).argmax())
    mean = mean_text(means[item])
    return f"{history.size}; {checks.shown(history.names[item])} sells {mean} a {history.unit}"
