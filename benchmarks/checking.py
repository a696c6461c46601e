"""``check`` of a regional year: intact, under outages, and beside PyPSA on some of its hours.

    python -m benchmarks.checking year CASE
    python -m benchmarks.checking pypsa CASE

The plan has every circuit that reaches a new bus, and every other one of the cheaper half of the
rest. Times are on the wall clock. PyPSA runs in a process of its own, since its HiGHS and that of
OR-Tools clash, and it is timed from its network to its optimum.
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from math import isclose
from multiprocessing import get_context
from time import monotonic
from typing import Any

import click
import numpy as np
import pandas as pd

import lspc
from benchmarks.cases import print_head, print_row
from lspc.grid import Grid, Network
from lspc.grid.outages import Outages
from lspc.grid.periods import Periods
from lspc.schema import SERIES


def as_built(grid: Grid) -> Grid:
    network, lines = Network(grid), grid.corridors
    is_tie = network.is_new[network.tail] | network.is_new[network.head]
    others = lines[(lines["max_new"] > 0) & ~is_tie].sort_values("cost", kind="stable")
    is_built = is_tie | lines.index.isin(others.index[: len(others) // 2 : 2])
    existing = lines["existing"] + lines["max_new"] * is_built
    return grid.replace(corridors=lines.assign(existing=existing, max_new=0, cost=0))


def some_hours(grid: Grid, count: int) -> Grid:
    return at_points(grid, np.linspace(0, len(grid.points), count, endpoint=False).astype(int))


def at_points(grid: Grid, rows: np.ndarray) -> Grid:
    tables = {name: getattr(grid, name) for name in ("points", *SERIES)}
    return grid.replace(**{name: table.take(rows) for name, table in tables.items() if len(table)})


def add_storage(network: Any, grid: Grid) -> dict[str, Any]:
    """Gives the options of ``optimize`` that close each block's cycle, where PyPSA has one."""
    for store in grid.storage.itertuples():
        sizes = {"p_nom": store.max_mw * store.existing, "max_hours": store.max_mwh / store.max_mw}
        sizes["efficiency_store"] = store.charge_efficiency
        sizes["efficiency_dispatch"] = store.discharge_efficiency
        network.add("StorageUnit", store.id, bus=store.bus, cyclic_state_of_charge=True, **sizes)

    def in_blocks(network: Any, snapshots: pd.Index) -> None:
        level = network.model["StorageUnit-state_of_charge"]
        before = level.isel(snapshot=Periods(grid).timeline.before).assign_coords(
            snapshot=snapshots
        )
        balance = network.model.constraints["StorageUnit-energy_balance"]
        balance.lhs = balance.lhs + before - level.roll(snapshot=1)

    return {"extra_functionality": in_blocks}


def by_pypsa(grid: Grid) -> tuple[float, float]:
    """The seconds that it takes, and the cost. Its outages keep to the normal ratings."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    network, (demand, load, least, most, *_) = pypsa.Network(), Periods(grid).conditions()
    network.set_snapshots(range(len(demand)))
    buses, units = grid.buses["bus"].to_numpy(), grid.generators
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand, columns=buses))
    is_load, least, most = load.any(axis=0), least[:, : len(units)], most[:, : len(units)]
    for at, ids, low, high, price in (
        (units["bus"].to_numpy(), units["id"], least, most, units["cost_per_mwh"].to_numpy()),
        (
            buses[is_load],
            "shed " + buses[is_load],
            0 * load[:, is_load],
            load[:, is_load],
            grid.shed_cost,
        ),
    ):
        limits = {"p_min_pu": low, "p_max_pu": high}
        limits = {name: pd.DataFrame(mw, columns=list(ids)) for name, mw in limits.items()}
        network.add("Generator", list(ids), bus=at, p_nom=1, marginal_cost=price, **limits)
    own = Network(grid)
    rows = np.repeat(np.arange(len(own.ids)), own.existing)
    names = [f"circuit {number}" for number in range(len(rows))]
    ends = {"bus0": buses[own.tail[rows]], "bus1": buses[own.head[rows]]}
    network.add("Line", names, **ends, x=own.reactance[rows], s_nom=own.capacity[rows])
    for link in grid.links.itertuples():
        limits = {"p_nom": link.existing, "p_min_pu": link.min_mw, "p_max_pu": link.max_mw}
        network.add("Link", link.id, bus0=link.from_bus, bus1=link.to_bus, **limits)
    options = {"log_to_console": False} | (add_storage(network, grid) if len(grid.storage) else {})
    started = monotonic()
    if grid.has_outages:
        failing = pd.Index(names)[Outages(grid, own).required[0, rows]]
        network.optimize.optimize_security_constrained(branch_outages=failing, **options)
    else:
        network.optimize(**options)
    return monotonic() - started, network.objective


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("case")
@click.option("--emergency-factor", default=1.25, show_default=True)
@click.option("--rule", "rules", multiple=True, default=["preventive"], show_default=True)
def year(case: str, emergency_factor: float, rules: tuple[str, ...]) -> None:
    """Every hour, intact and under each rule."""
    grid = as_built(lspc.read_grid(case))
    print_head("Rule", "Time", "× intact", "Cost", "Memory")
    runs = []
    for rule in ("none", *rules):
        factor = None if rule == "none" else emergency_factor
        runs.append(run := lspc.check(grid, security=rule, emergency_factor=factor))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        times = f"{run.seconds:.1f} s", f"{run.seconds / runs[0].seconds:.1f}"
        print_row([rule, *times, f"{run.objective:,.0f}", f"{peak:.1f} GB"])


@main.command()
@click.argument("case")
@click.option("--hours", default=20, show_default=True, help="For the intact grid.")
@click.option("--outages", default=20, show_default=True, help="Of the most heavily rated lines.")
@click.option("--secure-hours", default=2, show_default=True)
def pypsa(case: str, hours: int, outages: int, secure_hours: int) -> None:
    """Hours from all over the year, with the same costs from both."""
    grid = as_built(lspc.read_grid(case))
    lines = grid.corridors
    rating = lines["capacity_mw"].where(Outages(grid, Network(grid)).required[0])
    may_fail = rating.rank(method="first", ascending=False) <= outages
    secure = grid.replace(corridors=lines.assign(may_fail=may_fail), security="preventive")
    print_head("Hours", "Outages", "lspc", "PyPSA", "Times as fast")
    for study, count in ((some_hours(grid, hours), 0), (some_hours(secure, secure_hours), outages)):
        ours = lspc.check(study)
        with ProcessPoolExecutor(1, get_context("spawn")) as apart:
            seconds, cost = apart.submit(by_pypsa, study).result()
        assert isclose(ours.objective, cost, rel_tol=1e-6), (ours.objective, cost)
        times = f"{ours.seconds:.1f} s", f"{seconds:.1f} s", f"{seconds / ours.seconds:.0f}"
        print_row([str(len(study.points)), str(count), *times])


if __name__ == "__main__":
    main()
