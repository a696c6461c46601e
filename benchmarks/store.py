"""Time the store on a server of its own, with the default memory.

    python -m benchmarks.store [CASE]

CASE is the smaller grid: by default texas6717, if LSPC_SHARED names a folder that has it, or else a
generated one of about that size. The larger has 78,484 buses. The baseline reads the same grid
with the plain driver, a record for each bus, generator and line. Growth is the ratio of the two
times over the ratio of those counts, so 1 is linear.
"""

import os
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import click
import neo4j

import lspc
from benchmarks.generate import expansion_case
from lspc import queries
from lspc.service import Store
from lspc.service.rehearsal import rehearse
from lspc.store.local import LocalServer

BASELINE = "Baseline: read it with the plain driver"
READ = """
MATCH (b:Bus {grid: $grid}) RETURN properties(b) AS e
UNION ALL MATCH (u:Generator {grid: $grid}) RETURN properties(u) AS e
UNION ALL MATCH (:Bus {grid: $grid})-[r]->() RETURN properties(r) AS e
"""
CANDIDATE = "MATCH (a:Bus)-[c:CANDIDATE {id: $id}]->() USING INDEX c:CANDIDATE(id) "
EDIT = CANDIDATE + "WHERE a.grid = $grid SET c.reactance_pu = c.reactance_pu * 1.5"
MARK = "MATCH (g:Grid {name: $grid}) SET g.mark = randomUUID()"
BOUND = CANDIDATE + "WHERE a.grid = $grid RETURN c.theta_bar, c.big_m"


def seconds(action: Callable[[], object]) -> float:
    started = perf_counter()
    action()
    return perf_counter() - started


def measure(store: Store, driver: neo4j.Driver, grid: lspc.Grid, repeats: int) -> dict[str, float]:
    """The median time of each job. The grid is left in the store, as 'g'."""
    id = grid.corridors.query("max_new > 0")["id"].iloc[0]

    def cypher(statement: str) -> object:
        return driver.execute_query(statement, grid="g", id=id)

    def typical(action: Callable[[], object], before: Callable[[], object] = object) -> float:
        return median((before(), seconds(action))[1] for _ in range(repeats))

    def clear() -> None:
        for name in store.grids()["name"]:
            store.drop(name)

    return {
        "Load": typical(lambda: store.load(grid, "g"), before=clear),
        "Compute and write all bounds": seconds(lambda: store.refresh("g")),
        "Check it in full, after a commit": typical(
            lambda: store.refresh("g"), lambda: cypher(MARK)
        ),
        "Check it with no commit since": median(
            seconds(lambda: store.refresh("g")) for _ in range(51)
        ),
        "Recompute after one edit": typical(lambda: store.refresh("g"), lambda: cypher(EDIT)),
        "Read one bound by its id": median(seconds(lambda: cypher(BOUND)) for _ in range(51)),
        "The same, checked by `bound.cypher`": typical(lambda: cypher(queries.text("bound"))),
        BASELINE: typical(lambda: cypher(READ)),
    }


def smaller_grid(case: Path | None) -> lspc.Grid:
    texas = Path(os.environ.get("LSPC_SHARED", ""), "cases", "texas6717")
    if case or texas.is_dir():
        return lspc.read_grid(case or texas)
    return expansion_case("case6515_rte", candidates=200, new_buses=50, seed=1)


def print_table(grids: list[lspc.Grid], times: list[dict[str, float]]) -> None:
    small, large = times
    sizes = [len(grid.buses) + len(grid.generators) + len(grid.corridors) for grid in grids]
    growth = sizes[1] / sizes[0]
    heads = " | ".join(f"{len(grid.buses):,} buses | × baseline" for grid in grids)
    print(f"| Warm server | {heads} | Growth, against linear |")
    print("|---|---:|---:|---:|---:|---:|")
    for job in small:
        cells = " | ".join(f"{t[job]:.3g} s | {t[job] / t[BASELINE]:.2g}" for t in times)
        print(f"| {job} | {cells} | {large[job] / small[job] / growth:.2f} |")


@click.command(help=__doc__)
@click.argument("case", required=False, type=click.Path(exists=True, path_type=Path))
def main(case: Path | None) -> None:
    small = smaller_grid(case)
    large = expansion_case("case78484_epigrids", candidates=1000, new_buses=6, seed=1)
    os.environ.pop("LSPC_HEAP", None)
    with TemporaryDirectory() as home:
        server = LocalServer(Path(home))
        try:
            starting = seconds(server.start)
            warming = seconds(lambda: rehearse(server))
            with (
                neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver,
                lspc.connect(driver, database="neo4j") as store,
            ):
                first = seconds(lambda: store.refresh(store.load(small, "g")))
                times = [measure(store, driver, small, 3), measure(store, driver, large, 1)]
        finally:
            server.stop()
    print_table([small, large], times)
    print(
        f"\nThe server started in {starting:.0f} s and was warmed up in {warming:.0f} s. "
        f"Then {small.name} went into the empty database, with its bounds, in {first:.1f} s."
    )


if __name__ == "__main__":
    main()
