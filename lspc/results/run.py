"""A plan together with how it runs: what every table of results is made from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.grid import Grid
from lspc.grid.periods import Periods
from lspc.operation.running import Operation, Snapshot, operate, prices_of
from lspc.operation.system import Built, System
from lspc.operation.workers import Workers
from lspc.stopping import STOPS, why
from lspc.waiting import progress_bar

#: The share to which curved costs are priced where no gap says otherwise.
ACCURACY = 1e-6


class Unfinished(KeyboardInterrupt):
    """``run`` covers the periods that were finished, if any. Uncaught, it ends as Ctrl-C does."""

    def __init__(self, reason: str, run: Run | None) -> None:
        super().__init__(reason)
        self.reason, self.run = reason, run


@dataclass(frozen=True)
class Run:
    grid: Grid
    system: System
    periods: Periods
    built: Built
    operation: Operation

    @classmethod
    def of(
        cls,
        grid: Grid,
        periods: Periods,
        built: Built,
        pool: Workers,
        traced: Ints | None = None,
        *,
        what: str = "Running the points",
    ) -> Run:
        """With a progress bar. Raises `Unfinished` at the time limit, and on Ctrl-C."""
        system, parts = System(grid, periods), []

        def done(part: Operation) -> None:
            parts.append(part)
            advance(len(part.numbers))

        try:
            with progress_bar(what, len(periods)) as advance:
                operation = operate(system, periods, built, ACCURACY, pool, traced, done)
        except STOPS as stop:
            run = cls(grid, system, periods, built, Operation.joined(parts)) if parts else None
            raise Unfinished(why(stop), run) from stop
        return cls(grid, system, periods, built, operation)

    def snapshot(self, period: int) -> Snapshot:
        if period == self.operation.dearest.period:
            return self.operation.dearest
        alone = operate(self.system, self.untied.take(np.array([period])), self.built, ACCURACY)
        snapshot, block = replace(alone.dearest, period=period), self.periods.timeline.block
        if not self.periods.are_tied:
            return snapshot
        rows = np.flatnonzero(block == block[period])
        prices = prices_of(self.system, self.periods.take(rows), self.built, ACCURACY)
        return replace(snapshot, prices=prices[period - rows[0]])

    @property
    def untied(self) -> Periods:
        """With storage held to its schedule, so that any period can be run alone."""
        schedule = self.operation.schedule
        return self.periods.held(schedule.output) if schedule else self.periods

    def staged(self, table: pd.DataFrame, stage: Any) -> pd.DataFrame:
        """With the names of these stages, if the grid has any."""
        if not len(self.grid.stages):
            return table
        return table.assign(stage=np.array(self.periods.stage_names, dtype=object)[stage])

    def placed(self, table: pd.DataFrame, period: Any) -> pd.DataFrame:
        """With the points, stages and scenarios of these periods, in so far as the grid has any."""
        periods = self.periods
        if len(self.grid.points):
            table = table.assign(point=periods.point[period])
        table = self.staged(table, periods.stage[period])
        if len(self.grid.scenarios):
            names = np.array(periods.scenario_names, dtype=object)
            table = table.assign(scenario=names[periods.scenario[period]])
        return table

    @property
    def in_service(self) -> Ints:
        """By stage and branch: all the circuits."""
        return self.system.given.projects.circuits(self.built.new)
