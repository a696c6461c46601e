"""Projects in the graph: a node for each, with relationships for its rules.

``queries/internal/study.cypher`` reads those as the lists ``requires`` and ``exclusive``. A project
that only a candidate or another project names has a node too, which is marked ``implied``.
"""

from collections.abc import Iterable

import pandas as pd

from lspc.grid.cells import names_in
from lspc.store import writing
from lspc.store.connection import Transaction
from lspc.store.kinds import PROJECT, rows_of, storable

_LISTS = ("requires", "exclusive")
_VALUES = [*PROJECT.inputs, *PROJECT.texts]


def elements(stated: pd.DataFrame, bundles: Iterable[object]) -> pd.DataFrame:
    """From a table of projects under their properties' names, and the cells of ``project``."""
    names = [name for name in bundles if isinstance(name, str) and name]
    names += names_in(";".join(cell for cell in stated["requires"] if isinstance(cell, str)))
    more = [name for name in dict.fromkeys(names) if name not in set(stated["id"])]
    rows = [*rows_of(stated[["id", *_VALUES]]), *({"id": name, "implied": True} for name in more)]
    table = pd.DataFrame(rows, columns=["id", *_VALUES, "implied"], dtype=object)
    return storable(table.assign(position=range(len(table))))


def stated(stored: pd.DataFrame) -> pd.DataFrame:
    """The nodes that are rows of the table: an implied one becomes so once it says something."""
    return stored[stored["implied"].isna() | stored[_VALUES].notna().any(axis=1)]


def converge(
    transaction: Transaction, stored: pd.DataFrame, wanted: pd.DataFrame, *, stamped: bool
) -> None:
    """Make the stored projects and their relationships the wanted ones."""
    if stored.empty and wanted.empty:
        return
    nodes = writing.converge(transaction, PROJECT, stored, wanted, {}, stamped=stamped)
    address = dict(zip(nodes["id"], nodes["element"], strict=True))
    rows = []
    for row in rows_of(wanted):
        requires, sets = (names_in(str(row[key] or "")) for key in _LISTS)
        required = [address[name] for name in requires if name in address]
        rows.append({"element": address[row["id"]], "requires": required, "sets": sets})
    transaction.run("link_projects", rows=rows)
