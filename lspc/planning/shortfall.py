"""Why a grid has no plan: the least power that would have to be left unserved, or dumped."""

import numpy as np
import pandas as pd

from lspc.grid import Grid, Network
from lspc.operation.powerflow import tolerance_mw
from lspc.planning.plan import TABLES, Plan

_MOST_NAMED = 5


def forgiving(grid: Grid) -> Grid:
    """The grid with everything free, and with relief at 1 a MW wherever power is forced in or out.

    Relief is two more generators at a bus, after the grid's own: one serves, and one dumps.
    """
    units, links, demand = grid.generators, grid.links, grid.buses.set_index("bus")["demand_mw"]
    sent = np.clip(0, links["min_mw"], links["max_mw"])
    lost = sent.abs() * links["loss_factor"]
    forced = pd.concat(
        [
            -demand,
            np.clip(0, units["min_mw"], units["max_mw"]).set_axis(units["bus"]),
            (-sent - lost * (sent < 0)).set_axis(links["from_bus"]),
            (sent - lost * (sent > 0) - links["loss_mw"]).set_axis(links["to_bus"]),
        ]
    )
    taken, given = (-forced[forced < 0], forced[forced > 0])
    if grid.shed_cost is not None:  # What may be shed is no cause of trouble, and stays free.
        taken = -forced.iloc[len(demand) :].loc[lambda mw: mw < 0]
    relief = [
        pd.DataFrame({"bus": taken.index, "min_mw": 0, "max_mw": taken.array, "cost_per_mwh": 1}),
        pd.DataFrame({"bus": given.index, "min_mw": -given.array, "max_mw": 0, "cost_per_mwh": -1}),
    ]
    own = units[["bus", "min_mw", "max_mw"]].assign(cost_per_mwh=0)
    return grid.replace(
        generators=pd.concat([table for table in (own, *relief) if len(table)] or [own]),
        corridors=grid.corridors.assign(cost=0),
        links=links.assign(cost_per_mwh=0, cost_per_hour=0, cost_quadratic=0),
        sigma=1,
        shed_cost=None if grid.shed_cost is None else 0,
    )


def diagnosis(grid: Grid, relieved: Plan) -> tuple[str, pd.DataFrame]:
    """A sentence and a table, from the plan for the `forgiving` grid."""
    if relieved.status == "infeasible":
        reason = "phase shifts or angle limits break a line's limit, whatever is served or built"
        return reason, pd.DataFrame(columns=TABLES["shortfall"])
    if relieved.status == "unknown":
        return "no time was left to find out where", pd.DataFrame(columns=TABLES["shortfall"])
    relief = relieved.dispatch.iloc[len(grid.generators) :]
    net = relief.groupby("bus", sort=False)["mw"].sum()
    net = net[net.abs() > tolerance_mw(Network(grid)) / 1000]
    net = net.sort_values(key=abs, ascending=False, kind="stable")
    table = pd.DataFrame(
        {"bus": net.index, "unserved_mw": net.clip(lower=0), "surplus_mw": (-net).clip(lower=0)}
    ).reset_index(drop=True)
    parts = [
        _clause(table, "unserved_mw", "cannot be served"),
        _clause(table, "surplus_mw", "must be generated but has nowhere to go"),
    ]
    opening = "at best" if relieved.status == "optimal" else "in the nearest plan found"
    return (
        f"{opening}, {' and '.join(filter(None, parts)) or 'a limit is missed by a trace'}",
        table,
    )


def _clause(table: pd.DataFrame, column: str, trouble: str) -> str:
    buses = table["bus"][table[column] > 0].tolist()
    if not buses:
        return ""
    names = ", ".join(map(repr, buses[:_MOST_NAMED]))
    more = f" and {len(buses) - _MOST_NAMED} more" if len(buses) > _MOST_NAMED else ""
    noun = "bus" if len(buses) == 1 else "buses"
    return f"{table[column].sum():,.6g} MW {trouble} at {noun} {names}{more}"
