"""A plan together with how it runs: what every table of results is made from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.grid import Grid
from lspc.grid.periods import Periods
from lspc.operation.running import Operation, Snapshot, operate
from lspc.operation.system import Built, System
from lspc.operation.workers import Workers

#: The share to which curved costs are priced where no gap says otherwise.
ACCURACY = 1e-6


@dataclass(frozen=True)
class Run:
    grid: Grid
    system: System
    periods: Periods
    built: Built
    operation: Operation

    @classmethod
    def of(
        cls, grid: Grid, periods: Periods, built: Built, pool: Workers, traced: Ints | None = None
    ) -> Run:
        system = System(grid, periods)
        operation = operate(system, periods, built, ACCURACY, pool, traced=traced)
        return cls(grid, system, periods, built, operation)

    def snapshot(self, period: int) -> Snapshot:
        if period == self.operation.dearest.period:
            return self.operation.dearest
        alone = operate(self.system, self.periods.take(np.array([period])), self.built, ACCURACY)
        return replace(alone.dearest, period=period)

    def staged(self, table: pd.DataFrame, stage: Any) -> pd.DataFrame:
        """With the names of these stages, if the grid has any."""
        if not len(self.grid.stages):
            return table
        return table.assign(stage=np.array(self.periods.stage_names, dtype=object)[stage])

    def placed(self, table: pd.DataFrame, period: Any) -> pd.DataFrame:
        """With the points and stages of these periods, in so far as the grid has any."""
        if len(self.grid.points):
            table = table.assign(point=self.periods.point[period])
        return self.staged(table, self.periods.stage[period])
