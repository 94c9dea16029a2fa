"""A file's bytes as text, in the encoding that it declares or most likely has."""

import codecs
import re

from lostsales.planner.language.vocabulary import role_of
from lostsales.support import checks
from lostsales.support.errors import InputError

# For each encoding, the ranges of the characters in everyday use. Where two fit equally, the first
# wins: its ranges are narrower, so that it would hardly fit by chance.
_EVERYDAY = {
    "cp949": [(0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)],
    "cp932": [(0x8140, 0x8396), (0x889F, 0x9872), (0xA6, 0xDF)],
    "gb18030": [(0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)],
    "euc_jp": [(0xA1A1, 0xA5F6), (0xB0A1, 0xCFD3)],
    "cp950": [(0xA140, 0xC67E)],
}
_LEAST_EVERYDAY = 0.85
_TONOS = re.compile("[άέήίόύώ]")  # nearly every Greek word in lower case has one
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if the encoding was guessed."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding, notes = next(marked, encoding), []
    if encoding is None and content[:200].count(0) > min(len(content), 200) / 4:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    if encoding is None:
        try:
            return content.decode(), []
        except UnicodeDecodeError as error:
            repaired = content.decode(errors="replace")
            if 2 * repaired.count("\ufffd") < len(re.findall(r"[^\x00-\x7f]", repaired)):
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"it looks like UTF-8, but line {line} is not; fix that line, or give"
                    " --encoding"
                ) from None
            encoding = _east_asian_encoding(content) or _legacy_encoding(content)
            notes = [
                f"not UTF-8, so read as {encoding}, which gives {_sample(content, encoding)}; if "
                "that looks wrong, give --encoding"
            ]
    try:
        return content.decode(encoding), notes
    except (LookupError, UnicodeError) as error:
        raise InputError(f"it cannot be read as {encoding} ({error}); give --encoding") from None


def _sample(content: bytes, encoding: str) -> str:
    """A name that the encoding decides: from the rows if they have one, or else from the header."""
    body = content.find(b"\n")
    odd = re.compile(rb"[\x80-\xff]")
    place = (odd.search(content, body + 1) or odd.search(content)).start()  # type: ignore[union-attr]
    around = content[content.rfind(b"\n", 0, place) + 1 : place + 200].decode(encoding, "replace")
    cells = re.split(r'[,;|"\t\r\n]', around)
    return checks.shown(next((cell for cell in cells if not cell.isascii()), around).strip())


def _legacy_encoding(content: bytes) -> str:
    # Lone accented letters say too little for detection; whole words of another script say enough.
    words = re.findall(
        rb"[^\n]*[\x80-\xff]{4}[^\n]*", content[:200_000].replace(b",", b"\n").replace(b";", b"\n")
    )
    if words:
        from charset_normalizer import from_bytes

        text = b" ".join(words)
        # In a few names, the detector takes Cyrillic for Chinese, whose bytes would mix the cases.
        cyrillic = re.findall(r"[^\x00-\x7f]+", text.decode("cp1251", "replace"))
        cased = all(w.isalpha() and (w.istitle() or w.islower()) for w in cyrillic)
        best = from_bytes(text).best()
        is_greek = best and best.encoding in ("cp1253", "iso8859_7")
        unlikely = (
            not best or len(str(best)) < len(text) or (is_greek and not _TONOS.search(str(best)))
        )
        if cased and unlikely:
            return "cp1251"
        if best:
            return str(best.encoding)
    return "cp1252"


def _east_asian_encoding(content: bytes) -> str | None:
    """The one in which the text is everyday characters, and best of all has known column names."""
    sample = content[:200_000].rpartition(b"\n")[0] if len(content) > 200_000 else content
    scores = {}
    for encoding, ranges in _EVERYDAY.items():
        try:
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
        runs = re.findall(r"[^\x00-\x7f]+", text)
        # An accented Latin letter and its neighbour can pass for one such character.
        if not runs or 2 * sum(len(run) > 1 for run in runs) < len(runs):
            continue
        codes = [int.from_bytes(letter.encode(encoding)) for letter in set("".join(runs))]
        everyday = sum(any(low <= c <= high for low, high in ranges) for c in codes) / len(codes)
        has_kana = bool(re.search("[ぁ-んァ-ヶ]", text)) and encoding in ("cp932", "euc_jp")
        has_names = any(map(role_of, runs[:50]))
        # Half-width kana are single bytes, which any other script's letters could be.
        is_full_width = 2 * sum(code > 0xFF for code in codes) > len(codes) + 1
        is_plausible = max(codes) > 0xFF and (has_kana or has_names or is_full_width)
        if is_plausible and everyday >= _LEAST_EVERYDAY:
            scores[encoding] = everyday + has_names + has_kana * is_full_width / 2
    return max(scores, key=scores.__getitem__, default=None)
