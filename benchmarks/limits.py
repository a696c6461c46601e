"""What prices, suggestions and the operators' limits cost, beside a plain ``check``.

python -m benchmarks.limits prices CASE
python -m benchmarks.limits pypsa FOLDER
python -m benchmarks.limits suggest CASE
python -m benchmarks.limits year CASE
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from math import inf
from multiprocessing import get_context
from time import monotonic
from unittest.mock import patch

import click
import numpy as np
import pandas as pd

import lspc
from benchmarks.cases import case, print_head, print_row
from benchmarks.checking import as_built
from benchmarks.solving import Traced
from lspc.grid import Grid, Network
from lspc.grid.outages import Outages
from lspc.operation import dispatching, running


def without_second_circuits(grid: Grid) -> Grid:
    """Its candidates are only those between buses that no existing line joins."""
    network, lines = Network(grid), grid.corridors
    pairs = pd.MultiIndex.from_arrays(np.sort([network.tail, network.head], axis=0))
    lines = lines.assign(max_new=lines["max_new"] * ~pairs.isin(pairs[network.existing > 0]))
    return grid.replace(corridors=lines[lines["existing"] + lines["max_new"] > 0])


def with_limits(grid: Grid, *, is_daily: bool, towers: int = 30) -> Grid:
    """Ratings fall by a tenth in summer, and the dearer half of the units follow a price of gas.

    The lines out of the first zone are an interface. Each tower has two lines that share a bus.
    """
    rng, network, lines, units = (
        np.random.default_rng(1),
        Network(grid),
        grid.corridors,
        grid.generators,
    )
    day = np.arange(len(grid.points)) * 366 // len(grid.points)
    season = np.cos(2 * np.pi * (day if is_daily else day // 31 * 31) / 366)
    gas = 1 + 0.2 * season + is_daily * rng.normal(0, 0.05, 366)[day]
    dear = units[units["cost_per_mwh"] > units["cost_per_mwh"].median()]
    prices = pd.DataFrame(np.outer(gas, dear["cost_per_mwh"]), columns=dear["id"].tolist())
    zone = grid.buses["group"].to_numpy()
    is_inside = zone == zone[0]
    direction = 1 * is_inside[network.tail] - is_inside[network.head]
    cut = lines.assign(interface="export", corridor=lines["id"], direction=direction)[
        direction != 0
    ]
    limit = 0.3 * (cut["capacity_mw"] * cut["existing"]).sum()
    may_fail = Outages(grid, network).required[0, : len(lines)] & (network.existing > 0)
    degree = np.bincount(
        np.append(network.tail[may_fail], network.head[may_fail]), None, network.size
    )
    meshed = lines[may_fail & (np.minimum(degree[network.tail], degree[network.head]) > 3)]
    pairs = meshed.groupby("from_bus").head(2).groupby("from_bus").filter(lambda own: len(own) > 1)
    pairs = pairs[pairs["from_bus"].isin(rng.permutation(pairs["from_bus"].unique())[:towers])]
    points = grid.points[["point"]]
    return grid.replace(
        corridors=lines.assign(group="overhead"),
        rating_factors=points.assign(overhead=0.95 + 0.05 * season),
        running_costs=pd.concat([points, prices], axis=1),
        interfaces=cut[["interface", "corridor", "direction"]].assign(max_mw=limit),
        outages={"outage": "tower " + pairs["from_bus"], "corridor": pairs["id"]},
    )


def by_pypsa(folder: str) -> tuple[Grid, float, pd.DataFrame]:
    """A network with no storage as a grid, and PyPSA's own cost and prices."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    network = pypsa.Network(folder)
    network.remove("StorageUnit", network.storage_units.index)
    grid = lspc.read_grid(network, snapshot="all")
    network.optimize(log_to_console=False)
    return grid, network.objective, network.buses_t.marginal_price[grid.buses["bus"]]


def slopes(grid: Grid, hour: int, bus: str, step: float = 0.1) -> tuple[float, float]:
    """What a MW less at one point saves, and what a MW more costs."""
    tables = {
        name: getattr(grid, name).take([hour] * 3) for name in ("points", "demand", "availability")
    }
    tables = {name: table.assign(point=["less", "now", "more"]) for name, table in tables.items()}
    now = tables["demand"].get(bus, grid.buses.set_index("bus")["demand_mw"][bus])
    tables["demand"][bus] = now + np.array([-step, 0, step])
    return tuple(np.diff(lspc.check(grid.replace(**tables)).points["cost"]) / step)


def peak() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB"


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("name")
def prices(name: str) -> None:
    """``check``, beside one that works out no price and keeps no accounts."""
    grid = as_built(case(name))

    def bare() -> float:
        with (
            patch.object(running, "Bookkeeper", lambda *_: None),
            patch.object(dispatching.Dispatcher, "_prices", lambda *_: 0.0),
        ):
            return lspc.check(grid).seconds

    without, ours = np.min([(bare(), lspc.check(grid).seconds) for _ in range(2)], axis=0)
    print_head("Case", "Without prices", "With", "Ratio", "Memory")
    print_row([grid.name, f"{without:.1f} s", f"{ours:.1f} s", f"{ours / without:.2f}", peak()])


@main.command()
@click.argument("folder")
def pypsa(folder: str) -> None:
    """Each price beside PyPSA's. One is unique if a little less and a little more cost the same."""
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:
        grid, cost, theirs = apart.submit(by_pypsa, folder).result()
    hours = (
        {"points": grid.points, "demand": grid.demand, "availability": grid.availability}
    ).items()
    plans = [
        lspc.check(grid.replace(**{name: table.take([hour]) for name, table in hours}))
        for hour in range(len(grid.points))
    ]
    ours = np.array([plan.prices["price"] for plan in plans])
    unlike = np.argwhere(~np.isclose(ours, theirs, rtol=0, atol=1e-3))
    wrong = sum(
        np.isclose(*slopes(grid, hour, theirs.columns[bus]), 0, 1e-3) for hour, bus in unlike
    )
    print_head(
        "Prices", "Equal", "Unequal, and not unique", "Unequal, though unique", "Costs differ by"
    )
    counts = ours.size, ours.size - len(unlike), len(unlike) - wrong, wrong
    apart = abs(sum(plan.objective for plan in plans) / cost - 1)
    print_row([*(f"{count:,}" for count in counts), f"{apart:.0e}"])


@main.command()
@click.argument("name")
@click.option("--strike", is_flag=True, help="Take every second circuit off the list.")
def suggest(name: str, strike: bool) -> None:
    """Ten suggestions for the grid as it stands."""
    grid = without_second_circuits(case(name)) if strike else case(name)
    once, started = lspc.check(grid).seconds, monotonic()
    found = lspc.suggest(grid)
    seconds, first = monotonic() - started, found.iloc[0]
    print_head("Case", "Suggestions", "The first", "Saves", "Time", "× check")
    best = f"{first['from_bus']}-{first['to_bus']}", f"{first['saving']:,.0f}"
    print_row([grid.name, str(len(found)), *best, f"{seconds:.0f} s", f"{seconds / once:.1f}"])


@main.command()
@click.argument("name")
@click.option("--seconds", "limit", default=360.0, show_default=True)
@click.option("--daily", is_flag=True, help="Prices and ratings change by day, and not by month.")
def year(name: str, limit: float, daily: bool) -> None:
    """How the gap closes under an interface, and ratings and prices that vary."""
    progress = Traced.search(with_limits(case(name), is_daily=daily), 1e-3, limit)
    print_head("Prices change", "First plan", "End", "Plan", "Gap", "Memory")
    print_row(["daily" if daily else "monthly", progress.time_to(inf), *progress.outcome()])


if __name__ == "__main__":
    main()
