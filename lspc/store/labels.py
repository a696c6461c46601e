"""Labels in the graph, from which ``queries/pair.cypher`` works out the bound of any two buses.

A ``Label`` has a bus's hubs, and an ``Island`` its ways to other islands. Each *view* of the grid,
of which there is one unless lines can leave, has its own. They name their grid in ``of_grid``,
which keeps them out of the freshness check. They hold while the grid is fresh, at their revision.
"""

from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from typing import Any, cast

import numpy as np

from lspc.bounds.hubs import Hierarchy
from lspc.bounds.leaving import Leaving
from lspc.bounds.longest import Exact
from lspc.bounds.passages import Island, islands_of
from lspc.bounds.result import DEFAULT_WORK_LIMIT
from lspc.grid import Network
from lspc.store.kinds import UNSET
from lspc.store.shortcut import VERSION
from lspc.store.snapshot import Header

_BATCH = 2000
_KEPT = ("labels_revision", "labels_digest", "labels_count", "labels_views")


def are_wanted(header: Header) -> bool:
    """They give the bounds of one method only."""
    return header.get("any_pair") is True and header.get("method") == "exact"


def converge(header: Header, network: Network) -> None:
    """Make them those of this network, which the grid has at its present revision."""
    transaction = header.transaction
    if not are_wanted(header):
        if any(map(header.get, _KEPT)):
            _write(header, iter(()))
            header.update(**dict.fromkeys(_KEPT))
        return
    digest = _digest(VERSION, network.fingerprint, network.bus_ids.tolist())
    [(count,)] = transaction.run("count_labels")
    if (digest, count) != (header.get("labels_digest"), header.get("labels_count")):
        views = Leaving(network, Exact, DEFAULT_WORK_LIMIT).outermost()
        count = _write(header, _nodes(network, [cast(Exact, method) for method, _ in views]))
        is_real = [mark for _, mark in views]
        header.update(labels_digest=digest, labels_count=count, labels_views=is_real)
    header.update(labels_revision=header.get("revision"))


def _write(header: Header, nodes: Iterator[tuple[str, dict[str, Any]]]) -> int:
    """Only those that differ. Gives how many there are."""
    transaction, count = header.transaction, 0
    found = transaction.run("read_labels")[0][0]
    stored = {repr(key): (element, digest) for element, digest, *key in found}
    unused = {element for element, *_ in found}
    while batch := list(islice(nodes, _BATCH)):
        rows, count = [], count + len(batch)
        for kind, values in batch:
            element, was = stored.get(repr([kind, values["view"], values["id"]]), (None, None))
            unused.discard(element)
            if was != (digest := _digest(*values.values())):
                plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in values.items()}
                rows.append([element, kind, plain | {"digest": digest}])
        transaction.run_each("create_labels", [row[1:] for row in rows if not row[0]])
        changed = [{"element": element, "values": values} for element, _, values in rows if element]
        transaction.run_each("set_nodes", changed)
    transaction.run_each("delete_nodes", list(unused))
    return count


def _nodes(network: Network, views: list[Exact]) -> Iterator[tuple[str, dict[str, Any]]]:
    hierarchy, ids = Hierarchy(network), network.bus_ids
    for view, method in enumerate(views):
        island = method.network.island
        # An island goes by its first bus.
        names = ids[np.unique(island, return_index=True)[1]]
        alone = dict.fromkeys(range(network.size))
        for bus, hubs, distances in hierarchy.labels(method.existing):
            del alone[bus]
            own = {"island": names[island[bus]], "hubs": hubs, "distances": distances}
            yield "Label", {"view": view, "id": ids[bus]} | own
        for bus in alone:
            own = {"island": names[island[bus]], "hubs": [], "distances": []}
            yield "Label", {"view": view, "id": ids[bus]} | own
        for number, found in islands_of(method).items():
            yield "Island", {"view": view, "id": names[number]} | _ways(found, names, ids)


def _ways(island: Island, names: np.ndarray, ids: np.ndarray) -> dict[str, list[Any]]:
    """Lists with an item for each exit and entry that some path joins."""
    rows = [
        (names[other], ids[island.exits[at]], ids[entries[to]], min(float(length), UNSET), rule)
        for other, (entries, lengths, rule) in island.passages.items()
        for (at, to), length in np.ndenumerate(lengths)
        if length > -np.inf
    ]
    keys = ("islands", "exits", "entries", "lengths", "rules")
    columns = {key: [row[at] for row in rows] for at, key in enumerate(keys)}
    return {"chain": names[island.chain].tolist()} | columns


def _digest(*values: Any) -> str:
    content = [value.tobytes() if isinstance(value, np.ndarray) else value for value in values]
    return sha256(repr(content).encode()).hexdigest()[:20]
