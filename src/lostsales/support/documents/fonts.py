"""Fonts for names in scripts that Matplotlib's own font lacks."""

import logging
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

USUAL = "DejaVu Sans"
log = logging.getLogger(__name__)


def characters_to_find(figure: Any) -> frozenset[str]:
    """The visible characters of a figure that the usual font lacks."""
    used = {character for text in figure.findobj(Text) for character in text.get_text()}
    visible = {c for c in used if not c.isascii() and unicodedata.category(c) != "Cf"}
    return frozenset(visible - _covered(font_manager.findfont(USUAL), visible))


def _covered(path: str, characters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {character for character in characters if font.get_char_index(ord(character))}


def _installed() -> Iterator[str]:
    """List the installed fonts, with plain sans-serif ones first.

    Matplotlib's own list misses any that are newer than it.
    """
    paths = sorted(font_manager.findSystemFonts())
    yield from sorted(paths, key=lambda path: ("Sans" not in path, "Regular" not in path))


@cache
def families_for(characters: frozenset[str]) -> tuple[list[str], set[str]]:
    """The font families that show these characters, and the characters that none shows."""
    families, lacking = [USUAL], set(characters)
    for path in _installed():
        with suppress(RuntimeError, OSError):  # a font of bitmaps, or a damaged one
            if lacking and FT2Font(path).scalable and (found := _covered(path, lacking)):
                font_manager.fontManager.addfont(path)
                families.append(FT2Font(path).family_name)
                lacking -= found
    if lacking:
        log.warning(
            "no installed font has %s, so figures show Unicode numbers for such characters; "
            "install one that does, such as a Noto font",
            " ".join(sorted(lacking)[:10]),
        )
    return families, lacking


def show_as_numbers(figure: Any, characters: set[str]) -> None:
    """Show the characters that no font has by their Unicode numbers.

    Empty boxes would make two names look alike.
    """
    numbers = {ord(character): f"[U+{ord(character):04X}]" for character in characters}
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):  # these make their labels again when drawn
            labels = [label.get_text() for label in axis.get_ticklabels()]
            if not characters.isdisjoint("".join(labels)):
                axis.set_ticklabels([label.translate(numbers) for label in labels])
    for text in figure.findobj(Text):
        text.set_text(text.get_text().translate(numbers))
