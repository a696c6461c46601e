"""What is valid in a grid, yet more likely a slip than the truth."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lspc.errors import listed
from lspc.grid.groups import Members, whole_units
from lspc.grid.limit_checks import oversights
from lspc.grid.network import Network
from lspc.grid.periods import Periods
from lspc.grid.stages import counts_in_years
from lspc.grid.tables import Tables
from lspc.grid.unused import has_running_cost
from lspc.grid.vector_groups import turns_between
from lspc.schema import HOURS_A_YEAR, SERIES

# Real lines reach their rating at a few degrees, and Garver's, which are long, at up to 40.
_MOST_TYPICAL_DEG = 120.0
_LEAST_TYPICAL_DEG = 0.02
# Many files write 9,900 or 99,999 for "no limit".
_PLACEHOLDER_MW = 9000.0
_MOST_PER_UNIT = 1.5
# The hours that are near enough to a year.
_LEAST_HOURS, _MOST_HOURS = 0.8 * HOURS_A_YEAR, 1.2 * HOURS_A_YEAR


def review(grid: Tables) -> list[str]:
    """A sentence for each thing that looks wrong: odd units, or load that nothing can reach.

    >>> from lspc.ingest import read_grid
    >>> grid = read_grid("examples/garver6")
    >>> review(grid)
    []
    >>> review(grid.replace(generators=grid.generators[:1]))
    ['demand of 760 MW is more than the 150 MW that can be generated']
    """
    periods = Periods(grid)
    network = Network(grid, periods)
    return [
        *_unreachable(grid, network),
        *_balance(grid),
        *_units(grid, network),
        *_profiles(grid),
        *_segments(grid, periods),
        *_years(grid, periods),
        *_shedding(grid, periods),
        *oversights(grid),
    ]


def _unreachable(grid: Tables, network: Network) -> list[str]:
    size = int(network.component.max()) + 1
    ends = [network.component[network.positions(grid.links[e])] for e in ("from_bus", "to_bus")]
    links = coo_array((np.ones(len(grid.links)), ends), shape=(size, size))
    part = connected_components(links, directed=False)[1][network.component]
    demand = grid.buses["demand_mw"].to_numpy()
    sources = grid.generators["bus"][grid.generators["max_mw"] > 0]
    supplied = np.concatenate([part[network.positions(sources)], part[demand < 0]])
    stranded = (demand > 0) & ~np.isin(part, supplied)
    if not stranded.any():
        return []
    return [
        f"no line or candidate links {demand[stranded].sum():,.6g} MW of demand to a generator, "
        f"at buses {listed(network.bus_ids[stranded])}"
    ]


def _balance(grid: Tables) -> list[str]:
    if len(grid.points):  # Then the base values need not balance.
        return []
    demand = grid.buses["demand_mw"].sum()
    units = grid.generators
    counts = np.array([units["existing"], units["existing"] + units["max_new"]])
    least = (counts * units["min_mw"].to_numpy()).min(axis=0).sum()
    most = (counts * units["max_mw"].to_numpy()).max(axis=0).sum()
    slack = 1e-9 * abs(demand)
    if demand > most + slack:
        return [f"demand of {demand:,.6g} MW is more than the {most:,.6g} MW that can be generated"]
    if demand < least - slack:
        return [
            f"demand of {demand:,.6g} MW is less than the {least:,.6g} MW that must be generated"
        ]
    return []


def _profiles(grid: Tables) -> list[str]:
    """Columns that never pass 1 or so, for members that are many times as large."""
    found = []
    for name, series in SERIES.items():
        values = getattr(grid, name).iloc[:, 1:]
        if values.empty or not series.is_mw:
            continue
        members = Members(name, getattr(grid, series.members))
        size = (members.shares(values.columns) != 0) @ members.sizes
        most = values.abs().max().to_numpy()
        if (small := (most > 0) & (most <= _MOST_PER_UNIT) & (size > 5 * most.clip(min=1))).any():
            found.append(
                f"{name} must be in MW, but these columns look like per unit: "
                f"{listed(values.columns[small])}"
            )
    return found


def _segments(grid: Tables, periods: Periods) -> list[str]:
    """Units of their own may have such names too, and would then never run."""
    if not periods.is_variable.any():
        return []
    ids = grid.generators["id"]
    is_later = periods.is_variable[: len(ids)] & (
        whole_units(ids, grid.generators["bus"]) != np.arange(len(ids))
    )
    if not is_later.any():
        return []
    return [
        "taken for cost segments of the unit before the slash, whose availability they share: "
        f"{listed(ids[is_later])}"
    ]


def _years(grid: Tables, periods: Periods) -> list[str]:
    """A stage's points are weighed as a year against investment, however long they are."""
    if not counts_in_years(grid) or not (has_running_cost(grid) or grid.shed_cost):
        return []
    hours = np.bincount(periods.stage, periods.expected_hours)
    spans = np.outer([1, grid.sigma], hours)  # Sigma may stand for the hours.
    is_odd = ((spans < _LEAST_HOURS) | (spans > _MOST_HOURS)).prod(axis=0)
    odd = [
        f"{hours[stage]:,.6g} hours" + f" in stage {name}" * bool(name)
        for stage, name in enumerate(periods.stage_names)
        if is_odd[stage]
    ]
    if not odd:
        return []
    return [
        f"the points are weighed against investment as a whole year, but stand for {listed(odd)}: "
        f"give them hours that add up to {HOURS_A_YEAR:,.0f}"
    ]


def _shedding(grid: Tables, periods: Periods) -> list[str]:
    units, dearest = grid.generators, periods.extremes().price[1, : len(grid.generators)]
    price = grid.sigma * (dearest + 2 * units["cost_quadratic"] * units["max_mw"])
    is_dearer = (price > (grid.shed_cost or 0)) & (units["max_mw"] > units["min_mw"].clip(lower=0))
    if grid.shed_cost is None or not is_dearer.any():
        return []
    return [
        f"shedding, at a shed_cost of {grid.shed_cost:,.6g}, is cheaper than generating with "
        f"{listed(units['id'][is_dearer], 4)}, at up to {price[is_dearer].max():,.6g}"
        + f": sigma ({grid.sigma:,.6g}) multiplies only the cost of generation"
        * (grid.sigma > 1)
    ]


def _units(grid: Tables, network: Network) -> list[str]:
    lines, found = grid.corridors, []
    rated = (network.capacity < _PLACEHOLDER_MW) & (network.reactance != 0)
    # Candidates often come from another file than the existing lines, in other units.
    for what, rows in (("lines", network.existing > 0), ("candidates", network.existing == 0)):
        angles = np.degrees(
            np.abs(network.reactance[rows & rated]) * network.capacity[rows & rated]
        )
        typical = np.median(angles) if len(angles) else np.nan
        reason = f"the typical one is full at {typical:,.3g} degrees"
        if typical > _MOST_TYPICAL_DEG:
            found.append(f"the reactances of the {what} look like percent or ohms: {reason}")
        elif typical < _LEAST_TYPICAL_DEG and grid.base_mva >= 100:
            found.append(f"the ratings of the {what} look like per unit or GW: {reason}")
    turn = turns_between(lines[network.existing > 0], lines)
    odd = {
        "candidates whose shift_deg is 30° or more from the phase shift between their ends": (
            (network.existing == 0) & (np.abs(lines["shift_deg"] - turn) >= 30)
        ),
        "taps outside 0.5 to 2, as if in kV or percent": ~lines["tap"].between(0.5, 2),
        "candidates that cost nothing": (lines["max_new"] > 0) & (lines["cost"] == 0),
        "corridors with no circuit and no room for one": ~network.in_g,
    }
    if (gains := (grid.links[["loss_factor", "loss_mw"]] < 0).any(axis=1)).any():
        found.append(f"links whose negative losses make power: {listed(grid.links['id'][gains])}")
    if (void := grid.links["existing"] + grid.links["max_new"] == 0).any():
        found.append(
            f"links with none in service and none to build: {listed(grid.links['id'][void])}"
        )
    return found + [
        f"{what}: {listed(lines['id'][rows])}" for what, rows in odd.items() if rows.any()
    ]
