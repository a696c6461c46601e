"""A given plan through every period of a study, a chunk of hours at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, fields, replace

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.blocks import Timeline
from lspc.grid.periods import Periods
from lspc.operation.accounts import Accounts, Bookkeeper, operating_costs
from lspc.operation.detail import Detail
from lspc.operation.dispatching import Dispatcher, Shared
from lspc.operation.lines import derated, flow_range
from lspc.operation.powerflow import Dispatch, tolerance_mw
from lspc.operation.storage import Schedule
from lspc.operation.survival import Survival
from lspc.operation.system import Built, System
from lspc.operation.verifier import Dispatched, Verifier
from lspc.operation.workers import Workers
from lspc.stopping import heed

#: A batch of hours, solved side by side, has about this many hours times elements.
_BATCH_CELLS = 300_000
#: A chunk is one task: some batches in a row, of which each starts from what the last has learned.
#: It has up to so many, if that leaves so many chunks. None of this depends on who runs them, so
#: neither does any result.
_MOST_BATCHES, _FEWEST_CHUNKS = 12, 8
#: The hours in a batch with storage, whose blocks take far longer.
_TIED_BATCH = 168
_AT_THE_LIMIT = 1e-5


@dataclass(frozen=True)
class Snapshot:
    """One period in full."""

    period: int
    dispatch: Dispatch
    angles: Floats
    flows: Floats
    #: The rating of a circuit of each corridor.
    capacity: Floats
    prices: Floats | None = None


@dataclass(frozen=True)
class Outcomes:
    """A value for one hour of each period. Those of a period that is not served mean nothing."""

    served: Bools
    generation_cost: Floats
    shedding_cost: Floats
    #: No dispatch costs less. It is infinite if there is none.
    least_cost: Floats
    shed_mw: Floats
    curtailed_mw: Floats
    #: What the load pays, less what the generators earn. It is 0 where there are no prices.
    rent: Floats
    #: A column for each store: the price at its bus, or 0.
    store_prices: Floats

    @property
    def cost(self) -> Floats:
        return self.generation_cost + self.shedding_cost


@dataclass(frozen=True)
class Operation:
    """How a plan runs, in those of a study's periods that have these ``numbers``."""

    numbers: Ints
    hourly: Outcomes
    #: By stage and corridor: the hours at a limit, and the highest flow over the rating.
    hours_at_limit: Floats
    loading: Floats
    #: Of those that are served, the period whose hour costs most.
    dearest: Snapshot
    #: Under a security rule.
    survival: Survival | None = None
    #: If corridors were traced.
    detail: Detail | None = None
    #: If it has prices.
    accounts: Accounts | None = None
    #: With storage.
    schedule: Schedule | None = None

    @classmethod
    def joined(cls, parts: Iterable[Operation]) -> Operation:
        parts = sorted(parts, key=lambda part: part.numbers[0])
        hourly = Outcomes(
            *(np.concatenate([getattr(p.hourly, f.name) for p in parts]) for f in fields(Outcomes))
        )
        numbers = np.concatenate([part.numbers for part in parts])
        dearest = numbers[np.where(hourly.served, hourly.cost, -np.inf).argmax()]
        survivals = [part.survival for part in parts if part.survival]
        details = [part.detail for part in parts if part.detail]
        accounts = [part.accounts for part in parts if part.accounts]
        schedules = [part.schedule for part in parts if part.schedule]
        return cls(
            numbers,
            hourly,
            np.sum([part.hours_at_limit for part in parts], axis=0),
            np.max([part.loading for part in parts], axis=0),
            next(part.dearest for part in parts if part.dearest.period == dearest),
            Survival.joined(survivals) if survivals else None,
            Detail.joined(details) if details else None,
            Accounts.joined(accounts) if accounts else None,
            Schedule(*np.concatenate(schedules, axis=1)) if schedules else None,
        )


def operate(
    system: System,
    periods: Periods,
    built: Built,
    accuracy: float,
    workers: Workers | None = None,
    traced: Ints | None = None,
    done: Callable[[Operation], None] = lambda _: None,
) -> Operation:
    """Dispatch and verify each period. ``done`` is given each chunk as it ends."""
    grid, periods, tasks, parts = system.grid, system.under(periods, built), [], []
    size = max(_BATCH_CELLS // (len(grid.buses) + len(grid.corridors) + len(grid.generators)), 1)
    if periods.are_tied:
        size = min(size, _TIED_BATCH)
    in_a_chunk = size * int(np.clip(len(periods) // (size * _FEWEST_CHUNKS), 1, _MOST_BATCHES))
    for stage in np.unique(periods.stage).tolist():
        job = _Job(system, built, stage, accuracy, size, traced, Shared())
        rows = np.flatnonzero(periods.stage == stage)
        chunks = [rows[part] for part in _split(periods.timeline.at(rows), in_a_chunk)]
        tasks += [(job, periods.take(chunk), chunk) for chunk in chunks]
    with closing((workers or Workers()).finished(_Job.run, tasks)) as finished:
        for _, part in finished:
            parts.append(part)
            done(part)
    return Operation.joined(parts)


def prices_of(system: System, periods: Periods, built: Built, accuracy: float) -> Floats:
    """By period and bus, of a few whole blocks in one stage."""
    stage, periods = int(periods.stage[0]), system.under(periods, built)
    found = Dispatcher(system, built, stage, accuracy, Shared()).run(periods)
    return Bookkeeper(system, *system.in_service(built, stage)).prices(found)


def as_dispatched(system: System, periods: Periods, built: Built, dispatch: Dispatch) -> Operation:
    """Verify a known dispatch of a single period. Its own cost stands in for the least."""
    periods = system.under(periods, built)
    (circuits, links), conditions = system.in_service(built, 0), periods.conditions()
    cost = np.sum(operating_costs(system.grid, links, conditions, dispatch), axis=0)
    found = Verifier(system, 0, circuits, links, None).verified(conditions, dispatch, cost)
    return _summary(system, periods, built, found, np.arange(1))


@dataclass(frozen=True)
class _Job:
    """What the chunks of one stage have in common."""

    system: System
    built: Built
    stage: int
    accuracy: float
    #: The hours in a batch.
    size: int
    traced: Ints | None
    shared: Shared

    def run(self, periods: Periods, numbers: Ints) -> Operation:
        system, parts = self.system, []
        circuits, links = system.in_service(self.built, self.stage)
        books = Bookkeeper(system, circuits, links)
        dispatcher = Dispatcher(system, self.built, self.stage, self.accuracy, self.shared)
        for rows in _split(periods.timeline, self.size):
            heed()
            found = dispatcher.run(batch := periods.take(rows))
            part = _summary(system, batch, self.built, found, numbers[rows], books)
            if self.traced is not None:
                detail = Detail.of(found, system.given, circuits, self.traced, numbers[rows])
                part = replace(part, detail=detail)
            parts.append(part)
        return Operation.joined(parts)


def _split(timeline: Timeline, most: int) -> list[Ints]:
    return timeline.split(-(-len(timeline.block) // most))


def _summary(
    system: System,
    periods: Periods,
    built: Built,
    found: Dispatched,
    numbers: Ints,
    books: Bookkeeper | None = None,
) -> Operation:
    """Of periods in one stage. ``numbers`` are their places among all the study's periods."""
    network, stage, dispatch, served = system.given, periods.stage[0], found.dispatch, found.served
    (circuits, links), noise = system.in_service(built, stage), tolerance_mw(network) / 1000
    unused = ((asked := found.conditions).most - dispatch.generation)[:, periods.is_variable]
    shed, curtailed = (np.where(mw > noise, mw, 0).sum(axis=1) for mw in (dispatch.shed, unused))
    accounts, rent = books.accounts(found, periods) if books else (None, 0 * shed)
    running, shedding = operating_costs(system.grid, links, asked, dispatch)
    at_stores = np.zeros((len(served), len(periods.stores)))
    if found.schedule and books:
        buses = network.positions(system.grid.generators["bus"].take(periods.stores))
        at_stores = books.prices(found)[:, buses]
        running += found.schedule.discharge @ system.stores.cost
    hourly = Outcomes(served, running, shedding, found.least_cost, shed, curtailed, rent, at_stores)
    each, every = found.power_flow.flows[served] / circuits.clip(min=1), np.arange(len(circuits))
    low, high = derated(flow_range(network), network.capacity, asked.rating[served], every)
    near = _AT_THE_LIMIT * np.abs(each) + noise
    capacity = network.capacity * (asked.rating if asked.rating.size else np.ones((len(served), 1)))
    hours_at_limit, loading = np.zeros((2, *built.circuits.shape))
    is_full = ((each <= low + near) | (each >= high - near)) & (circuits > 0)
    hours_at_limit[stage] = periods.expected_hours[served] @ is_full
    loading[stage] = (np.abs(each) / capacity[served].clip(min=1000 * noise)).max(axis=0, initial=0)
    at = np.where(served, hourly.cost, -np.inf).argmax()
    parts = *dispatch, found.power_flow.angles, found.power_flow.flows, capacity
    *settings, angles, flows, ratings = (part[at].copy() for part in parts)
    prices = books.prices(found)[at].copy() if books else None
    dearest = Snapshot(int(numbers[at]), Dispatch(*settings), angles, flows, ratings, prices)
    survival = Survival.of(found, numbers, stage, len(loading))
    return Operation(
        numbers, hourly, hours_at_limit, loading, dearest, survival, None, accounts, found.schedule
    )
