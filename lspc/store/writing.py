"""Create, update and delete elements. Only the properties that differ are written."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lspc.grid import Network
from lspc.store.connection import Overtaken, Transaction
from lspc.store.kinds import BUS, GENERATOR, Kind, rows_of

_CREATE = {BUS: "create_buses", GENERATOR: "create_generators"}


def create(
    transaction: Transaction,
    kind: Kind,
    table: pd.DataFrame,
    buses: Mapping[str, str],
    *,
    stamped: bool,
) -> list[str]:
    """Create an element for each row, and give their addresses. ``buses`` maps ids to theirs.

    An element that is not ``stamped`` counts as added at the next refresh.
    """
    rows = []
    for row in rows_of(table):
        row |= kind.stamp(row) if stamped else {}
        ends = [buses[row.pop(end)] for end in kind.ends]
        rows.append({"ends": ends, "values": {k: v for k, v in row.items() if v is not None}})
    statement = _CREATE.get(kind, "create_study" if kind.is_node else "create_relationships")
    batches = transaction.run_each(statement, rows, kind=kind.name)
    elements = [element for batch in batches for element in batch["elements"]]
    if len(elements) != len(rows):
        raise Overtaken
    return elements


def update(
    transaction: Transaction,
    kind: Kind,
    stored: pd.DataFrame,
    wanted: pd.DataFrame,
    *,
    stamped: bool,
) -> None:
    """Give the stored elements the wanted values, row for row, and new stamps if ``stamped``."""
    keys = list(wanted.columns)
    old, new = stored[keys].to_numpy(dtype=object), wanted.to_numpy(dtype=object)
    dirty = (old != new).any(axis=1) | (stored["was"].notna().to_numpy() & stamped)
    rows = []
    for row, values in zip(rows_of(stored[dirty]), new[dirty].tolist(), strict=True):
        changed = {key: value for key, value in zip(keys, values, strict=True) if row[key] != value}
        stamp = kind.stamp(row | changed) if stamped else {}
        rows.append({"element": row["element"], "values": changed | stamp})
    transaction.run_each("set_nodes" if kind.is_node else "set_relationships", rows)


def delete(transaction: Transaction, kind: Kind, elements: Iterable[str]) -> None:
    statement = "delete_nodes" if kind.is_node else "delete_relationships"
    transaction.run_each(statement, list(elements))


def converge(
    transaction: Transaction,
    kind: Kind,
    stored: pd.DataFrame,
    wanted: pd.DataFrame,
    buses: Mapping[str, str],
    *,
    stamped: bool,
) -> pd.DataFrame:
    """Make the stored elements the wanted ones, and give them in the wanted order."""
    row_of = {repr(key): row for row, key in enumerate(stored[list(kind.ids)].to_numpy().tolist())}
    keys = wanted[list(kind.ids)].to_numpy().tolist()
    rows = pd.Index([row_of.get(repr(key), -1) for key in keys], dtype=int)
    kept = rows >= 0
    delete(transaction, kind, stored["element"].drop(rows[kept]))
    update(transaction, kind, stored.loc[rows[kept]], wanted[kept], stamped=stamped)
    result = stored.reindex(rows).reset_index(drop=True).assign(id=wanted["id"].to_numpy())
    result.loc[~kept, "element"] = create(transaction, kind, wanted[~kept], buses, stamped=stamped)
    return result


def label_islands(transaction: Transaction, buses: pd.DataFrame, network: Network) -> None:
    """Give each bus its ``component``, and its label Existing or Candidate, where they are wrong.

    The components come from the graph. They must be those of the grid that was read from it.
    """
    mislabelled = (buses["labelled_candidate"] != network.is_new) | (
        buses["labelled_existing"] == network.is_new
    )
    if not mislabelled.any() and _names_islands(buses["component"].tolist(), network):
        return
    found = transaction.run("components")
    component_of = {bus: island["component"] for island in found for bus in island["buses"]}
    components = [component_of.get(bus) for bus in buses["id"]]
    if not _names_islands(components, network):
        raise Overtaken
    rows = zip(buses["element"], components, network.is_new.tolist(), strict=True)
    wrong = mislabelled | (buses["component"] != np.array(components, dtype=object))
    transaction.run_each("label_buses", [row for row, bad in zip(rows, wrong, strict=True) if bad])


def _names_islands(components: list[object], network: Network) -> bool:
    """Whether each island has one name, which no other island has."""
    if set(map(type, components)) != {str}:
        return False
    pairs = set(zip(components, network.island.tolist(), strict=True))
    return len(pairs) == len(set(components)) == int(network.island.max()) + 1
