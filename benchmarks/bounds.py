"""How fast the bounds are, and how tight.

    python -m benchmarks.bounds [CASE]...

Each CASE is bounded by every method, and the largest of them also gets its all-pairs matrix.
With none, a generated case stands in. Times are CPU seconds, and the quick ones the least of three.
"""

import gc
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from pathlib import Path

import click
import networkx as nx
import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.generate import DEFAULT_REACH, expansion_case
from lspc import Bounds, Grid, compute_bounds, read_grid
from lspc.grid import Network

#: The PGLib grid, candidates, new buses, and the most lines between the ends of a new route.
SIZES = [
    ("case7336_epigrids", 500, 30, DEFAULT_REACH),
    ("case78484_epigrids", 5000, 300, DEFAULT_REACH),
    ("case78484_epigrids", 5000, 300, 40),
]
METHODS = ("exact", "lspc", "lpp", "gamma")


def seconds(*jobs: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least CPU time of each job. They take turns, so that a busy spell slows all alike."""
    least = [inf] * len(jobs)
    for _ in range(repeats):
        for number, job in enumerate(jobs):
            gc.collect()  # or one job pays to free the graph of the other
            start = time.process_time()
            job()
            least[number] = min(least[number], time.process_time() - start)
    return least


def peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def existing_graph(grid: Grid, weight: list[float]) -> nx.Graph:
    """G⁰, with the lightest of parallel lines."""
    graph, lines = nx.Graph(), grid.corridors
    columns = (lines[name].tolist() for name in ("from_bus", "to_bus", "existing"))
    for a, b, circuits, length in zip(*columns, weight, strict=True):
        if circuits and not (graph.has_edge(a, b) and graph[a][b]["weight"] <= length):
            graph.add_edge(a, b, weight=length)
    return graph


def by_networkx(grid: Grid, weight: list[float], found: dict[str, float]) -> None:
    """The baseline. It is given the weights, and skips the candidates at new buses."""
    graph, lines = existing_graph(grid, weight), grid.corridors.query("max_new > 0")
    for name, a, b in lines[["id", "from_bus", "to_bus"]].to_numpy():
        if a in graph and b in graph:
            found[name] = nx.bidirectional_dijkstra(graph, a, b)[0]


def speed_row(pglib_name: str, candidates: int, new_buses: int, reach: int) -> list[str]:
    grid = expansion_case(
        pglib_name, candidates=candidates, new_buses=new_buses, seed=1, reach=reach
    )
    expected: dict[str, float] = {}
    compute = partial(compute_bounds, grid)
    baseline = partial(by_networkx, grid, Network(grid).weight.tolist(), expected)
    ours, theirs = seconds(compute, baseline)
    table = compute().corridors.set_index("id")
    np.testing.assert_allclose(table["theta_bar"][list(expected)], [*expected.values()], atol=1e-9)
    counts = (len(grid.buses), candidates, new_buses, reach, table["exact"].sum())
    return [
        *(f"{count:,}" for count in counts),
        f"{ours:.3f}",
        f"{theirs:.2f}",
        f"{theirs / ours:.1f}",
        f"{peak_megabytes(compute):.0f}",
    ]


def tightness_row(grid: Grid, method: str) -> list[str]:
    start = time.process_time()
    table = compute_bounds(grid, method).corridors
    spent = time.process_time() - start
    means = (f"{table[name].mean():.3f}" for name in ("theta_bar", "big_m"))
    counts = (len(table), table["exact"].sum(), (table["rule"] == "gamma").sum())
    return [grid.name, method, *(f"{count:,}" for count in counts), *means, f"{spent:.2f}"]


def matrix_row(grid: Grid) -> list[str]:
    graph = nx.to_scipy_sparse_array(existing_graph(grid, Network(grid).weight.tolist()))
    ours, theirs = seconds(lambda: Bounds(grid).matrix(), lambda: dijkstra(graph), repeats=1)
    pairs = len(grid.buses) * (len(grid.buses) - 1) // 2
    return [grid.name, f"{pairs:,}", f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]


def print_table(header: str, rows: Iterable[list[str]]) -> None:
    click.echo(f"| {header} |\n" + "|---" * (header.count("|") + 1) + "|")
    for row in rows:
        click.echo(f"| {' | '.join(row)} |")
    click.echo()


@click.command(help=__doc__)
@click.argument(
    "cases", nargs=-1, type=click.Path(exists=True, path_type=Path), metavar="[CASE]..."
)
def main(cases: tuple[Path, ...]) -> None:
    print_table(
        "Buses | Candidates | New buses | Reach | Exact | lspc (s) | networkx (s) | Times as fast"
        " | Allocated (MB)",
        (speed_row(*size) for size in SIZES),
    )
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    click.echo(f"Peak memory so far, with the generator and networkx: {peak / 1e6:,.0f} MB\n")

    grids = [read_grid(case) for case in cases] or [
        expansion_case("case7336_epigrids", candidates=500, new_buses=30, seed=1)
    ]
    print_table(
        "Case | Method | Corridors | Exact | At γ | Mean θ̄ | Mean big-M | Time (s)",
        (tightness_row(grid, method) for grid in grids for method in METHODS),
    )
    print_table(
        "Case | Pairs | lspc (s) | scipy on existing lines (s) | Times as long",
        [matrix_row(max(grids, key=lambda grid: len(grid.buses)))],
    )


if __name__ == "__main__":
    main()
