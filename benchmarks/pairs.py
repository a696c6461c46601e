"""What the labels of ``--any-pair`` cost and gain, on a server of its own with the default memory.

    python -m benchmarks.pairs CASE...

The baseline fetches the lines with the plain driver, and runs networkx's bidirectional Dijkstra for
each pair. It takes a candidate for a line, and so does less than the query. A third of the pairs
have a new bus.
"""

import os
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
import neo4j
import networkx as nx
import numpy as np

import lspc
from benchmarks.cases import case, cases_argument, print_head, print_row
from benchmarks.store import seconds
from lspc import queries
from lspc.grid import Network
from lspc.service.rehearsal import rehearse
from lspc.store.local import LocalServer

PAIRS, CHECKED = 1000, 30
LINES = "MATCH (a:Bus {grid: 'g'})-[r:EXISTING|CANDIDATE]->(b) RETURN a.id, b.id, r.weight"
LABELS = "MATCH (n:Label|Island) RETURN collect(n.id + n.digest)"


def by_networkx(driver: neo4j.Driver, pairs: list[list[str]]) -> None:
    graph = nx.Graph()
    graph.add_weighted_edges_from(map(tuple, driver.execute_query(LINES).records))
    for pair in pairs:
        nx.bidirectional_dijkstra(graph, *pair)


def megabytes(server: LocalServer) -> float:
    """Of the store and its indexes, once a restart has written all out."""
    server.stop()
    size = sum(f.stat().st_size for f in server.folder.glob("data/databases/neo4j/**/*"))
    server.start()
    return size / 1e6


def measure(server: LocalServer, grid: lspc.Grid) -> list[str]:
    network, rng = Network(grid), np.random.default_rng(0)
    ends = rng.choice(network.bus_ids, (PAIRS, 2))
    ends[::3, 0] = rng.choice(network.bus_ids[network.is_new], len(ends[::3]))
    pairs = ends.tolist()
    tie = network.ids[network.is_new[network.tail] | network.is_new[network.head]][0]
    with lspc.connect(server.uri, auth=server.auth) as store:
        store.refresh(store.load(grid, "g"))
    without = megabytes(server)
    rehearse(server)
    with (
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver,
        lspc.connect(driver) as store,
    ):

        def ask() -> list[neo4j.Record]:
            return driver.execute_query(queries.text("pairs"), grid="g", pairs=pairs).records

        labelling = seconds(lambda: store.refresh("g", any_pair=True))
        bounds = lspc.Bounds(grid)
        assert all(row[2] == bounds.between(*row[:2]).theta_bar for row in ask()[:CHECKED])
        ours = median(seconds(ask) for _ in range(5))
        theirs = seconds(lambda: by_networkx(driver, pairs))
        before = set(driver.execute_query(LABELS).records[0][0])
        store.update_candidate("g", tie, reactance_pu=0.5)
        changed = set(driver.execute_query(LABELS).records[0][0]) - before
    sizes = f"{megabytes(server) / without:.1f}", f"{len(changed):,} of {len(before):,}"
    times = f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}"
    return [f"{network.size:,}", f"{labelling:.1f} s", *sizes, *times]


@click.command(help=__doc__)
@cases_argument
def main(cases: tuple[str, ...]) -> None:
    os.environ.pop("LSPC_HEAP", None)
    heads = "Labelling", "× the store", "Rewritten by an edit", f"{PAIRS:,} pairs", "networkx"
    print_head("Buses", *heads, "Times as fast")
    for grid in map(case, cases):
        with TemporaryDirectory() as home:
            server = LocalServer(Path(home))
            try:
                server.start()
                print_row(measure(server, grid))
            finally:
                server.stop()


if __name__ == "__main__":
    main()
