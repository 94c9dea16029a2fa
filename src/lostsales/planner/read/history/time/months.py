"""Names of months and weekdays in other languages, from the Unicode locale data in Babel."""

import re
from collections.abc import Sequence
from functools import cache

from lostsales.planner.language.vocabulary import without_accents

ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LOCALES = "de de_AT fr es it pt nl sv da nb fi pl cs sk hu ro hr sl el ru uk bg tr"
_WORD = re.compile(r"[^\W\d_]{3,}")
_MOST_WORDS = 80  # in labels that might be months or dates


@cache
def _names(locale: str) -> dict[str, int]:
    from babel.dates import get_month_names

    names = {
        without_accents(name).rstrip("."): number
        for width in ("wide", "abbreviated")
        for context in ("format", "stand-alone")
        for number, name in get_month_names(width, context, locale).items()
    }
    # Spreadsheets cut names short in ways of their own, such as "Mrz" and "fév".
    for name, number in list(names.items()):
        for short in (name[:3], name[:4], name[0] + name[2:]):
            rivals = {other for known, other in names.items() if known.startswith(short)}
            if rivals <= {number}:
                names.setdefault(short, number)
    return names


@cache
def _weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        without_accents(name).rstrip(".")[:length]
        for locale in ("en", *_LOCALES.split())
        for width in ("wide", "abbreviated", "short")
        for name in get_day_names(width, locale=locale).values()
        for length in (3, None)
    }


def is_weekday(word: str) -> bool:
    """Whether a word is a day of the week, in any of the languages."""
    return without_accents(word) in _weekdays()


def in_english(labels: Sequence[str]) -> list[str]:
    """The labels with English months, by the one language that knows most of their words."""
    said = {word: without_accents(word) for word in set(_WORD.findall(" ".join(labels)))}
    found = set(said.values())
    if not 2 <= len(found) <= _MOST_WORDS or found <= set(ENGLISH):
        return list(labels)
    best: dict[str, int] = {}
    for names in map(_names, _LOCALES.split()):
        best = max(best, {word: names[word] for word in found & names.keys()}, key=len)
        if len(set(best.values())) == 12 or len(best) == len(found):
            break
    if len(set(best.values())) < 2:
        return list(labels)

    def translated(word: re.Match[str]) -> str:
        return ENGLISH[best[said[word[0]]] - 1] if said[word[0]] in best else word[0]

    return [_WORD.sub(translated, label) for label in labels]
