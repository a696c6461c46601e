"""Every table, column and setting of a case, each declared once.

The readers, `Grid`, the template, the export, the graph and its freshness check all follow from
this. It imports no library, so that the command line can be built from it at no cost.
"""

from lspc.schema.records import FLAGS, Column, Need, Series, Setting, Table
from lspc.schema.settings import SETTINGS, Settings
from lspc.schema.tables import (
    COLUMNS,
    FACTORED,
    FREE_ANGLE_DEG,
    HOURS_A_YEAR,
    MOST_CIRCUITS,
    MOST_SERIES_CELLS,
    PLAN,
    POINT,
    SERIES,
    TABLES,
)

__all__ = [
    "COLUMNS",
    "FACTORED",
    "FLAGS",
    "FREE_ANGLE_DEG",
    "HOURS_A_YEAR",
    "MOST_CIRCUITS",
    "MOST_SERIES_CELLS",
    "PLAN",
    "POINT",
    "SERIES",
    "SETTINGS",
    "TABLES",
    "Column",
    "Need",
    "Series",
    "Setting",
    "Settings",
    "Table",
]
