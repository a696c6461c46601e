"""What changed since the bounds were last computed, and the record that is kept of it."""

import getpass
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from typing import Any, NamedTuple

import pandas as pd

from lspc.store.kinds import (
    BOUND,
    BOUNDS,
    BUS,
    CANDIDATE,
    EXISTING,
    GRID,
    KINDS,
    UNSET,
    Elements,
    Kind,
    rows_of,
)
from lspc.store.snapshot import Header, Snapshot

HISTORY_LIMIT = 100
_MOST_LINES_KEPT = 50
_LOADED = "loaded"
_MOVED = ["id", "from_bus", "to_bus", *(when + key for key in BOUNDS for when in ("old_", ""))]


@dataclass(frozen=True, eq=False)
class Change:
    """What a refresh or an edit found and did. It is false if that was nothing.

    ``changed`` has a line for each edit since the last refresh, by whatever means it was made.
    ``moved`` has a row for each bound that is new or different, in radians: ``id`` (None for a
    pair), ``from_bus``, ``to_bus``, ``old_theta_bar``, ``theta_bar``, ``old_big_m`` and ``big_m``.
    Bounds under outages add the same four with ``_n1``.
    """

    grid: str
    revision: int
    changed: tuple[str, ...]
    moved: pd.DataFrame

    def __bool__(self) -> bool:
        return bool(self.changed) or not self.moved.empty

    def __str__(self) -> str:
        if not self:
            return "nothing changed"
        edits = list(self.changed[:3])
        if more := len(self.changed) - len(edits):
            edits.append(f"{more:,} more")
        bounds = f"{len(self.moved):,} bound{'' if len(self.moved) == 1 else 's'} moved"
        return f"revision {self.revision}: {'; '.join([*edits, bounds])}"


class Author(NamedTuple):
    """Who makes a change through lspc, and the edits by others that the grid had by then."""

    name: str | None = None
    found: tuple[str, ...] = ()


def user() -> str | None:
    """``LSPC_USER``, or else the login on this machine."""
    with suppress(KeyError, OSError):
        return os.environ.get("LSPC_USER") or getpass.getuser()
    return None


def author_of_an_edit(snapshot: Snapshot) -> Author:
    """Before the edit is made."""
    return Author(user(), tuple(_changes(snapshot, str(snapshot.header.get("method")))))


def note_load(header: Header, lines: list[str]) -> None:
    """For the next refresh to record, with what any earlier load since the last one changed."""
    earlier = header.get("loaded_changes", [])
    header.update(
        loaded_by=user(),
        loaded_changes=[*earlier, *lines][:_MOST_LINES_KEPT] or None,
        loaded_count=header.count("loaded_count", 0) + len(lines) or None,
    )


def replaced(header: Header, settings: dict[str, Any], old: Elements, new: Elements) -> list[str]:
    """What a load changes in a grid that was there."""
    lines = _differences(dict.fromkeys(settings) | header.properties, settings, list(settings))
    for kind, table in new.items():
        keys = [k for k in (*kind.ends, *kind.inputs, *kind.texts, *kind.series) if k in table]
        was = {str(row["id"]): row for row in rows_of(old[kind][["id", *keys]])}
        for row in rows_of(table[["id", *keys]]):
            name, before = f"{kind.name} {row['id']!r}", was.pop(row["id"], None)
            if before is None:
                lines.append(f"{name} added")
            elif before != row and kind.series:
                lines.append(f"{name} changed")
            elif before != row:
                lines.append(f"{name}: {', '.join(_differences(before, row, keys))}")
        lines += [f"{kind.name} {id!r} deleted" for id in was]
    return lines


def describe(snapshot: Snapshot, derived: Elements, method: str) -> Change:
    """Compare a stored grid with its stamps, and its stamped bounds with the derived ones."""
    header = snapshot.header
    changed = _changes(snapshot, method)
    if header.get("status") == "invalid":
        changed.append("valid again")
    moved = [
        row
        for kind in (CANDIDATE, EXISTING, BOUND)
        for row in _moved(header, kind, snapshot.elements[kind], derived[kind])
    ]
    revision = header.count("revision", 0) + bool(changed or moved)
    return Change(header.transaction.grid, revision, tuple(changed), _table(moved))


def no_change(grid: str, revision: int) -> Change:
    return Change(grid, revision, (), _table([]))


def _table(moved: list[list[Any]]) -> pd.DataFrame:
    table = pd.DataFrame(moved, columns=_MOVED, dtype=object)
    table = table.astype(dict.fromkeys(_MOVED[3:], float))
    return table[_MOVED[:-4]] if table[_MOVED[-4:]].isna().all(axis=None) else table


def record(header: Header, change: Change, author: Author) -> None:
    """Add to the grid's history, and forget what is beyond its limit."""
    moved = change.moved[:_MOST_LINES_KEPT].astype(object)
    unlisted = max(header.count("loaded_count", 0) - _MOST_LINES_KEPT, 0)
    if change.changed[:1] == (_LOADED,):
        author = Author(header.get("loaded_by"))
    found = [line for line in change.changed if line in author.found]
    header.transaction.run(
        "record_history",
        keep=header.count("history_limit", HISTORY_LIMIT),
        record={
            "revision": change.revision,
            "at": datetime.now(UTC),
            "method": header.get("method"),
            "changed": change.changed[:_MOST_LINES_KEPT],
            "changed_count": len(change.changed) + unlisted,
            "by": author.name,
            "found": found[:_MOST_LINES_KEPT] or None,
            "moved": [_move_line(row) for row in rows_of(moved.where(moved.notna(), None))],
            "moved_count": len(change.moved),
        },
    )
    header.update(loaded_by=None, loaded_changes=None, loaded_count=None)


def names_to_keep(elements: Elements, is_new: list[bool]) -> list[str]:
    """A deleted element takes its stamp with it, so the grid lists those that come and go."""
    new_buses = elements[BUS]["id"][is_new]
    return [*_names(CANDIDATE, elements[CANDIDATE]["id"]), *_names(BUS, new_buses)]


def _changes(snapshot: Snapshot, method: str) -> list[str]:
    if snapshot.header.get("seen_count") is None:
        return [_LOADED, *map(str, snapshot.header.get("loaded_changes", []))]
    return list(_edits(snapshot, method))


def _edits(snapshot: Snapshot, method: str) -> Iterator[str]:
    header = snapshot.header
    if was := _stamped(header, GRID, [header.get("seen_ids"), header.get("seen")]):
        now = header.properties | {"method": method}
        yield from _differences(
            was | {"method": was["id"]}, now, ["method", *GRID.inputs, *GRID.texts]
        )
    intact = header.get("status") == "computed"
    known, renamed = 1, set()  # the Grid node counts as one
    for kind in KINDS:
        table = snapshot.elements[kind]
        known += int(table["was"].isna().sum())
        for row in rows_of(table[table["was"].notna()]):
            was = _stamped(header, kind, row["was"])
            known += was is not None
            name = f"{kind.name} {row['id']!r}"
            if was is None and kind is not BOUND:
                yield f"{name} added"
            elif was is not None:
                renamed.add(f"{kind.name} {was['id']!r}")
                if kind.series:
                    yield f"{name} changed"
                elif edits := ", ".join(
                    _differences(was, row, [*kind.ids, *kind.inputs, *kind.texts])
                ):
                    yield f"{name}: {edits}"
                elif intact and _differences(was, row, list(kind.results)):
                    yield f"{name}: a derived value was edited by hand, and is restored"
    if (deleted := header.count("seen_count", 0) - known) > 0:
        yield from _deletions(snapshot, deleted, renamed)


def _deletions(snapshot: Snapshot, count: int, renamed: set[str]) -> Iterator[str]:
    present = {name for k in (BUS, CANDIDATE) for name in _names(k, snapshot.elements[k]["id"])}
    present |= renamed
    named = [name for name in snapshot.header.get("seen_names", []) if name not in present]
    yield from (f"{name} deleted" for name in named)
    if (rest := count - len(named)) > 0:
        yield f"{rest:,} {'other ' * bool(named)}element{'s' * (rest > 1)} deleted"


def _moved(
    header: Header, kind: Kind, stored: pd.DataFrame, derived: pd.DataFrame
) -> Iterator[list[Any]]:
    may_move = stored[["was", "theta_bar"]].notna().any(axis=1) | derived["theta_bar"].notna()
    for row, new in zip(rows_of(stored[may_move]), rows_of(derived[may_move]), strict=True):
        old = row if row["was"] is None else _stamped(header, kind, row["was"])
        if old is None and kind is BOUND:
            continue  # a pair that is asked for is no change to the grid
        pairs = [((old or {}).get(key), new.get(key)) for key in BOUNDS]
        if any(before != after for before, after in pairs):
            yield [row["id"] or None, row["from_bus"], row["to_bus"], *chain(*pairs)]


def _stamped(header: Header, kind: Kind, stamp: list[Any]) -> dict[str, Any] | None:
    """The properties that a stamp keeps, or None if there is no such stamp.

    The grid's node lists them, since an older release watched fewer.
    """
    ids, numbers = stamp
    try:
        if kind.series:
            return {"id": ids[0]}
        values = [None if number == UNSET else float(number) for number in numbers]
        always, seldom = (
            header.get(key := f"{part}_{kind.name}", kind.stamped[key])
            for part in ("watched", "lists")
        )
        kept = dict(zip([*always, *seldom[: len(values) - len(always)]], values, strict=True))
        keys = header.get(f"texts_{kind.name}", kind.texts)
        count = len(kind.ids)
        texts = dict(zip(kind.ids, ids[:count], strict=True))
        texts |= {key: text or None for key, text in zip(keys, ids[count:], strict=False)}
        return dict.fromkeys((*kind.watched, *kind.texts)) | texts | kept
    except (TypeError, ValueError, IndexError):
        return None


def _differences(was: dict[str, Any], now: dict[str, Any], keys: list[str]) -> list[str]:
    return [
        f"{key} {_shown(was[key])} -> {_shown(now.get(key))}"
        for key in keys
        if was[key] != now.get(key)
    ]


def _move_line(row: dict[str, Any]) -> str:
    name = repr(row["id"]) if row["id"] else f"pair {row['from_bus']!r}, {row['to_bus']!r}"
    old = {key: row.get(f"old_{key}") for key in BOUNDS}
    return f"{name}: {', '.join(_differences(old, row, list(BOUNDS)))}"


def _shown(value: Any) -> str:
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else repr(value)


def _names(kind: Kind, ids: pd.Series) -> list[str]:
    return [f"{kind.name} {value!r}" for value in ids]
