"""Why a plan fails, or every plan: the least power that must be left unserved, or dumped."""

import numpy as np
import pandas as pd

from lspc.errors import listed
from lspc.grid import Grid
from lspc.grid.groups import UNMOVED
from lspc.grid.periods import Periods
from lspc.operation.powerflow import tolerance_mw
from lspc.results.plan import TABLES
from lspc.results.run import Run

_MOST_NAMED, _MOST_OUTAGES_NAMED = 5, 10
#: The table of shortfalls has the buses of so many of the worst points.
_MOST_POINTS = 100
#: In a message, what comes before the outages that hold some point back.
GIVEN_OUTAGES = ", given the outage of "


def forgiving(grid: Grid) -> Grid:
    """The grid with everything free, and with relief at 1 a MW wherever power is forced in or out.

    Demand is relieved by shedding. All else gets generators after the grid's own, which serve or
    dump. Each hour, stage and scenario counts alike.
    """
    units, links = grid.generators, grid.links
    demand, _, least, most, *_ = Periods(grid).extremes()
    least, most = least[:, : len(units)], most[:, : len(units)]
    count, sent = links["existing"] + links["max_new"], np.clip(0, links["min_mw"], links["max_mw"])
    lost = sent.abs() * links["loss_factor"]
    forced = pd.concat(
        [
            pd.Series(-demand[0].clip(max=0), grid.buses["bus"]),
            pd.Series(least[1].clip(min=0), units["bus"]),
            pd.Series(most[0].clip(max=0), units["bus"]),
            (count * (-sent - lost * (sent < 0))).set_axis(links["from_bus"]),
            (count * (sent - lost * (sent > 0) - links["loss_mw"])).set_axis(links["to_bus"]),
        ]
    ).loc[lambda mw: mw != 0]
    relief = pd.DataFrame(
        {
            "bus": forced.index,
            "min_mw": -forced.clip(lower=0).array,
            "max_mw": -forced.clip(upper=0).array,
            "cost_per_mwh": -np.sign(forced.array),
            "group": UNMOVED,
        }
    )
    own = units.assign(cost_per_mwh=0, cost_per_hour=0, cost_quadratic=0, build_cost=0)
    once = {"investment_weight": 1, "operation_weight": 1}
    return grid.replace(
        generators=pd.concat([table for table in (own, relief) if len(table)] or [own]),
        storage=grid.storage.assign(cost_per_mwh=0, build_cost=0),
        corridors=grid.corridors.assign(cost=0),
        links=links.assign(cost=0, cost_per_mwh=0, cost_per_hour=0, cost_quadratic=0),
        points=grid.points.assign(hours=1),
        stages=grid.stages[["stage", "demand_factor"]].assign(**once),
        projects=grid.projects.assign(cost=0),
        scenarios=grid.scenarios.assign(probability=1 / max(len(grid.scenarios), 1)),
        running_costs=None,
        carbon_price=0,
        sigma=1,
        shed_cost=float(grid.shed_cost is None),  # What may be shed is no cause of trouble.
    )


def diagnosis(grid: Grid, relieved: Run) -> tuple[str, pd.DataFrame]:
    """A clause and a table, from a run of the `forgiving` grid."""
    periods, relief = relieved.periods, relieved.operation.hourly.cost
    trace = tolerance_mw(relieved.system.given) / 1000
    failing = np.argsort(-relief, kind="stable")[: (relief > trace).sum()]
    tables = [_at_buses(grid, relieved, period, trace) for period in failing[:_MOST_POINTS]]
    if not tables:
        return "a limit is missed by a trace", pd.DataFrame(columns=TABLES["shortfall"])
    parts = [
        _clause(tables[0], "unserved_mw", "cannot be served"),
        _clause(tables[0], "surplus_mw", "must be generated but has nowhere to go"),
    ]
    clause = " and ".join(filter(None, parts)) + place(periods, failing[0])
    if len(failing) > 1:
        clause += f", the worst of {len(failing):,} that fail"
    if (survival := relieved.operation.survival) and survival.binding:
        outages = relieved.system.outages.ids[sorted(survival.binding)].tolist()
        clause += GIVEN_OUTAGES + listed(map(repr, outages), _MOST_OUTAGES_NAMED)
        clause += ", one at a time" * (len(outages) > 1)
    return clause, pd.concat(tables, ignore_index=True)


def place(periods: Periods, period: int) -> str:
    """Names a period's point, stage and scenario, in so far as the grid has any."""
    point, stage = periods.point[period], periods.stage_names[periods.stage[period]]
    scenario = periods.scenario_names[periods.scenario[period]]
    parts = {"at point": point, "in stage": stage, "in scenario": scenario}
    return "".join(f" {words} {name!r}" for words, name in parts.items() if name)


def limits_conflict(grid: Grid) -> str:
    """Why even the `forgiving` grid may have no dispatch."""
    cause = "phase shifts or angle limits break a line's limit"
    cause += " or an interface's" * bool(len(grid.interfaces))
    if grid.has_outages:
        cause += ", before or after an outage"
        cause += ", or a link's fixed loss cannot be made up" * bool(grid.links["loss_mw"].any())
    return f"{cause}, whatever is served"


def _at_buses(grid: Grid, relieved: Run, period: int, trace: float) -> pd.DataFrame:
    hour, own = relieved.snapshot(period).dispatch, len(grid.generators)
    at = relieved.system.given.positions(relieved.grid.generators["bus"][own:])
    net = hour.shed * (grid.shed_cost is None) + np.bincount(
        at, hour.generation[own:][: len(at)], len(hour.shed)
    )
    rows = np.argsort(-np.abs(net), kind="stable")[: (np.abs(net) > trace).sum()]
    values = grid.buses["bus"].to_numpy()[rows], net[rows].clip(min=0), (-net[rows]).clip(min=0)
    table = pd.DataFrame(dict(zip(TABLES["shortfall"], values, strict=True)))
    return relieved.placed(table, period)


def _clause(table: pd.DataFrame, column: str, trouble: str) -> str:
    buses = table["bus"][table[column] > 0].tolist()
    if not buses:
        return ""
    noun = "bus" if len(buses) == 1 else "buses"
    names = listed(map(repr, buses), _MOST_NAMED)
    return f"{table[column].sum():,.6g} MW {trouble} at {noun} {names}"
