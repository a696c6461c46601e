"""Write back all that is derived from a grid: weights, bounds, islands, positions and stamps."""

from datetime import UTC, datetime
from typing import Any

import pandas as pd

from lspc.grid.versions import format_version
from lspc.store import history, writing
from lspc.store.connection import Overtaken
from lspc.store.kinds import BUS, GRID, KINDS, KINDS_OF, SERIES, STUDY, Elements, storable
from lspc.store.snapshot import Snapshot, in_order, is_unchanged
from lspc.store.tables import Assembled

# The kinds whose elements are rows of one table, and so share one order.
_ORDERED_TOGETHER = [kinds[::-1] for kinds in KINDS_OF.values()] + [(k,) for k in SERIES.values()]


def write_back(
    snapshot: Snapshot,
    stored: Assembled,
    bounds: Elements,
    author: history.Author,
    **header_values: Any,
) -> history.Change:
    """Store the values that differ. ``bounds`` has a row for each line and each BOUND.

    Raises `Overtaken` if the graph no longer holds what the snapshot does.
    """
    header, transaction = snapshot.header, snapshot.header.transaction
    network, statements = stored.network, transaction.statements
    derived = _positions(snapshot.elements)
    for kind, rows in stored.rows.items():
        derived[kind]["weight"] = storable(pd.DataFrame(network.weight[rows]))[0]
    for kind, table in bounds.items():
        derived[kind] = pd.concat([derived[kind], table], axis=1) if kind in derived else table
    change = history.describe(snapshot, derived, header_values["method"])
    for kind, table in derived.items():
        writing.update(transaction, kind, snapshot.elements[kind], table, stamped=True)
    writing.label_islands(transaction, snapshot.elements[BUS], network)
    header.update(
        **header_values,
        **GRID.stamp(header.properties | {"id": header_values["method"]}),
        **{key: names for kind in (GRID, *KINDS) for key, names in kind.stamped.items()},
        watched_labels=[kind.name for kind in STUDY],
        seen_count=1 + sum(map(len, snapshot.elements.values())),
        seen_names=history.names_to_keep(snapshot.elements, network.is_new.tolist()),
        format_version=format_version(stored.grid),
        status="computed",
        problems=None,
        revision=change.revision,
        **({"computed_at": datetime.now(UTC)} if change else {}),
    )
    if change:
        history.record(header, change, author)
    # The stamps say what was read, so an edit that was committed since then fails this check.
    # One that is committed later still fails every check that follows.
    if transaction.statements > statements and not is_unchanged(transaction):
        raise Overtaken
    return change


def _positions(elements: Elements) -> Elements:
    """Each element's position. Those that have none are numbered in the order that they have."""
    positions = {}
    for kinds in _ORDERED_TOGETHER:
        table = pd.concat([elements[kind][["id", "position"]] for kind in kinds])
        places = table["position"].tolist()
        taken = [place for place in places if type(place) is int]
        if len(taken) < len(places):
            for place, row in enumerate(in_order(table)[len(taken) :], max(taken, default=-1) + 1):
                places[row] = place
        for kind in kinds:
            count = len(elements[kind])
            positions[kind] = pd.DataFrame({"position": places[:count]}, dtype=object)
            places = places[count:]
    return positions
