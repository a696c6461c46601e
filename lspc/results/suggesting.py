"""`suggest`: prices rank the circuits, a sample of the points sifts them, and all points decide."""

import logging
from collections.abc import Callable
from numbers import Integral
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Floats, Ints
from lspc.errors import InputError
from lspc.grid import Grid
from lspc.grid.periods import Periods
from lspc.grid.tables import unchecked
from lspc.operation.accounts import Bookkeeper
from lspc.operation.dispatching import Dispatcher, Shared
from lspc.operation.running import Operation, operate
from lspc.operation.system import System
from lspc.operation.workers import Workers, workers
from lspc.results.given import built_from
from lspc.results.routes import COLUMNS, routes
from lspc.results.run import ACCURACY, Run
from lspc.results.shortfall import place
from lspc.stopping import STOPS, seconds_allowed, until, why
from lspc.waiting import progress_bar

log = logging.getLogger(__name__)

_SAMPLE = 40
#: For each suggestion, so many further circuits are tried on the sample, and as many new routes.
#: Fewer suggestions than the second number are sought as if there were that many.
_SIFTED, _FEWEST = 1.5, 10
#: Of the new routes at one bus, only so many are sifted, since they all relieve the same limit.
_PER_BUS = 2
#: A saving below this share of the running cost is rounding.
_TRACE = 2 * ACCURACY
_NEW_ID = "\0suggested"


class _Sample(NamedTuple):
    """Some periods, and what each counts for."""

    numbers: Ints
    weight: Floats


def suggest(
    grid: Grid,
    plan: Any = None,
    *,
    top: int = 10,
    scheduler: str | None = None,
    time_limit: float | None = None,
) -> pd.DataFrame:
    """Up to ``top`` circuits that are not among the candidates, the best first.

    Each is a further circuit ``beside`` a corridor, or a new route between nearby buses of one
    voltage. Its ``saving`` is what it alone would take off the running cost of ``plan``, through
    every point and under the grid's security rule. The arguments are as for `check`.

    Raises `InputError` if the plan cannot serve every point. After ``time_limit`` seconds, or on
    Ctrl-C, it warns and gives those that are finished.

    >>> import lspc
    >>> found = lspc.suggest(lspc.read_grid("examples/uplands"), top=1)
    >>> found[["from_bus", "to_bus", "beside"]]
      from_bus to_bus beside
    0     Crag   Weir  gorge
    """
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise InputError(f"{top!r} is not a whole number of 1 or more suggestions")
    built, deadline = built_from(grid, plan), monotonic() + seconds_allowed(time_limit)
    rows, trace = list[dict[str, Any]](), 0.0
    try:
        with workers(scheduler) as pool, until(deadline):
            run = Run.of(grid, periods := Periods(grid), built, pool)
            if not (served := run.operation.hourly.served).all():
                raise InputError(
                    f"there is no dispatch{place(periods, int(served.argmin()))}, and so no cost "
                    "to save on: give a plan that serves every point, or a shed_cost"
                )
            trace = _TRACE * periods.weight @ np.abs(run.operation.hourly.cost)
            best = _best(run, pool.local(), top)
            every = _Sample(run.operation.numbers, periods.weight)
            with progress_bar("Running the best circuits", len(best) * len(periods)) as advance:
                for route in best:
                    rows.append(route | {"saving": _saving(run, route, every, pool, advance)})
    except STOPS as stop:
        log.warning("%s, with %d circuits run through every point", why(stop), len(rows))
    table = pd.DataFrame(rows, columns=[*COLUMNS, "saving"])
    table = table[table["saving"] > trace]
    return table.sort_values("saving", ascending=False, kind="stable", ignore_index=True)[:top]


def _best(run: Run, pool: Workers, top: int) -> list[dict[str, Any]]:
    """Those that are worth a run through every point."""
    sample, table, count = _sample(run), routes(run), max(top, _FEWEST)
    table = table.assign(hope=_hopes(run, table, sample))
    table = table[table["hope"] > 0].sort_values("hope", ascending=False, kind="stable")
    further, new = table[table["beside"] != ""], table[table["beside"] == ""]
    ends = new[["tail", "head"]].stack()
    new = new[(ends.groupby(ends).cumcount() < _PER_BUS).groupby(level=0).all()[new.index]]
    sifted = [r for own in (further, new) for r in own[: int(_SIFTED * count)].to_dict("records")]
    savings, tasks = np.zeros(len(sifted)), [(run, route, sample) for route in sifted]
    with progress_bar("Trying circuits on a sample", len(tasks)) as advance:
        for at, saving in pool.finished(_saving, tasks):
            savings[at] = saving
            advance(1)
    order = np.argsort(-savings, kind="stable")[:count]
    return [sifted[at] for at in order if savings[at] > 0]


def _sample(run: Run) -> _Sample:
    """A period is as likely to be in it as it has a share of the congestion rents."""
    weight, numbers = run.periods.weight, run.operation.numbers
    size = weight * np.abs(run.operation.hourly.rent)
    size = size + 0.1 * weight * (size.sum() or 1) / (weight.sum() or 1)
    if len(weight) <= _SAMPLE or not size.any():
        return _Sample(numbers[:_SAMPLE], weight[:_SAMPLE])
    order, step = np.argsort(size, kind="stable"), size.sum() / _SAMPLE
    drawn = order[np.searchsorted(size[order].cumsum(), (np.arange(_SAMPLE) + 0.5) * step)]
    drawn, times = np.unique(drawn, return_counts=True)
    return _Sample(drawn, times * step * weight[drawn] / size[drawn])


def _hopes(run: Run, table: pd.DataFrame, sample: _Sample) -> Floats:
    """What each would save if no price moved: about its flow, times the difference in price."""
    system, hopes = run.system, np.zeros(len(table))
    tail, head, capacity = (table[name].to_numpy() for name in ("tail", "head", "capacity_mw"))
    # The rest of the grid has about as much reactance between the two ends again.
    reactance = 2 * table["reactance_pu"].to_numpy() / run.grid.base_mva
    for stage in np.unique(stages := run.periods.stage[sample.numbers]).tolist():
        hours = system.under(run.untied, run.built).take(sample.numbers[stages == stage])
        found = Dispatcher(system, run.built, stage, ACCURACY, Shared()).run(hours)
        circuits, links = system.in_service(run.built, stage)
        prices = np.nan_to_num(Bookkeeper(system, circuits, links).prices(found))
        angles, island = found.power_flow.angles, system.given.components(circuits > 0)
        spread = prices[:, head] - prices[:, tail]
        flow = (angles[:, tail] - angles[:, head]) / reactance
        flow = np.where(island[tail] == island[head], flow, np.copysign(np.inf, spread))
        hopes += sample.weight[stages == stage] @ (flow.clip(-capacity, capacity) * spread)
    return hopes


def _saving(
    run: Run,
    route: dict[str, Any],
    sample: _Sample,
    pool: Workers | None = None,
    advance: Callable[[int], object] = int,
) -> float:
    """It is −∞ if some period can then not be served."""

    def done(part: Operation) -> None:
        advance(len(part.numbers))

    periods = Periods(grid := _with(run.grid, route))
    circuits = np.insert(run.built.circuits, len(run.grid.corridors), 1, axis=1)
    built = run.built._replace(circuits=circuits)
    hours, before = periods, run.operation.hourly.cost
    if (schedule := run.operation.schedule) and len(sample.numbers) < len(periods):
        hours = periods.held(schedule.output)
        before = before - schedule.discharge @ run.system.stores.cost
    hours = hours.take(sample.numbers)
    hourly = operate(System(grid, periods), hours, built, ACCURACY, pool, done=done).hourly
    saved = before[sample.numbers] - hourly.cost
    return float(sample.weight @ saved) if hourly.served.all() else -np.inf


def _with(grid: Grid, route: dict[str, Any]) -> Grid:
    """With this as its last candidate. A further circuit shares its corridor's limits."""
    row = {name: [route[name]] for name in COLUMNS[:-1]} | {"existing": 0, "max_new": 1, "cost": 0}
    buses = {"bus": [route["from_bus"], route["to_bus"]], "demand_mw": 0}
    new = Grid(buses, None, row | {"id": _NEW_ID}).corridors
    shared = grid.interfaces[grid.interfaces["corridor"] == route["beside"]]
    factors = grid.rating_factors
    if route["beside"] in factors.columns[1:]:
        factors = factors.assign(**{_NEW_ID: factors[route["beside"]]})
    return unchecked(
        grid,
        corridors=pd.concat([grid.corridors, new], ignore_index=True),
        interfaces=pd.concat([grid.interfaces, shared.assign(corridor=_NEW_ID)], ignore_index=True),
        rating_factors=factors,
    )
