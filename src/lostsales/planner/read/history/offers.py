"""Follow a question's choices to the histories that they give, and word each as an offer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeVar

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
Attempt = Callable[[Choice], History]
Found = TypeVar("Found")


def with_choice(options: Any, choice: Choice) -> Any:
    """Add a choice to a group of options. One that can be repeated adds to those before it."""
    own = {name: value for name, value in choice.items() if hasattr(options, name)}
    return replace(options, **_merged(vars(options), own))


def _merged(options: Choice, choice: Choice) -> Choice:
    return {
        name: [*(options.get(name) or ()), *value] if isinstance(value, list) else value
        for name, value in choice.items()
    }


def answers(
    attempt: Callable[[Choice], Found], choices: list[Choice], most_tries: int
) -> Iterator[tuple[Choice, Found]]:
    """Each choice that can be read, with the answers to any further questions.

    Those come first whose answers are, taken together, nearest to the tops of their lists.
    """
    waiting: list[tuple[int, int, Choice]] = []
    numbering = count()

    def wait_for(more: list[Choice], rank: int) -> None:
        distinct = [choice for k, choice in enumerate(more) if choice not in more[:k]]
        for place, choice in enumerate(distinct):
            heappush(waiting, (rank + place, next(numbering), choice))

    wait_for(choices, 0)
    for _ in range(most_tries):
        if not waiting:
            return
        rank, _, choice = heappop(waiting)
        try:
            found = attempt(choice)
        except Question as question:
            wait_for([choice | _merged(choice, more) for more in question.choices], rank)
        except InputError:
            continue
        else:
            yield choice, found


def offers(attempt: Attempt, reading: Reading, question: Question, cells: int) -> list[str]:
    """A line for each way to answer: the options to add, and what they would give.

    Each try reads all `cells` again, so those of a large file end with the first that works.
    """
    lines: dict[int, str] = {}
    tries = min(_CELLS_TO_TRY // cells, _MOST_TRIES)
    for choice, history in answers(attempt, question.choices, max(tries, _FEWEST_TRIES)):
        settle_zeros(history, reading.zeros)
        if not _is_plausible(history):
            continue
        line = f"  {as_options(_shortened(choice, reading))}   # {_outcome(history)}"
        outcome = (choice.get("sheet"), *history.keys, *history.periods, history.sales.tobytes())
        lines.setdefault(hash(outcome), line)
        if len(lines) >= min(tries, MOST_OFFERS):
            others = question.choices[1:3] if tries < MOST_OFFERS else []
            untried = [other for other in others if not other.items() <= choice.items()]
            return [*lines.values(), *(f"  {as_options(c)}   # not tried" for c in untried)]
    return list(lines.values())


def _shortened(choice: Choice, reading: Reading) -> Choice:
    """Drop from a choice the columns of the key that a later "none" takes back."""
    names = choice.get("item_column", [])
    if "none" not in names[:-1]:
        return choice
    after = names[len(names) - names[::-1].index("none") :]
    return choice | {"item_column": ["none", *after] if reading.item_column or not after else after}


def _is_plausible(history: History) -> bool:
    """Items are not named after periods, sell in several, and mostly have names."""
    for parts in zip(*history.keys[:50], strict=True):
        names = [name for name in set(parts) if not name.isdecimal()]
        stamps = [one for one in stamps_of(names) if one and (one.days or one.unit == "month")]
        # "M6" and "M8" read as months too.
        if 2 * len(stamps) > len(set(parts)) and not all(name[1:].isdecimal() for name in names):
            return False
    sold = np.nansum(history.sales, axis=1)
    return len(history.periods) > 1 and 3 * sold[np.array(history.names) == ""].sum() < sold.sum()


def as_options(options: Choice) -> str:
    """Write options as they are typed on a command line."""
    return " ".join(
        f"{as_option(name)}{'=' if value.startswith('-') else ' '}{as_argument(value)}"
        for name, values in options.items()
        for value in map(str, checks.listed(name, values))
    )


def _outcome(history: History) -> str:
    means = np.nansum(history.sales, axis=1) / np.isfinite(history.sales).sum(axis=1).clip(1)
    # An item with gaps shows best what a choice does.
    has_gaps = (history.sales > 0).any(axis=1) & ~(history.sales > 0).all(axis=1)
    is_named = np.array(history.names) != ""
    item = int((2 * is_named + has_gaps).argmax())
    mean = mean_text(means[item])
    return f"{history.size}; {checks.shown(history.names[item])} sells {mean} a {history.unit}"
