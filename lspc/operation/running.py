"""A given plan through every period of a study, a chunk of hours at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.periods import Periods
from lspc.operation.detail import Detail
from lspc.operation.dispatching import Dispatched, Dispatcher, verified
from lspc.operation.injections import operating_costs
from lspc.operation.lines import flow_range
from lspc.operation.powerflow import Dispatch, tolerance_mw
from lspc.operation.survival import Survival
from lspc.operation.system import Built, System
from lspc.operation.workers import Workers

#: A chunk has about this many hours times elements. It does not depend on who runs it, so neither
#: does any result.
_CHUNK_CELLS = 300_000
_AT_THE_LIMIT = 1e-5


@dataclass(frozen=True)
class Snapshot:
    """One period in full."""

    period: int
    dispatch: Dispatch
    angles: Floats
    flows: Floats


@dataclass(frozen=True)
class Hourly:
    """A value for one hour of each period. Those of a period that is not served mean nothing."""

    served: Bools
    generation_cost: Floats
    shedding_cost: Floats
    #: No dispatch costs less. It is infinite if there is none.
    least_cost: Floats
    shed_mw: Floats
    curtailed_mw: Floats

    @property
    def cost(self) -> Floats:
        return self.generation_cost + self.shedding_cost


@dataclass(frozen=True)
class Operation:
    """How a plan runs."""

    hourly: Hourly
    #: By stage and corridor: the hours at a limit, and the highest flow over the rating.
    hours_at_limit: Floats
    loading: Floats
    #: Of those that are served, the period whose hour costs most.
    dearest: Snapshot
    #: Under a security rule.
    survival: Survival | None = None
    #: If corridors were traced.
    detail: Detail | None = None


def operate(
    system: System,
    periods: Periods,
    built: Built,
    accuracy: float,
    workers: Workers | None = None,
    check: Callable[[], None] = lambda: None,
    traced: Ints | None = None,
) -> Operation:
    """Dispatch and verify each period. ``check`` is called meanwhile, and may raise to give up."""
    grid = system.grid
    size = max(_CHUNK_CELLS // (len(grid.buses) + len(grid.corridors) + len(grid.generators)), 1)
    stages = (np.flatnonzero(periods.stage == stage) for stage in np.unique(periods.stage))
    chunks = [part for rows in stages for part in np.array_split(rows, -(-len(rows) // size))]
    tasks = [(system, periods.take(chunk), built, accuracy, chunk, traced) for chunk in chunks]
    parts = (workers or Workers()).map(_chunk, tasks, check)
    hourly = Hourly(
        *(np.concatenate([getattr(p.hourly, f.name) for p in parts]) for f in fields(Hourly))
    )
    cost = np.where(hourly.served, hourly.cost, -np.inf)
    return Operation(
        hourly,
        np.sum([part.hours_at_limit for part in parts], axis=0),
        np.max([part.loading for part in parts], axis=0),
        max((part.dearest for part in parts), key=lambda snapshot: cost[snapshot.period]),
        Survival.joined([p.survival for p in parts if p.survival]) if grid.has_outages else None,
        None if traced is None else Detail.joined([part.detail for part in parts if part.detail]),
    )


def as_dispatched(system: System, periods: Periods, built: Built, dispatch: Dispatch) -> Operation:
    """Verify a known dispatch of a single period. Its own cost stands in for the least."""
    circuits, links = system.in_service(built, 0)
    cost = np.sum(operating_costs(system.grid, links, dispatch), axis=0)
    found = verified(system, circuits, links, periods.conditions(), dispatch, cost)
    return _summary(system, periods, built, found, np.arange(1))


def _chunk(
    system: System,
    periods: Periods,
    built: Built,
    accuracy: float,
    numbers: Ints,
    traced: Ints | None,
    check: Callable[[], None] = lambda: None,
) -> Operation:
    in_service = system.in_service(built, periods.stage[0])
    found = Dispatcher(system, *in_service, periods.conditions(), accuracy, check).run()
    summary = _summary(system, periods, built, found, numbers)
    if traced is None:
        return summary
    return replace(summary, detail=Detail.of(found, system.given, in_service[0], traced, numbers))


def _summary(
    system: System, periods: Periods, built: Built, found: Dispatched, numbers: Ints
) -> Operation:
    """Of periods in one stage. ``numbers`` are their places among all the study's periods."""
    network, stage, dispatch, served = system.given, periods.stage[0], found.dispatch, found.served
    (circuits, links), noise = system.in_service(built, stage), tolerance_mw(network) / 1000
    unused = (periods.conditions().most - dispatch.generation)[:, periods.is_variable]
    shed, curtailed = (np.where(mw > noise, mw, 0).sum(axis=1) for mw in (dispatch.shed, unused))
    hourly = Hourly(
        served,
        *operating_costs(system.grid, links, dispatch),
        found.least_cost,
        shed,
        curtailed,
    )
    each = found.power_flow.flows[served] / circuits.clip(min=1)
    (low, high), near = flow_range(network), _AT_THE_LIMIT * np.abs(each) + noise
    hours_at_limit, loading = np.zeros((2, *built.circuits.shape))
    is_full = ((each <= low + near) | (each >= high - near)) & (circuits > 0)
    hours_at_limit[stage] = periods.hours[served] @ is_full
    loading[stage] = np.abs(each).max(axis=0, initial=0) / network.capacity
    at = np.where(served, hourly.cost, -np.inf).argmax()
    rows = (
        part[at].copy() for part in (*dispatch, found.power_flow.angles, found.power_flow.flows)
    )
    *settings, angles, flows = rows
    dearest = Snapshot(int(numbers[at]), Dispatch(*settings), angles, flows)
    survival = Survival.of(found, numbers, stage, len(loading))
    return Operation(hourly, hours_at_limit, loading, dearest, survival)
