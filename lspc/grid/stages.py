"""What a unit of cost counts for in each stage."""

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.grid.tables import Tables


def weighted_stages(grid: Tables) -> pd.DataFrame:
    """The stages with both their weights. A grid with none has one, with no name, that counts once.

    >>> from lspc import Grid
    >>> stages = {"stage": ["soon", "later"], "year": [2030, 2032]}
    >>> grid = Grid({"bus": ["a"], "demand_mw": [0]}, None, None, stages=stages, discount_rate=0.25)
    >>> weighted_stages(grid)[["investment_weight", "operation_weight"]].round(2).values.tolist()
    [[1.0, 1.8], [0.64, 0.64]]
    """
    stages = grid.stages
    if not len(stages):
        once = {"investment_weight": 1.0, "operation_weight": 1.0, "demand_factor": 1.0}
        return pd.DataFrame({"stage": [""], **once}).reindex(columns=stages.columns)
    if stages["year"].isna().any():
        return stages
    start = (stages["year"] - stages["year"].iloc[0]).to_numpy()
    years = stages["years"].fillna(pd.Series(np.append(np.diff(start), 1))).to_numpy()
    rate, life = grid.discount_rate, grid.lifetime_years
    investment = (1 + rate) ** -start
    if life is not None:
        within = np.minimum(life, start[-1] + years[-1] - start)
        investment *= _present_value(within, rate) / _present_value(np.array(life), rate)
    operation = (1 + rate) ** -start * _present_value(years, rate)
    return stages.assign(years=years, investment_weight=investment, operation_weight=operation)


def _present_value(years: Floats, rate: float) -> Floats:
    """Of 1 at the start of each of so many years."""
    return -np.expm1(-years * np.log1p(rate)) * (1 + rate) / rate if rate else years
