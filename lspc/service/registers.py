"""What a planner's register has beside its candidates: projects, and columns of its own."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import listed
from lspc.schema import TABLES
from lspc.store import projects
from lspc.store.kinds import CANDIDATE, PROJECT, rows_of, storable
from lspc.store.snapshot import Snapshot
from lspc.store.tables import as_properties

log = logging.getLogger(__name__)

_RESERVED = {*CANDIDATE.ids, *CANDIDATE.watched, *CANDIDATE.others, "seen", "seen_ids"}


def keep_own_columns(snapshot: Snapshot, own: pd.DataFrame, ids: list[str]) -> None:
    """As properties of the candidates that have these ids."""
    if ours := [key for key in own if key in _RESERVED]:
        log.warning("ignored, as lspc keeps properties of these names: %s", listed(ours))
    if len((own := own.drop(columns=ours)).columns):
        log.info("Kept as properties: %s", listed(own.columns))
        values = ({key: _as_property(cell) for key, cell in row.items()} for row in rows_of(own))
        rows = [{"id": id, "values": row} for id, row in zip(ids, values, strict=True)]
        snapshot.header.transaction.run_each("set_candidates", rows)


def _as_property(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    is_plain = isinstance(value, str | bool | float) or (type(value) is int and abs(value) < 2**63)
    return value if is_plain else str(value)


def keep_projects(
    snapshot: Snapshot, given: pd.DataFrame | None = None, *, only_given: bool = False
) -> None:
    """After an edit: a project goes with its last candidate, and those that are given are set."""
    transaction, stored = snapshot.header.transaction, snapshot.elements[PROJECT]
    names = transaction.run("project_names")[0]
    kept = projects.stated(stored)
    kept = kept[kept["id"].isin(names["all"])]
    if given is not None:
        table = as_properties(PROJECT, given.reindex(columns=TABLES["projects"].names))
        kept = kept[~kept["id"].isin(table["id"]) & (not only_given)]
        kept = pd.DataFrame(
            [*rows_of(kept), *rows_of(storable(table))], columns=kept.columns, dtype=object
        )
    projects.converge(transaction, stored, projects.elements(kept, names["bundles"]), stamped=False)
