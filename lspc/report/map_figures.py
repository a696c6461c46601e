"""What the map tells the pointer, as tables, and where on the map each line and plant is."""

import pandas as pd

from lspc.grid import Grid, Network
from lspc.planning import Plan
from lspc.report.curves import Curves
from lspc.report.grid_map import GridMap
from lspc.report.panels import Panel
from lspc.report.text import bus_names


def map_panels(grid: Grid, plan: Plan | None, grid_map: GridMap) -> list[Panel]:
    powers, names = grid_map.buses.powers, bus_names(grid)
    powers = powers.loc[:, powers.any()].add_suffix(" (MW)")
    buses = powers.rename(index=names).reset_index(names="Bus")
    lines = Panel(
        "Lines and links",
        "Choose one to see it on the map.",
        _lines(grid, plan),
        is_wide=True,
        has_lines=True,
    )
    return [lines, Panel("Buses", "What each has and does.", buses, is_wide=True)]


def places(
    grid: Grid, plan: Plan | None, grid_map: GridMap, curves: Curves
) -> dict[str, list[int]]:
    """By id, the curves of each line and link, and of each plant that is built."""
    network = Network(grid)
    branches = zip(network.outage_ids, network.projects.branches, strict=False)
    found = {
        name: curves.of_a_branch(id, is_link=row >= len(grid.corridors))
        for row, (name, id) in enumerate(branches)
    }
    for row in plan.build.query("from_bus == to_bus").itertuples() if plan else ():
        [bus] = network.positions([row.from_bus])
        found[row.id] = [curves.at_a_bus(grid_map.layout.places[bus])]
    return found


def _lines(grid: Grid, plan: Plan | None) -> pd.DataFrame:
    """At the point and in the stage that the map shows."""
    lines, links, names = (
        grid.corridors.set_index("id"),
        grid.links.set_index("id"),
        bus_names(grid),
    )
    own = {"Circuits": lines["existing"], "Rating (MW)": lines["existing"] * lines["capacity_mw"]}
    sent = {"Rating (MW)": links["max_mw"]}
    if plan and len(plan.flows):
        flows, hours = plan.flows.set_index("id"), plan.corridors
        hours = (hours[hours["stage"] == plan.stage] if plan.stage else hours).set_index("id")
        own = {
            "Circuits": flows["circuits"],
            "Rating (MW)": flows["capacity_mw"],
            "Flow (MW)": flows["flow_mw"],
            "Loading (%)": 100 * flows["loading"],
        }
        if len(plan.points) > 1:
            own["Peak loading (%)"] = 100 * hours["max_loading"]
            own["Hours at its limit"] = hours["hours_at_limit"]
        sent["Flow (MW)"] = plan.transfers.set_index("id")["mw"]
    parts = [
        pd.DataFrame(figures, index=table.index, dtype=float).round(3)
        for table, figures in ((lines, own), (links, sent))
    ]
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    for head, end in ("To", "to_bus"), ("From", "from_bus"):
        table.insert(0, head, [names[bus] for bus in (*lines[end], *links[end])])
    table.insert(0, "Line", Network(grid).outage_ids[: len(table)])
    return table
