"""Figures as rows of text, with bars or shades beside them.

Unlike a drawn chart, these wrap on a phone, break across printed pages, and need no pointer.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.report import style
from lspc.report.text import number


class Cell(NamedTuple):
    text: str
    is_number: bool = False
    #: A colour for its background, or for the key in a head.
    colour: str = ""


class Bar(NamedTuple):
    """In per cent of the room."""

    left: float
    width: float
    colour: str


class Row(NamedTuple):
    cells: list[Cell]
    bars: Sequence[Bar] = ()
    #: That of the candidate or the line that it chooses.
    id: str = ""


class Listing(NamedTuple):
    heads: list[Cell]
    rows: list[Row]
    #: Whether a row chooses a line as it is in service, even where that is a candidate too.
    of_lines: bool = False


def listing(table: pd.DataFrame, missing: str = "") -> Listing:
    """``missing`` stands for a number that is."""
    are_numbers = [dtype.kind in "iuf" for dtype in table.dtypes]

    def cell(value: Any, is_number: bool) -> Cell:
        if pd.isna(value):
            return Cell(missing * is_number, is_number)
        return Cell(number(round(value, 6)) if is_number else str(value), is_number)

    rows = [Row(list(map(cell, row, are_numbers))) for row in table.to_numpy(dtype=object)]
    return Listing(list(map(Cell, map(str, table.columns), are_numbers)), rows)


def with_bars(
    table: pd.DataFrame, colours: Mapping[str, str], ids: Sequence[str] = (), missing: str = ""
) -> Listing:
    """Under each row's name, a bar for each of the columns that have ``colours``, to one scale."""
    heads, rows, _ = listing(table, missing)
    values = table[[*colours]].astype(float).fillna(0).to_numpy()
    low, high = values.min(initial=0), values.max(initial=0)
    lefts, widths = (
        100 * own / (high - low or 1) for own in (values.clip(max=0) - low, abs(values))
    )
    return Listing(
        [head._replace(colour=colours.get(head.text, "")) for head in heads],
        [
            Row(row.cells, list(map(Bar, left.round(2), width.round(2), colours.values())), id)
            for row, left, width, id in zip(
                rows, lefts, widths, ids or [""] * len(rows), strict=True
            )
        ],
    )


def ranking(table: pd.DataFrame, colours: Mapping[str, str]) -> Listing:
    """`with_bars`, of lines by their ids."""
    return with_bars(table, colours, table.iloc[:, 0].tolist())._replace(of_lines=True)


def shaded(table: pd.DataFrame, ids: Sequence[str]) -> Listing:
    """Green for a gain and red for a loss, as deep as it is large. The figures are cut short."""
    values = table.iloc[:, 1:].to_numpy(dtype=float)
    depths = np.rint(130 * np.abs(values) / np.abs(values).max()).astype(int)

    def cell(value: float, depth: int) -> Cell:
        return Cell(_in_brief(value), True, f"{style.GREEN if value > 0 else style.RED}{depth:02x}")

    rows = zip(table.iloc[:, 0], values, depths, ids, strict=True)
    return Listing(
        listing(table[:0]).heads,
        [Row([Cell(name), *map(cell, own, deep)], id=id) for name, own, deep, id in rows],
    )


def _in_brief(value: float) -> str:
    """
    >>> [_in_brief(value) for value in (-1234567, 950, 0)]
    ['-1.23M', '950', '0']
    """
    thousands = sum(abs(value) >= 999.5 * 1000**power for power in range(3))
    return number(round(value, 6) / 1000**thousands, 3) + ("", "k", "M", "bn")[thousands]
