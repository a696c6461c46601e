"""The checks of storage, and of the blocks of points in which it runs."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lspc.errors import Finding
from lspc.grid.blocks import clock_of
from lspc.grid.cells import Table
from lspc.grid.groups import whole_units
from lspc.grid.places import source_of

#: Of a step, as a share.
_ROUNDING = 1e-6


def check_storage(tables: Mapping[str, Table]) -> None:
    """Each store has its id by now."""
    stores, points = tables["storage"], tables["points"]
    durations = points.cells["duration"]
    points.refuse(durations <= 0, "duration", "is not above 0")
    if not np.isnan(durations).all():
        points.refuse(points.empty["duration"], "duration", "a value is needed, as in other rows")
    if not len(stores.raw):
        return
    _check_stores(stores, tables["generators"])
    if len(points.raw):
        _check_blocks(points)
    else:
        message = "needs points that follow each other, and the grid has none"
        stores.findings.append(Finding(message, source_of("storage", stores.raw)))


def _check_stores(stores: Table, generators: Table) -> None:
    cells = stores.cells
    stores.refuse(cells["max_mw"] <= 0, "max_mw", "is not above 0")
    for name in ("max_mwh", "max_charge_mw", "cost_per_mwh"):
        stores.refuse(cells[name] < 0, name, "is negative")
    for name in ("charge_efficiency", "discharge_efficiency"):
        is_wrong = (cells[name] <= 0) | (cells[name] > 1)
        stores.refuse(is_wrong, name, "is not a share above 0 and up to 1: 0.9 means 90%")
    is_wrong = (cells["standing_loss"] < 0) | (cells["standing_loss"] > 1)
    stores.refuse(is_wrong, "standing_loss", "is not a share from 0 to 1")
    unit = whole_units(*(np.append(generators.cells[c], cells[c]).tolist() for c in ("id", "bus")))
    own, is_split = len(generators.raw), np.bincount(unit)[unit] > 1
    if not {*cells["id"]} & {*generators.cells["id"]} and len({*cells["id"]}) == len(stores.raw):
        stores.refuse(is_split[own:], "id", "reads as part of a unit with cost segments: rename it")


def _check_blocks(points: Table) -> None:
    cells = points.cells
    points.refuse(cells["hours"] == 0, "hours", "is 0, so storage would run there for nothing")
    if cells["block"].any():
        points.refuse(cells["block"] == "", "block", "a value is needed, as in other rows")
    clock = clock_of(cells)
    if clock.is_dated.any() and not clock.is_dated.all():
        message = "is no time stamp, as others are, so storage finds no order among them"
        points.refuse(~clock.is_dated & ((~clock.is_dated).cumsum() == 1), "point", message)
    elif clock.is_dated.all():
        rows = pd.DataFrame({name: cells[name] for name in ("stage", "scenario", "block")})
        rows = rows.assign(
            start=clock.start, step=np.maximum(clock.duration, clock.step)
        ).sort_values("start")
        before = rows.groupby(["stage", "scenario", "block"])[["start", "step"]].shift()
        longest = np.maximum(before["step"], rows["step"]) * (1 + _ROUNDING)
        has_hole = (rows["start"] - before["start"] > longest).sort_index().to_numpy()
        message = "follows a hole in its block: fill that, or begin another block"
        points.refuse(has_hole & (has_hole.cumsum() <= 10), "point", message)
