"""Decide from a grid's stored content whether its bounds hold, and recompute them if not.

The grid's node keeps a digest of the bounds together with all that they depend on. So an edit to
either is noticed, however it was made, while one that cannot move a bound costs no recomputation.
"""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Bools
from lspc.bounds import Bounds, PairBound, compute_bounds
from lspc.bounds.records import OF_A_CORRIDOR, OF_A_PAIR, SecureBound, columns
from lspc.errors import InputError
from lspc.grid.digest import digest_of
from lspc.store import labels, writing
from lspc.store.connection import Overtaken, Transaction
from lspc.store.derived import write_back
from lspc.store.history import Author, Change
from lspc.store.kinds import BOUND, BUS, CANDIDATE, EXISTING, KINDS, Kind, storable
from lspc.store.loading import withdraw_bounds
from lspc.store.shortcut import VERSION
from lspc.store.snapshot import Snapshot, lock, read, table_of
from lspc.store.tables import Assembled, assemble

#: All that may be stored. With no security rule, what it would add is removed.
_CORRIDOR, _PAIR = columns(OF_A_CORRIDOR, True), columns(OF_A_PAIR, True)
_MOST_PROBLEMS_KEPT = 50


@dataclass(frozen=True)
class Fresh:
    """A stored grid just after a refresh. ``digest`` is what a plan for it must keep."""

    bounds: Bounds
    change: Change
    digest: str
    warnings: list[str]
    pair: PairBound | None = None


class Request(NamedTuple):
    """What is asked of a refresh. None leaves things as they are."""

    method: str | None = None
    pair: tuple[str, str] | None = None
    any_pair: bool | None = None
    #: Who made the edits that it will find.
    author: Author = Author()


def refresh_or_mark(transaction: Transaction, request: Request) -> Fresh | InputError:
    """Refresh a grid, or mark it invalid. The error is returned, so that the mark is committed."""
    snapshot, (method, pair, any_pair, author) = read(lock(transaction)), request
    if any_pair and (method or snapshot.header.get("method")) != "exact":
        raise InputError("the bounds of any pair are those of one method: give --method exact")
    if any_pair is not None:
        snapshot.header.update(any_pair=any_pair or None)
    try:
        stored = assemble(snapshot)
    except InputError as error:
        return _mark_invalid(snapshot, error)
    try:
        bounds = _bounds(snapshot, stored, method)
        pairs = _pairs(snapshot, bounds)
    except InputError as error:
        if method not in (None, snapshot.header.get("method")):
            raise  # the fault may be that method's alone
        return _mark_invalid(snapshot, error)
    answer = None
    if pair is not None:
        answer, pairs = _keep_pair(snapshot, bounds, pairs, *pair)
    return _store(snapshot, stored, bounds, pairs, author, answer)


def refresh_or_fail(snapshot: Snapshot, author: Author) -> Fresh:
    """Refresh a grid after an edit, which an `InputError` then rolls back."""
    stored = assemble(snapshot)
    bounds = _bounds(snapshot, stored, None)
    return _store(snapshot, stored, bounds, _pairs(snapshot, bounds), author)


def _bounds(snapshot: Snapshot, stored: Assembled, method: str | None) -> Bounds:
    grid, header = stored.grid, snapshot.header
    method = str(header.get("method", "exact")) if method is None else method
    parts = [
        snapshot.elements[kind][["id", *_CORRIDOR]].set_axis(rows)[_holds_a_bound(stored, kind)]
        for kind, rows in stored.rows.items()
    ]
    kept = pd.concat(parts).sort_index()
    if header.get("bounds_digest") == _digest(stored.network.fingerprint, method, kept[_CORRIDOR]):
        return Bounds.from_table(grid, method, kept)
    return compute_bounds(grid, method)


def _holds_a_bound(stored: Assembled, kind: Kind) -> Bools:
    """A corridor's is on its CANDIDATE, or on its EXISTING if it can only be replaced."""
    rows, network = stored.rows[kind], stored.network
    is_offered = network.max_new[rows] > 0
    return is_offered if kind is CANDIDATE else np.isin(rows, network.bounded) & ~is_offered


def _pairs(snapshot: Snapshot, bounds: Bounds) -> pd.DataFrame:
    """The values of each BOUND."""
    kept = snapshot.elements[BOUND]
    if snapshot.header.get("pairs_digest") == _pairs_digest(snapshot, bounds, kept):
        return kept[_PAIR]
    found = map(bounds.between, kept["from_bus"], kept["to_bus"])
    return pd.DataFrame([_values(pair) for pair in found], columns=_PAIR, dtype=object)


def _keep_pair(
    snapshot: Snapshot, bounds: Bounds, pairs: pd.DataFrame, a: str, b: str
) -> tuple[PairBound, pd.DataFrame]:
    """The bound of two buses, and the values of each BOUND once it is one of them."""
    kept, buses = snapshot.elements[BOUND], snapshot.elements[BUS]
    for row, ends in enumerate(zip(kept["from_bus"], kept["to_bus"], strict=True)):
        if set(ends) == {a, b}:
            has_outages = bounds.grid.has_outages
            values = pairs.iloc[row][columns(OF_A_PAIR, has_outages)]
            return (SecureBound if has_outages else PairBound)(a, b, *values), pairs
    answer = bounds.between(a, b)
    [element] = writing.create(
        snapshot.header.transaction,
        BOUND,
        pd.DataFrame({"from_bus": [a], "to_bus": [b]}),
        dict(zip(buses["id"], buses["element"], strict=True)),
        stamped=False,
    )
    added = [element, [None, None], "", a, b, *[None] * len(_PAIR)]
    snapshot.elements[BOUND] = table_of(BOUND, [*kept.to_numpy().tolist(), added])
    values = [*pairs.to_numpy().tolist(), _values(answer)]
    return answer, pd.DataFrame(values, columns=_PAIR, dtype=object)


def _store(
    snapshot: Snapshot,
    stored: Assembled,
    bounds: Bounds,
    pairs: pd.DataFrame,
    author: Author,
    answer: PairBound | None = None,
) -> Fresh:
    network, digest = stored.network, digest_of(stored.grid)
    values = storable(bounds.corridors.reindex(columns=_CORRIDOR))
    lines = {}
    for kind, rows in stored.rows.items():
        cells, holds = (
            snapshot.elements[kind][_CORRIDOR].to_numpy(copy=True),
            _holds_a_bound(stored, kind),
        )
        # On a line that has never had a bound, a property of one of those names is the user's own.
        cells[snapshot.elements[kind]["theta_bar"].notna() | (kind is not EXISTING)] = None
        cells[holds] = values.to_numpy()[np.searchsorted(network.bounded, rows[holds])]
        lines[kind] = pd.DataFrame(cells, columns=_CORRIDOR, dtype=object)
    ends = snapshot.elements[BOUND][["from_bus", "to_bus"]]
    warnings = snapshot.warnings(stored.grid)[:_MOST_PROBLEMS_KEPT]
    change = write_back(
        snapshot,
        stored,
        lines | {BOUND: pairs},
        author,
        method=bounds.method,
        digest=digest,
        warnings=warnings or None,
        bounds_digest=_digest(bounds.fingerprint, bounds.method, values),
        pairs_digest=_pairs_digest(snapshot, bounds, pd.concat([ends, pairs], axis=1)),
    )
    labels.converge(snapshot.header, network)
    return Fresh(bounds, change, digest, warnings, answer)


def _mark_invalid(snapshot: Snapshot, error: InputError) -> InputError:
    header = snapshot.header
    problems = [str(finding) for finding in error.findings[:_MOST_PROBLEMS_KEPT]]
    if header.get("problems") != problems:
        # A read is no snapshot: it may have caught half of a sound edit.
        again = read(header)
        if not all(again.elements[kind].equals(snapshot.elements[kind]) for kind in KINDS):
            raise Overtaken
    withdraw_bounds(header, "invalid", problems)
    return error


def _values(pair: PairBound) -> list[Any]:
    return [getattr(pair, name, None) for name in _PAIR]


def _digest(fingerprint: str, method: str, values: pd.DataFrame) -> str:
    content = [VERSION, fingerprint, method, values.to_numpy(dtype=object).tolist()]
    return sha256(repr(content).encode()).hexdigest()


def _pairs_digest(snapshot: Snapshot, bounds: Bounds, pairs: pd.DataFrame) -> str:
    """Buses count by position, as in the fingerprint, and the pairs in no particular order."""
    place = pd.Index(snapshot.elements[BUS]["id"], dtype=object).get_indexer
    ends = (place(pairs[end]).tolist() for end in ("from_bus", "to_bus"))
    rows = sorted(map(repr, zip(*ends, pairs[_PAIR].to_numpy().tolist(), strict=True)))
    return _digest(bounds.fingerprint, bounds.method, pd.DataFrame(rows))
