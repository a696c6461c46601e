"""Whole columns that need no care, found without a look at each cell in Python.

Each test here may say no to a column that is in fact clean. Then it is read cell by cell, with the
same result.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from lspc.arrays import Floats
from lspc.ingest.spreadsheets.blocks import Column

_DIGITS = b"0123456789eE+-\n"
_LETTERS = bytes(set(range(33, 127)) - set(b".,'")) + b"\n"
_EMPTY = re.compile(r"\n(?=\n)")
# A guard, padding, or a number whose marks may have to go.
_UNTIDY = re.compile(r"\n(?:[\s'](?<!\n)|-?[0-9]+[.,'\s](?<!\n)[0-9.,' \t]*\n)|[^\S\n]\n")
_ASIDE = re.compile(r"\n\s*(?:#|grand |sub|total|sum|(?:[^ \n]* ){3})", re.IGNORECASE)


class Numbers(NamedTuple):
    """A column of plain numbers and empty cells, and its decimal mark, if it has one."""

    values: Floats
    mark: str


def numbers(column: Sequence[Any]) -> Numbers | None:
    """The column, if it has no grouping, unit, word or mistake."""
    if (text := _joined(column)) is None:
        return None
    first = text[: text.find("\n", 1)]
    if len(column) > 1 and text == first * len(column) + "\n":
        one = numbers([first[1:]])
        return one and one._replace(values=one.values.repeat(len(column)))
    marks = text.encode().translate(None, _DIGITS)
    mark = marks[:1].decode()
    if mark not in ".," or marks.strip(marks[:1]):
        return None
    if "\n\n" in text:
        text = _EMPTY.sub("\nnan", text)
    with suppress(ValueError):  # As one row, which numpy parses with no call back into Python.
        row = text.replace(",", ".").replace("\n", " ")
        kind = float if mark or any(map(row.__contains__, "eEn")) else np.int64  # That is quicker.
        values = np.loadtxt([row], kind, ndmin=1) if len(column) else np.empty(0)
        return Numbers(values.astype(float, copy=False), mark)
    return None


def are_labels(column: Sequence[Any]) -> bool:
    """Whether each cell is an id or a name just as it stands."""
    text = _joined(column)
    if text is None:
        return False
    return not text.encode().translate(None, _LETTERS) or not _UNTIDY.search(text)


def are_data(first_cells: Sequence[Any]) -> bool:
    """Whether no row that starts with one of these can be a comment, a total or a footnote."""
    text = (_joined(first_cells) or "\n".join(["", *first_cells])).casefold()
    if any(map(text.__contains__, " \t\v\f\x1c\x1d\x1e\x1f")) or not text.isascii():
        return not _ASIDE.search(text)
    return not any(start in text for start in ("\n#", "\nsu", "\ntotal"))


def _joined(column: Sequence[Any]) -> str | None:
    """The cells, each between two line breaks, if all are one line of ASCII text."""
    if isinstance(column, Column):
        return column.text if column.text.isascii() else None
    try:
        text = "\n" + "\n".join(column) + "\n"
    except TypeError:
        return None
    return text if text.isascii() and text.count("\n") == len(column) + 1 else None
