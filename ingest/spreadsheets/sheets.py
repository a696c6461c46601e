"""A CSV file as rows of cells, each row with its line number."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from lspc.errors import Finding, InputError
from lspc.ingest import limits
from lspc.ingest.spreadsheets.blocks import block_of

Row = tuple[int, Sequence[object]]

#: The header is looked for in this many rows that are not empty.
HEADER_ROWS = 50
_SEPARATORS = ",;\t| "


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty. An empty cell is ``""``. A workbook has no ``separator``."""

    source: str
    rows: Sequence[Row]
    separator: str | None = None


@dataclass(frozen=True)
class Unusable:
    """A cell of a workbook that holds neither text nor a number. It matters only if it is read."""

    shown: str
    reason: str
    #: A date may still name an operating point.
    is_date: bool = False

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class Percentage:
    """A cell of a workbook that shows 5% and holds 0.05."""

    fraction: float

    def __str__(self) -> str:
        return f"{self.fraction * 100:g}%"


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def csv_sheet(path: Path, text: str, score: Callable[[Sequence[object]], int]) -> Sheet:
    """Split the text at the separator that gives the row with the best ``score`` as a header."""
    if max(text.count("\n"), text.count("\r")) > limits.MOST_ROWS:
        raise InputError(limits.past_limit(limits.MOST_ROWS, "rows", str(path)))
    start = text[:200_000]

    def merit(separator: str) -> int:
        best = 0
        with suppress(InputError):
            for _, cells in islice(_rows(path, start, separator), HEADER_ROWS):
                best = max(best, score(cells))
        return best

    # A header of several words, such as "From Bus", also matches when split at its spaces.
    separator = max(_SEPARATORS, key=lambda mark: min(merit(mark), 2))
    if text.count(separator) > limits.MOST_CELLS:
        raise InputError(limits.past_limit(limits.MOST_CELLS, "cells", str(path)))
    return Sheet(
        str(path), block_of(text, separator) or list(_rows(path, text, separator)), separator
    )


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    if separator != " " and '" ' in text:
        # Spaces between a closing quote and the separator are padding, though csv refuses them.
        edge = re.escape(separator)
        text = re.sub(
            rf'((?:^|{edge}) *+"(?:[^"\n]|"")*+") +(?={edge}|\r?$)', r"\1", text, flags=re.M
        )
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        message = f"a quotation mark is unmatched, or a cell is too long ({error})"
        raise InputError(Finding(message, str(path), line)) from None
