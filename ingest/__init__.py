"""Files and other tools' objects in, a `Grid` out; and a `Grid` back into tables."""

from lspc.grid.plausibility import review
from lspc.ingest.reading import add_candidates, read_candidates, read_grid
from lspc.ingest.tables.writing import write_csv, write_grid, write_template

__all__ = [
    "add_candidates",
    "read_candidates",
    "read_grid",
    "review",
    "write_csv",
    "write_grid",
    "write_template",
]
