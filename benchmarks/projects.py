"""Projects that replace lines, beside the same grid without them.

python -m benchmarks.projects bounds CASE...
python -m benchmarks.projects year CASE
"""

from functools import partial
from math import inf

import click
import numpy as np
import pandas as pd

from benchmarks.bounds import seconds
from benchmarks.cases import case, cases_argument, print_head, print_row
from benchmarks.solving import Traced
from lspc import Grid, compute_bounds
from lspc.grid import Network
from lspc.grid.upgrades import loop_in, reconductoring


def with_upgrades(grid: Grid, reconductorings: int, loop_ins: int, seed: int = 1) -> Grid:
    """On lines that touch a candidate, as congested ones do, and on as many others."""
    rng, lines, network = np.random.default_rng(seed), grid.corridors, Network(grid)
    ends = np.append(network.tail[network.candidates], network.head[network.candidates])
    is_near = np.isin(network.tail, ends) | np.isin(network.head, ends)
    usable = (network.existing > 0) & np.isfinite(network.capacity)
    odds = usable * np.where(is_near, 1 / (usable & is_near).sum(), 1 / (usable & ~is_near).sum())
    picked = rng.choice(len(lines), reconductorings + loop_ins, False, odds / odds.sum())
    cost, rows = lines["cost"][lines["max_new"] > 0].median(), []
    for old in lines.take(picked[loop_ins:]).itertuples():
        physics = {"capacity_mw": old.capacity_mw * rng.uniform(1.3, 2)}
        physics["reactance_pu"] = old.reactance_pu * rng.uniform(0.6, 1)
        rows += reconductoring(grid, old.id, cost, **physics)
    taps = [f"tap {number}" for number in range(loop_ins)]
    for old, tap in zip(lines["id"].take(picked[:loop_ins]), taps, strict=True):
        parts = loop_in(grid, old, cost, tap, rng.uniform(0.2, 0.8))
        rows += [part | {"reactance_pu": 1.1 * part["reactance_pu"]} for part in parts]
    return grid.replace(
        buses=pd.concat([grid.buses, pd.DataFrame({"bus": taps, "demand_mw": 0.0})]),
        corridors=pd.concat([lines, pd.DataFrame(rows).assign(existing=0)]),
    )


def with_second_circuits_turned(grid: Grid, count: int) -> Grid:
    """So many of them, evenly picked, become a line of twice the rating in place of the first."""
    lines = grid.corridors.copy()
    keys = ["from_bus", "to_bus", "reactance_pu", "capacity_mw"]
    old = lines[lines["existing"] == 1].drop_duplicates(keys)
    twins = lines[lines["max_new"] > 0].reset_index().merge(old, on=keys, suffixes=("", "_old"))
    twins = twins.drop_duplicates("id_old")
    twins = twins.take(np.linspace(0, len(twins) - 1, count).astype(int)).set_index("index")
    lines.loc[twins.index, "max_new"] = 0
    new = twins[[*keys, "cost", "tap"]].assign(
        id=twins["id"] + " reconductored",
        existing=0,
        max_new=1,
        reactance_pu=0.9 * twins["reactance_pu"],
        capacity_mw=2 * twins["capacity_mw"],
        replaces=twins["id_old"],
    )
    lines = pd.concat([lines[lines["existing"] + lines["max_new"] > 0], new], ignore_index=True)
    return grid.replace(corridors=lines)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@cases_argument
@click.option("--reconductorings", default=100, show_default=True)
@click.option("--loop-ins", default=20, show_default=True)
def bounds(cases: tuple[str, ...], reconductorings: int, loop_ins: int) -> None:
    """All exact bounds, in CPU seconds."""
    print_head("Case", "Rule", "Corridors", "Exact", "Time", "× without")
    for given in map(case, cases):
        for rule in ("none", "preventive"):
            plain = given.replace(security=rule)
            grid = with_upgrades(plain, reconductorings, loop_ins)
            without, ours = seconds(*(partial(compute_bounds, g) for g in (plain, grid)), repeats=3)
            table = compute_bounds(grid).corridors
            counts = f"{len(table):,}", f"{table['exact'].sum():,}"
            print_row([grid.name, rule, *counts, f"{ours:.2f} s", f"{ours / without:.1f}"])


@main.command()
@click.argument("name")
@click.option("--seconds", "limit", default=360.0, show_default=True)
@click.option("--turned", default=30, show_default=True, help="Second circuits to turn.")
@click.option("--share", default=0.7, show_default=True, help="The budget, of what is invested.")
def year(name: str, limit: float, turned: int, share: float) -> None:
    """The case as it is, and then with reconductorings and a budget below what that plan spends."""
    print_head("Case", "First plan", "Invests", "End", "Plan", "Gap", "Memory")

    def invested(grid: Grid, title: str) -> float:
        progress = Traced.search(grid, 1e-3, limit)
        assert progress.best
        spent = progress.best.circuits @ progress.problem.circuit_cost * progress.problem.units.cost
        print_row([title, progress.time_to(inf), f"{spent:,.0f}", *progress.outcome()])
        return float(spent)

    budget = round(share * invested(grid := case(name), grid.name), -6)
    turned_grid = with_second_circuits_turned(grid, turned).replace(budget=budget)
    invested(turned_grid, f"with {turned} reconductorings, and a budget of {budget:,.0f}")


if __name__ == "__main__":
    main()
