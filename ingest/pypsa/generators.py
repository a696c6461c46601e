"""Generators, whose range and price may differ from snapshot to snapshot."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import listed
from lspc.ingest.pypsa.components import MAY_DIFFER, Components
from lspc.ingest.pypsa.names import apart_from_segments, unused
from lspc.ingest.pypsa.plants import in_units
from lspc.ingest.pypsa.ranges import dispatchable, is_near, piecewise_costs

_KIND = "generators"


class Varying(NamedTuple):
    """A row for each snapshot, and a column for each generator."""

    least: Floats
    most: Floats
    price: Floats


def read_generators(components: Components) -> tuple[pd.DataFrame, Varying]:
    """The table, with a ``curve`` in each row, and what varies."""
    units, draft = components.table(_KIND), components.draft
    components.check(_KIND, units, "p_min_pu", "p_max_pu", "marginal_cost")
    units = _with_candidates(components, units)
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
    has_pieces = np.array([curve.has_pieces for curve in curves], bool)
    price = np.nan_to_num(values("marginal_cost")) / units["sign"].to_numpy(float) * ~has_pieces
    # An availability is never negative.
    takes = (high < 0).any(axis=0) & (high != high[0]).any(axis=0) & ~is_absurd
    in_parts = takes & np.array([curve.is_linear for curve in curves], bool)
    if (held := takes & ~in_parts).any():
        draft.notes.append(
            f"held at their widest range, {MAY_DIFFER}: generators with a curved cost whose least "
            f"intake varies ({listed(units['id'][held])})"
        )
        low, high = np.where(held, low.min(axis=0), low), np.where(held, high.max(axis=0), high)
    series = Varying(low, high, price)
    if in_parts.any():
        units, series = _in_parts(components, units, series, in_parts)
    # The pieces of a cost begin at the minimum, so they do not hold below it.
    is_steady = _is_steady(series) & ~np.array([curve.has_pieces for curve in units["curve"]], bool)
    is_steady |= series.least.max(axis=0) > series.most.max(axis=0)
    least = np.where(is_steady, series.least.max(axis=0), series.least)
    units = units.assign(min_mw=least.min(axis=0), max_mw=series.most.max(axis=0))
    return units, series._replace(least=least)


def _with_candidates(components: Components, units: pd.DataFrame) -> pd.DataFrame:
    """Only one whose cost and limits are in proportion to its size can grow by units."""
    values = partial(components.series, _KIND, units)
    low, high = np.sort(
        np.array([values("p_min_pu"), values("p_max_pu")]) * units["sign"].to_numpy(), axis=0
    )
    is_odd = (units["marginal_cost_quadratic"] != 0) | ~np.isnan(values("p_set")).all(axis=0)
    is_odd |= units["name"].isin(piecewise_costs(components, _KIND))
    is_odd |= (high < 0).any(axis=0) & (high != high[0]).any(axis=0)
    grows = units["p_nom_extendable"] & components.extends
    if (grows & is_odd).any():
        components.draft.notes.append(
            "extendable generators with a curved cost, a p_set or an intake that varies keep their "
            f"size, {MAY_DIFFER}: {listed(units['id'][grows & is_odd])}"
        )
    gives = np.maximum(-low, high).mean(axis=0)
    return in_units(components, _KIND, units, (grows & ~is_odd).to_numpy(), gives)


def _is_steady(series: Varying) -> Bools:
    """Marks those that have one minimum, capped at their availability, and so need no series."""
    capped = np.minimum(series.least.max(axis=0), series.most)
    return np.asarray(is_near(capped, series.least).all(axis=0))


def _in_parts(
    components: Components, units: pd.DataFrame, series: Varying, marked: Bools
) -> tuple[pd.DataFrame, Varying]:
    """Each marked unit as the most that it ever must take in, and what it gives on top of that."""
    components.draft.notes.append(
        "generators that must take in power, by an amount that varies, have the most of it in a "
        f"row of their own, ID intake: {listed(units['id'][marked])}"
    )
    intake, rows = np.where(marked, series.most.min(axis=0), 0), units[marked]
    fixed = np.tile(intake[marked], (len(series.most), 1))
    least, most = (np.hstack([mw - intake, fixed]) for mw in series[:2])
    rows = rows.assign(id=unused((f"{unit} intake" for unit in rows["id"]), units["id"]))
    price = np.hstack([series.price, series.price[:, marked]])
    return pd.concat([units, rows]), Varying(least, most, price)
