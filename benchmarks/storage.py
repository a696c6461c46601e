"""What storage costs in time.

python -m benchmarks.storage check CASE
python -m benchmarks.storage pypsa CASE
python -m benchmarks.storage network FOLDER
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import monotonic

import click
import numpy as np

import lspc
from benchmarks.cases import case, print_head, print_row
from benchmarks.checking import as_built, at_points, by_pypsa
from lspc.grid import Grid
from lspc.grid.periods import Periods

_PARTS = 26


def with_batteries(grid: Grid, count: int = 10) -> Grid:
    """Of 200 MW and four hours, at buses with generation, in blocks of a day."""
    buses = np.random.default_rng(1).permutation(grid.generators["bus"].unique())[:count]
    shares = {"charge_efficiency": 0.92, "discharge_efficiency": 0.92}
    return grid.replace(
        storage={"bus": buses, "max_mw": 200, "max_mwh": 800} | shares, block_hours=24
    )


def optimized(folder: str) -> tuple[Grid, float, float]:
    """A network as a grid, and the seconds and the cost of PyPSA's ``optimize``."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    grid, started = lspc.read_grid(network := pypsa.Network(folder), snapshot="all"), monotonic()
    network.optimize(log_to_console=False)
    return grid, monotonic() - started, network.objective


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("name")
def check(name: str) -> None:
    """With its own storage or else with ten batteries, beside the same grid with none."""
    grid = as_built(case(name))
    grid = grid if len(grid.storage) else with_batteries(grid)
    without, ours = (lspc.check(g).seconds for g in (grid.replace(storage=None, inflow=None), grid))
    print_head("Case", "Without storage", "With", "Ratio")
    print_row([grid.name, f"{without:.1f} s", f"{ours:.1f} s", f"{ours / without:.1f}"])


@main.command()
@click.argument("name")
def pypsa(name: str) -> None:
    """``check`` with one unit at each site of storage, beside ``optimize``.

    That gets a few blocks at a time, which is much quicker for it than all at once.
    """
    grid = as_built(case(name))
    grid = grid.replace(storage=grid.storage.assign(existing=1, max_new=0, build_cost=0))
    parts = [at_points(grid, rows) for rows in Periods(grid).timeline.split(_PARTS)]
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:
        compare(grid, *np.sum(list(apart.map(by_pypsa, parts)), axis=0))


@main.command()
@click.argument("folder")
def network(folder: str) -> None:
    """``check`` of a saved PyPSA network, beside ``optimize``."""
    with ProcessPoolExecutor(1, get_context("spawn")) as apart:
        compare(*apart.submit(optimized, folder).result())


def compare(grid: Grid, seconds: float, cost: float) -> None:
    ours = lspc.check(grid)
    print_head("Stores", "lspc", "PyPSA", "Times as fast", "Costs differ by")
    times = f"{ours.seconds:.1f} s", f"{seconds:.1f} s", f"{seconds / ours.seconds:.1f}"
    print_row([str(len(grid.storage)), *times, f"{abs(ours.objective / cost - 1):.0e}"])


if __name__ == "__main__":
    main()
