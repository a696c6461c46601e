"""Generators, whose range may differ from snapshot to snapshot."""

from functools import partial

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import listed
from lspc.ingest.pypsa.components import MAY_DIFFER, Components
from lspc.ingest.pypsa.names import apart_from_segments, unused
from lspc.ingest.pypsa.ranges import dispatchable, is_near
from lspc.ingest.pypsa.scenarios import with_base_prices

_KIND = "generators"


def read_generators(components: Components) -> tuple[pd.DataFrame, Floats]:
    """The table, with a ``curve`` in each row, and each row's availability at each snapshot."""
    units, draft = components.table(_KIND), components.draft
    components.check(_KIND, units, "p_min_pu", "p_max_pu", "marginal_cost")
    units = with_base_prices(components, units)
    values = partial(components.series, _KIND, units)
    curves, *limits = dispatchable(components, _KIND, units, values)
    low, high = np.where(components.is_active(_KIND, units), limits, 0.0)
    units = apart_from_segments(units.assign(curve=curves), _KIND, draft)

    # A minimum above all that a unit ever gives stays so, and is refused.
    is_absurd = low.max(axis=0) > high.max(axis=0)
    if (capped := (low > high).any(axis=0) & ~is_absurd).any():
        draft.notes.append(
            "generators whose p_min_pu is at times above their p_max_pu keep to the p_max_pu, "
            f"though optimize has no solution: {listed(units['id'][capped])}"
        )
        low = np.where(capped, np.minimum(low, high), low)
    fits = is_absurd | _fits_one_row(low, high, np.array([c.has_pieces for c in curves], bool))
    is_linear = np.array([curve.is_linear for curve in curves], bool)
    in_parts = ~fits & is_linear & np.isfinite(low).all(axis=0)
    if (held := ~fits & ~in_parts).any():
        draft.notes.append(
            f"held at their widest range, {MAY_DIFFER}: generators whose least output or whose "
            f"intake varies, by p_min_pu, p_set or their years ({listed(units['id'][held])})"
        )
    least = np.where(fits, low.max(axis=0), low.min(axis=0))
    units = units.assign(min_mw=least, max_mw=high.max(axis=0))
    return _in_parts(components, units, low, high, in_parts) if in_parts.any() else (units, high)


def _fits_one_row(low: Floats, high: Floats, has_pieces: Bools) -> Bools:
    """A row has one minimum, which is capped at its availability. That is never negative."""
    follows = is_near(np.minimum(low.max(axis=0), high), low).all(axis=0)
    # The pieces of a cost begin at the minimum, so they do not hold below it.
    follows &= ~has_pieces | (low == low[0]).all(axis=0)
    fits: Bools = follows & ((high >= 0).all(axis=0) | (high == high[0]).all(axis=0))
    return fits


def _in_parts(
    components: Components, units: pd.DataFrame, low: Floats, high: Floats, marked: Bools
) -> tuple[pd.DataFrame, Floats]:
    """Each marked unit as the sum of its greatest intake, what it must give on top, and the rest.

    All have the unit's price. The first two have no choice, and the last keeps the unit's id.
    """
    components.draft.notes.append(
        "generators whose least output or whose intake varies, by p_min_pu, p_set or their years, "
        f"have it in rows of its own, ID minimum and ID intake: {listed(units['id'][marked])}"
    )
    floor = np.where(marked, low, 0.0)
    intake = np.broadcast_to(floor.min(axis=0).clip(max=0), floor.shape)
    free = high - floor
    tables = [units.assign(min_mw=units["min_mw"].mask(marked, 0.0), max_mw=free.max(axis=0))]
    series = [free]
    for name, mw in (("minimum", floor - intake), ("intake", intake)):
        rows = units[has := mw.any(axis=0)]
        most = mw[:, has].max(axis=0)
        ids = unused((f"{unit} {name}" for unit in rows["id"]), units["id"])
        tables.append(rows.assign(id=ids, min_mw=most, max_mw=most))
        series.append(mw[:, has])
    return pd.concat(tables), np.hstack(series)
