"""A hash of a grid's content, by which a plan knows its grid, and a reader a report's input."""

import json
from hashlib import sha256

import numpy as np

from lspc.grid import Grid
from lspc.grid.versions import format_version, is_used
from lspc.schema import SERIES, TABLES


def fingerprint_of(grid: Grid) -> str:
    """The start of its digest, for people."""
    return digest_of(grid)[:16]


def digest_of(grid: Grid) -> str:
    """A hash of all that a plan depends on.

    Later columns count only if they are used, so that a plan of an older release still matches.
    A grid of version 3 matches none of theirs, as they did not solve that problem.
    """
    settings = grid.settings()
    named = settings.items() if format_version(grid) > 2 else settings.values()
    digest = sha256(repr(list(named)).encode())
    for name, table in TABLES.items():
        for column in table.columns:
            cells = getattr(grid, name)[column.name]
            if column.is_remark or (column.since > 1 and not is_used(grid, name, column)):
                continue
            if column.since > 1:
                digest.update((f"{name}." * (column.since > 2) + column.name).encode())
            if column.kind == "text":
                digest.update(json.dumps(cells.tolist()).encode())
            else:  # one bit pattern for NaN, and one for zero
                digest.update((cells.fillna(np.inf) + 0.0).to_numpy(dtype="<f8").tobytes())
    for name in SERIES:
        if (values := getattr(grid, name).iloc[:, 1:]).size:
            digest.update(json.dumps([name, *values.columns]).encode())
            digest.update((values.to_numpy(dtype="<f8") + 0.0).tobytes())
    return digest.hexdigest()
