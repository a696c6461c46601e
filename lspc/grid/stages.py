"""What a unit of cost counts for in each stage, and in which stages a row may serve."""

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.tables import Tables


def weighted_stages(grid: Tables) -> pd.DataFrame:
    """The stages with both their weights. A grid with none has one, with no name, of one year.

    >>> from lspc import Grid
    >>> stages = {"stage": ["soon", "later"], "year": [2030, 2032]}
    >>> grid = Grid({"bus": ["a"], "demand_mw": [0]}, None, None, stages=stages, discount_rate=0.25)
    >>> weighted_stages(grid)[["investment_weight", "operation_weight"]].round(2).values.tolist()
    [[1.0, 1.8], [0.64, 0.64]]
    """
    stages = grid.stages
    if not len(stages):
        only = {"stage": [""], **_weights(grid, np.zeros(1), np.ones(1)), "demand_factor": 1.0}
        return pd.DataFrame(only).reindex(columns=stages.columns)
    if stages["year"].isna().any():
        return stages
    start = (stages["year"] - stages["year"].iloc[0]).to_numpy()
    years = stages["years"].fillna(pd.Series(np.append(np.diff(start), 1))).to_numpy()
    return stages.assign(years=years, **_weights(grid, start, years))


def span(grid: Tables, *tables: pd.DataFrame) -> tuple[Ints, Ints]:
    """For the rows of these tables, the numbers of their ``first_stage`` and ``last_stage``."""
    number = {name: at for at, name in enumerate(grid.stages["stage"])}
    ends = np.outer([0, max(len(number) - 1, 0)], np.ones(sum(map(len, tables)), dtype=np.int64))
    for end, column in zip(ends, ("first_stage", "last_stage") if number else (), strict=False):
        cells = np.concatenate([table[column].to_numpy() for table in tables])
        end[cells != ""] = [number[name] for name in cells[cells != ""]]
    return ends[0], ends[1]


def within(grid: Tables, first: Ints | int, last: Ints | int) -> Bools:
    """A row for each stage, which marks the spans that it lies in."""
    stage = np.arange(max(len(grid.stages), 1))[:, None]
    return (first <= stage) & (stage <= last)


def counts_in_years(grid: Tables) -> bool:
    """Whether its weights take the points of a stage to be a year."""
    if len(grid.stages):
        return bool(grid.stages["year"].notna().all())
    return grid.lifetime_years is not None or grid.cost_basis == "annual"


def cost_taken_as(grid: Tables) -> str:
    """In words."""
    if not counts_in_years(grid):
        if len(grid.stages):
            return "as it stands, times the investment_weight of its stage"
        return "as a sum for the time that is run: for a year, as a yearly sum and not as a price"
    if grid.cost_basis == "annual":
        return "as a yearly sum, paid in each year of service"
    if grid.lifetime_years is None:
        return "as a price, paid in full in the year of building"
    return f"as a price, paid as a yearly annuity over {grid.lifetime_years:g} years"


def _weights(grid: Tables, start: Floats, years: Floats) -> dict[str, Floats]:
    """Of stages that start so long after the first, and last so long."""
    rate, life = grid.discount_rate, grid.lifetime_years
    discount = (1 + rate) ** -start
    # So many yearly payments fall within the horizon.
    payments = _present_value(np.minimum(life or np.inf, start[-1] + years[-1] - start), rate)
    if grid.cost_basis == "annual":
        investment = discount * payments
    elif life is None:
        investment = discount
    else:
        investment = discount * (payments / _present_value(np.array(life), rate))
    return {
        "investment_weight": investment,
        "operation_weight": discount * _present_value(years, rate),
    }


def _present_value(years: Floats, rate: float) -> Floats:
    """Of 1 at the start of each of so many years."""
    if not rate:
        return years
    return np.where(years == 1, 1, -np.expm1(-years * np.log1p(rate)) * (1 + rate) / rate)
