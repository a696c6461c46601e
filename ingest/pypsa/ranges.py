"""What generators and links have in common: a range of MW, a set point and a cost."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.ingest.costs import Curve
from lspc.ingest.pypsa.components import Components


def is_near(first: Floats, second: Floats) -> Bools:
    """Whether MW differ by no more than rounding does, that of single precision too."""
    return np.isclose(first, second, rtol=1e-6, atol=1e-6)


def piecewise_costs(components: Components, kind: str) -> dict[str, pd.DataFrame]:
    """By name, for those that have one."""
    curves: Any = getattr(components.network.components[kind], "piecewise", {})
    steps = curves.get("marginal_cost", ())
    return {name: steps[name].dropna() for name, _ in steps}


def dispatchable(
    components: Components, kind: str, table: pd.DataFrame, values: Callable[[str], Floats]
) -> tuple[list[Curve], Floats, Floats]:
    """Their costs, and their least and most MW in each row of an attribute's ``values``."""
    # What may be switched off may run at any level.
    least = values("p_min_pu").clip(max=np.where(table["committable"], 0, np.inf))
    size = table["p_nom"].to_numpy(dtype=float)
    low, high = (pu * np.where(pu == 0, 0.0, size) for pu in (least, values("p_max_pu")))
    costs = zip(table["marginal_cost"], table["marginal_cost_quadratic"], strict=True)
    curves = [Curve((0, *pair)) for pair in costs]
    steps = piecewise_costs(components, kind)
    for at in np.flatnonzero(table["name"].isin(steps)):
        mw, price = steps[table["name"].iloc[at]][["p_pu", "marginal_cost"]].to_numpy().T
        mw = mw * size[at]
        totals = np.cumsum(price * np.diff(mw, prepend=mw[0]))
        curves[at] = Curve(points=list(zip(mw.tolist(), totals.tolist(), strict=True)))
        low[:, at], high[:, at] = low[:, at].clip(min=mw[0]), high[:, at].clip(max=mw[-1])
        components.unmodelled[f"quadratic costs beside piecewise ones of {kind}"] += bool(
            table["marginal_cost_quadratic"].iloc[at]
        )
    low = np.where((low > high) & is_near(low, high), high, low)

    fixed = values("p_set")
    if count := int((is_set := ~np.isnan(fixed)).any(axis=0).sum()):
        beyond = int((is_set & ~is_near(fixed.clip(low, high), fixed)).any(axis=0).sum())
        note = f"{kind} with a p_set ({count:,}) are fixed at it, as in optimize"
        note += f", even beyond their limits ({beyond:,})" * bool(beyond)
        components.draft.notes.append(note)
    low, high = np.where(is_set, fixed, [low, high])
    sign = table.get("sign", pd.Series(1.0, table.index)).to_numpy(dtype=float)
    low, high = np.where(sign < 0, [high, low], [low, high]) * sign
    return [curve.of(1 / factor) for curve, factor in zip(curves, sign, strict=True)], low, high
