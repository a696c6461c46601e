"""Names for the array types that the algorithms pass around."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Of circuits and units. They are `Floats` where some unit is divisible, and else `Ints`.
Counts = NDArray[Any]


def key_of(counts: Counts) -> bytes:
    """The same for all that are equal."""
    return (counts + 0.0).tobytes()


def numbers(table: pd.DataFrame, *columns: str) -> Floats:
    """A row for each of these columns. For a small table it is far quicker than pandas's way."""
    return np.array([table[name].to_numpy() for name in columns], dtype=float)


def stacked(tables: list[pd.DataFrame], *columns: str) -> Floats:
    """The `numbers` of one table after another."""
    return np.hstack([numbers(table, *columns) for table in tables])
