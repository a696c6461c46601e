"""Outages: their bounds, their screening, and secure plans.

    python -m benchmarks.outages bounds CASE...
    python -m benchmarks.outages screening PGLIB_NAME
    python -m benchmarks.outages big-m CASE...
    python -m benchmarks.outages proof CASE...

A CASE is a path, or PGLIB:CANDIDATES:NEW.
"""

from functools import partial
from math import inf
from statistics import median

import click
import numpy as np
import pandas as pd
from pandapower.pypower.makeLODF import makeLODF
from pandapower.pypower.makePTDF import makePTDF
from threadpoolctl import threadpool_limits

from benchmarks.bounds import seconds
from benchmarks.cases import case, cases_argument, print_head, print_row
from benchmarks.generate import expansion_case
from benchmarks.solving import Traced
from lspc import Grid, compute_bounds, solve
from lspc.arrays import Floats
from lspc.grid import Network
from lspc.operation.lines import Lines
from lspc.operation.outage_factors import OutageFactors
from lspc.operation.shift_factors import ShiftFactors


def by_lspc(network: Network, injection: Floats) -> Floats:
    """A row of flows for each outage, and NaN for one that splits the grid."""
    lines = Lines(network, network.existing)
    factors = OutageFactors(intact := ShiftFactors(lines), lines)
    flows = intact.flows(injection)
    after = factors.of(np.arange(len(lines)))
    after *= flows[:, None]
    after += flows
    after[factors.is_bridge] = np.nan
    return after


def by_pandapower(network: Network, injection: Floats, *, sparse: bool) -> Floats:
    bus, branch = np.zeros((network.size, 20)), np.zeros((len(network.ids), 30))
    bus[:, 0], bus[0, 1] = np.arange(network.size), 3
    branch[:, [0, 1, 3]] = np.transpose([network.tail, network.head, network.reactance])
    branch[:, 10] = 1
    shift_factors = makePTDF(1, bus, branch, using_sparse_solver=sparse)
    flows = shift_factors @ injection
    with np.errstate(all="ignore"):
        after: Floats = flows + makeLODF(branch, shift_factors).T * flows[:, None]
    return after


def with_links(grid: Grid) -> Grid:
    """Two of 500 MW, from large plants to large loads. The second is a candidate, and loses 2%."""
    network = Network(grid)
    old = network.bus_ids[network.island == np.bincount(network.island).argmax()]
    plants = grid.generators.groupby("bus")["max_mw"].sum().reindex(old).nlargest(4).index[::3]
    loads = grid.buses.set_index("bus")["demand_mw"].reindex(old).nlargest(4).index[::3]
    cost = grid.corridors["cost"][grid.corridors["max_new"] > 0].median()
    links = pd.DataFrame({"from_bus": plants, "to_bus": loads, "min_mw": -500, "max_mw": 500})
    links = links.assign(existing=[1, 0], max_new=[0, 1], cost=[0, cost], loss_factor=[0, 0.02])
    return grid.replace(name=f"{grid.name}, two links", links=links)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@cases_argument
def bounds(cases: tuple[str, ...]) -> None:
    """The exact bounds under outages beside the intact ones, in CPU seconds."""
    print_head(
        "Case", "Corridors", "Exact", "Above θ̄", "Mean θ̄", "Under outages", "Time", "× intact"
    )
    for grid in map(case, cases):
        secure, found = grid.replace(security="preventive"), []
        intact, ours = seconds(
            partial(compute_bounds, grid),
            lambda secure=secure, found=found: found.append(compute_bounds(secure).corridors),
            repeats=1 if len(grid.buses) < 1000 else 3,
        )
        table = found[0]
        counts = (
            len(table),
            table["exact"].sum(),
            (table["theta_bar_n1"] > table["theta_bar"]).sum(),
        )
        means = (f"{table[name].mean():.3f}" for name in ("theta_bar", "theta_bar_n1"))
        times = f"{ours:.2f} s", f"{ours / intact:.1f}"
        print_row([grid.name, *(f"{count:,}" for count in counts), *means, *times])


@main.command()
@click.argument("names", nargs=-1)
def screening(names: tuple[str, ...]) -> None:
    """Every line's flow after every outage, against the quicker of pandapower's two ways."""
    print_head("Grid", "Outages", "lspc", "pandapower", "Times as fast", "Largest difference")
    for name in names:
        grid = expansion_case(name, candidates=1, new_buses=0, seed=1)
        lines = grid.corridors.query("existing > 0")
        lines = lines.loc[lines.index.repeat(lines["existing"])]
        network = Network(grid.replace(corridors=lines.assign(id="", existing=1, shift_deg=0)))
        supply = np.bincount(
            network.positions(grid.generators["bus"]), grid.generators["max_mw"], network.size
        )
        demand = grid.buses["demand_mw"].to_numpy()
        given = network, supply * demand.sum() / supply.sum() - demand
        jobs = [partial(by_pandapower, *given, sparse=way) for way in (True, False)]
        with threadpool_limits(1):
            ours, *theirs = seconds(partial(by_lspc, *given), *jobs)
        apart = np.nanmax(np.abs(by_lspc(*given) - jobs[0]()))
        times = f"{ours:.2f} s", f"{min(theirs):.2f} s", f"{min(theirs) / ours:.1f}"
        print_row([name, f"{len(lines):,}", *times, f"{apart:.0e} MW"])


@main.command("big-m")
@cases_argument
@click.option("--seeds", default=3, show_default=True)
@click.option("--seconds", "limit", default=60.0, show_default=True)
def big_m(cases: tuple[str, ...], seeds: int, limit: float) -> None:
    """The median time to prove a secure plan, with exact bounds and with γ."""
    print_head("Case", "Plan", "Textbook, γ", "Textbook, exact", "Default, γ", "Default, exact")

    def timed(grid: Grid, formulation: str, method: str) -> tuple[float, str]:
        options = {"formulation": formulation, "method": method, "time_limit": limit}
        plans = [solve(grid, security="preventive", seed=n, **options) for n in range(seeds)]
        gap = median(inf if plan.gap is None else plan.gap for plan in plans)
        left = "" if gap <= 1e-4 else ", no plan" if gap == inf else f", gap {gap:.0%}"
        best = min(plan.objective if plan.verified else inf for plan in plans)
        return best, f"{median(plan.seconds for plan in plans):.1f} s{left}"

    for grid in map(case, cases):
        runs = [
            timed(grid, way, method) for way in ("plain", "auto") for method in ("gamma", "exact")
        ]
        print_row([grid.name, f"{min(runs)[0]:,.0f}", *(cell for _, cell in runs)])


@main.command()
@cases_argument
@click.option("--seconds", "limit", default=600.0, show_default=True)
@click.option("--security", type=click.Choice(["preventive", "corrective"]), default="preventive")
@click.option("--emergency-factor", type=float)
@click.option("--shed-cost", type=float)
@click.option("--links", is_flag=True, help="Add two DC links.")
@click.option("--gap", default=0.01, show_default=True)
def proof(
    cases: tuple[str, ...], limit: float, links: bool, gap: float, **settings: float | str | None
) -> None:
    """How the gap of a secure plan closes."""
    print_head("Case", "First plan", "Gap 5%", "End", "Plan", "Gap", "Memory")
    for grid in map(case, cases):
        grid = (with_links(grid) if links else grid).overridden(**settings)
        progress = Traced.search(grid, gap, limit)
        print_row([grid.name, *map(progress.time_to, (inf, 0.05)), *progress.outcome()])


if __name__ == "__main__":
    main()
