"""Each row's label says where it came from, so that a finding can name the place."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def located(table: pd.DataFrame, source: str, rows: Iterable[int | str]) -> pd.DataFrame:
    """Label each row with where it came from, so that a finding can name the place.

    ``rows`` are line numbers or ids. The labels survive filtering and ``pd.concat``.
    """
    labels = np.arange(rows.start, rows.stop, rows.step) if isinstance(rows, range) else rows
    places = pd.MultiIndex.from_product([[source], labels], names=["source", "row"])
    return table.set_axis(places)


def is_located(table: pd.DataFrame) -> bool:
    return bool(table.index.names == ["source", "row"])


def numbered(name: str, table: Any) -> pd.DataFrame:
    """The table, with its rows labelled by their number unless they are `located`."""
    table = pd.DataFrame(table)
    return table if is_located(table) else table.set_axis(pd.RangeIndex(len(table), name=name))


def place(table: pd.DataFrame, position: int) -> tuple[str, int | str | None]:
    """Where a row came from: a file and a line, a stored element, or a row of a DataFrame."""
    if not is_located(table):
        return f"{table.index.name}, row {table.index[position] + 1}", None
    source, row = table.index[position]
    return source, row if isinstance(row, str) else int(row)


def source_of(name: str, table: pd.DataFrame) -> str:
    """Where the table of this name came from."""
    return place(table, 0)[0] if is_located(table) and len(table) else name


def short(source: str) -> str:
    """A source's name in a note, which is stored with the grid and so holds no folder."""
    return Path(source).name
