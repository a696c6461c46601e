"""What one cell of a spreadsheet means, and how text is written so that it means itself."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from math import inf, nan

GUARD = "'"
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
_WHOLE = re.compile(r"(-?[0-9]+)[.,]0+")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[.,'\u2019\s][0-9]{3})+")
_CURRENCY = re.compile(r"(?:us|r)?\$|[€£¥₹]", re.IGNORECASE)
_NO_DATA = re.compile(r"#.*|(grand |sub)?(totals?|sum):?", re.IGNORECASE | re.DOTALL)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
# Full-width forms and the minus sign. Unicode's own folding would also turn 10² into 102.
_AS_ASCII = _INVISIBLE | {0xFEE0 + code: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}
_WORDS = {"": nan, "inf": inf, "+inf": inf, "-inf": -inf, "infinity": inf, "unlimited": inf}
_MISSING = frozenset(["na", "n/a", "nan", "null", "none", "-", "\u2013", "\u2014", "\\n"])


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{other}'\u2019\s][0-9]{{3}})+"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"[+-]?(?:{digits})(?:e[+-]?[0-9]+)?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def read_label(cell: object) -> str:
    """An id or a name. Behind an apostrophe that `guarded` would have put there, it is exact.

    >>> [read_label(cell) for cell in (7, 7.0, "7.0", " 7", "007", "'7.0", "'=1+1", "'s-Hage")]
    ['7', '7', '7', '7', '007', '7.0', '=1+1', "'s-Hage"]
    """
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    return text[1:] if text.startswith(GUARD) and _needs_guard(text) else _tidy(text)


def own_values(column: Sequence[object]) -> list[object]:
    """A user's own column: numbers if they are all plainly so, or else text. None is empty.

    >>> own_values(["1.5", "", 2]), own_values(["007", "8"])
    ([1.5, None, 2], ['007', '8'])
    """
    texts = [read_label(getattr(cell, "shown", cell)) for cell in column]
    if all(re.fullmatch(r"(-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?)?", text) for text in texts):
        return [(float(text) if "." in text else int(text)) if text else None for text in texts]
    return [text or None for text in texts]


def is_grouped(cell: object) -> bool:
    """Whether this may be a whole number with its thousands set apart, as ``1.000`` may."""
    return isinstance(cell, str) and _GROUPED.fullmatch(cell.strip()) is not None


def currency(cell: object) -> str:
    """The currency sign in a cell, or ``""``."""
    sign = _CURRENCY.search(cell) if isinstance(cell, str) else None
    return sign[0].upper() if sign else ""


def guarded(text: str) -> str:
    """Text as it must be written to be no formula and to come back from `read_label` unchanged."""
    return GUARD + text if _needs_guard(text) else text


def is_formula(text: str) -> bool:
    return _FORMULA.match(text) is not None


def is_remark(cell: object) -> bool:
    """Whether a row that starts with this cell is a comment or a total."""
    return isinstance(cell, str) and _NO_DATA.fullmatch(cell.strip()) is not None


def is_missing(cell: object) -> bool:
    """Whether this is one of the ways in which programs and people write "no value"."""
    return isinstance(cell, str) and cell.strip().lower() in _MISSING


def readings(text: str) -> dict[str, float]:
    """The number that the text stands for, under each decimal mark with which it is one.

    >>> readings("1.234,5 €"), readings("1,234"), readings("12 MW")
    ({',': 1234.5}, {'.': 1234.0, ',': 1.234}, {})
    """
    text = text.translate(_AS_ASCII).strip().lower().removeprefix(GUARD)
    before, *after = _CURRENCY.split(text, maxsplit=1)
    if after and (before in ("", "-") or not after[0]):
        text = before.rstrip() + after[0].lstrip()
    if text in _WORDS or text in _MISSING:
        return dict.fromkeys(_NUMBERS, _WORDS.get(text, nan))
    return {
        mark: float(re.sub(rf"[^0-9e+\-{mark}]", "", text).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    texts = (cell for cell in cells if isinstance(cell, str))
    found = (readings(text.strip(" %")) for text in texts if "." in text or "," in text)
    return {mark for reading in found if len(reading) == 1 for mark in reading}


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ")
    text = text.strip()
    whole = _WHOLE.fullmatch(text)
    return whole[1] if whole else text


def _needs_guard(text: str) -> bool:
    text = text.lstrip(GUARD)
    return is_formula(text) or is_remark(text) or is_grouped(text) or _tidy(text) != text
