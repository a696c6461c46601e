"""Planning for a year: the proof, what sampling hours loses, and the speed of ``check``.

    python -m benchmarks.studies proof CASE...
    python -m benchmarks.studies sampled CASE
    python -m benchmarks.studies checking CASE

Times are on the wall clock. A CASE is the path of a study with one stage.
"""

import resource
import tracemalloc
from math import inf, isclose
from time import monotonic

import click
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.cluster.vq import kmeans2

from benchmarks.cases import case, cases_argument, print_head, print_row
from benchmarks.solving import Traced
from lspc import Grid, SolverError, check, solve
from lspc.grid.periods import Periods
from lspc.operation import equations
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines
from lspc.operation.offers import Offers
from lspc.operation.system import System
from lspc.results.given import built_from
from lspc.solvers.program import Program
from lspc.solvers.simplex import Simplex

_SERIES = ("demand", "availability")


def variant(grid: Grid, seed: int) -> Grid:
    """With other demand in each zone, the weather of other days, and other candidates."""
    rng, corridors = np.random.default_rng(seed), grid.corridors
    demand, available = (getattr(grid, name).set_index("point") for name in _SERIES)
    demand *= rng.uniform(0.92, 1.1, demand.shape[1])
    available = available.apply(lambda mw: np.roll(mw, 24 * rng.integers(-20, 21)))
    corridors = corridors.assign(
        max_new=corridors["max_new"] * (rng.random(len(corridors)) < 0.85),
        cost=corridors["cost"] * rng.uniform(0.6, 1.4, len(corridors)),
    )
    series = {"demand": demand.reset_index(), "availability": available.reset_index()}
    return grid.replace(name=f"{grid.name}, variant {seed}", corridors=corridors, **series)


def staged(grid: Grid, factors: tuple[float, ...]) -> Grid:
    """In stages of five years each, with these factors on demand. Costs are yearly sums."""
    years = 2030 + 5 * np.arange(len(factors))
    stages = pd.DataFrame({"stage": years, "year": years, "years": 5, "demand_factor": factors})
    name = f"{grid.name}, {len(factors)} stages"
    return grid.replace(name=name, stages=stages, cost_basis="annual") if factors else grid


def with_points(grid: Grid, hours: np.ndarray, series: list[pd.DataFrame]) -> Grid:
    points = pd.DataFrame({"point": list(map(str, range(len(hours)))), "hours": hours})
    tables = (table.set_axis(points["point"]).reset_index() for table in series)
    return grid.replace(points=points, **dict(zip(_SERIES, tables, strict=True)))


def clustered(grid: Grid, count: int) -> Grid:
    """The centres of k-means on the MW of demand and weather, or for 1 the peak hour."""
    series, hours = [getattr(grid, name).iloc[:, 1:] for name in _SERIES], grid.points["hours"]
    if count == 1:
        peak = series[0].sum(axis=1).argmax()
        return with_points(grid, np.array([hours.sum()]), [mw.iloc[[peak]] for mw in series])
    group = kmeans2(np.hstack(series), count, iter=30, minit="++", seed=0)[1]
    centres = [mw.groupby(group).mean() for mw in series]
    return with_points(grid, hours.groupby(group).sum().to_numpy(), centres)


def warm_lp(grid: Grid, plan: pd.DataFrame) -> float:
    """A plan's running cost from one LP in GLOP, each hour starting from the basis of the last."""
    periods, program = Periods(grid), Program()
    system = System(grid, periods)
    circuits, links = system.in_service(built_from(grid, plan), 0)
    lines = Lines(system.network, circuits)
    injections = Injections(system.posed, lines)
    needs = injections.needs(system.scaled(periods.conditions()), links, links)
    first = Offers(injections, needs.at(0), system.total_weight)
    dispatch = equations.variable_dispatch(program, first)
    angles = equations.variable_angles(program, system.network.components(circuits > 0))
    flows = equations.variable_flows(program, lines, np.arange(len(lines)), first.needs.rating)
    more = program.add_variables(system.network.size, 0, 0)
    equations.constraint_voltage_law(program, lines, angles, flows)
    leaving = [(lines.incidence.T, flows), (-sparse.eye_array(len(more)), more)]
    equations.constraint_current_law(program, first, dispatch, leaving)
    simplex, costs = Simplex(program), []
    for fixed, lower, upper in zip(
        needs.fixed - first.fixed, needs.lower, needs.upper, strict=True
    ):
        simplex.set_bounds(more, fixed, fixed)
        simplex.set_bounds(dispatch, lower, upper)
        costs.append(simplex.solve().objective + program.offset)
    return periods.weight @ costs * system.units.cost / system.total_weight


def by_textbook(grid: Grid, gap: float, seconds: float) -> list[str]:
    """Its time, plan, gap and memory. Limit that with ``ulimit -v``: a year takes all there is."""
    started, found = monotonic(), ["none", "-"]
    try:
        if (plain := solve(grid, formulation="plain", gap=gap, time_limit=seconds)).verified:
            found = [f"{plain.objective:,.0f}", f"{plain.gap:.2%}"]
    except SolverError as error:
        found = ["none", str(error)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return [f"{monotonic() - started:.0f} s", *found, f"over {peak:.1f} GB"]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@cases_argument
@click.option("--seconds", default=300.0, show_default=True)
@click.option("--gap", default=1e-3, show_default=True)
@click.option("--variants", default=0, help="Solve so many variants in place of each case.")
@click.option("--textbook", is_flag=True, help="Then give the whole textbook model as long.")
@click.option("--stage", "stages", type=float, multiple=True, help="Add one, with this demand.")
def proof(
    cases: tuple[str, ...],
    seconds: float,
    gap: float,
    variants: int,
    textbook: bool,
    stages: tuple[float, ...],
) -> None:
    """How the gap over all points closes."""
    print_head("Case", "First plan", "Gap 1%", "Gap 0.5%", "End", "Plan", "Gap", "Memory")
    for given in (staged(case(name), stages) for name in cases):
        for grid in [variant(given, seed + 1) for seed in range(variants)] or [given]:
            progress = Traced.search(grid, gap, seconds)
            print_row([grid.name, *map(progress.time_to, (inf, 0.01, 0.005)), *progress.outcome()])
        if textbook:
            print_row(["textbook", *"---", *by_textbook(given, gap, seconds)])


@main.command()
@click.argument("name")
@click.option("--seconds", default=60.0, show_default=True, help="For each sample's solve.")
def sampled(name: str, seconds: float) -> None:
    """What a plan for a few hours is said to cost, and what it costs over all of them."""
    grid = case(name)
    print_head("Planned for", "Time", "Its own gap", "Said to cost", "Costs over the year")
    for count in (1, 12, 50, 200):
        plan = solve(clustered(grid, count), gap=1e-3, time_limit=seconds)
        cells = [f"{count} clusters" if count > 1 else "the peak hour", f"{plan.seconds:.0f} s"]
        costs = plan.objective, check(grid, plan).objective
        print_row([*cells, f"{plan.gap:.2%}", *(f"{cost:,.0f}" for cost in costs)])


@main.command()
@click.argument("name")
def checking(name: str) -> None:
    """``check`` of a good plan against one warm LP, and on ten times the points."""
    grid = case(name)
    plan, rng = solve(grid, gap=0.03).build, np.random.default_rng(0)
    started = monotonic()
    running, baseline = warm_lp(grid, plan), monotonic() - started
    tiled = (pd.concat([getattr(grid, name).iloc[:, 1:]] * 10) for name in _SERIES)
    series = [mw * rng.uniform(0.97, 1.03, (len(mw), 1)) for mw in tiled]
    print_head("Points", "Time", "× the warm LP", "Series", "Allocated")
    for study in (grid, with_points(grid, np.tile(grid.points["hours"], 10), series)):
        found = min((check(study, plan) for _ in range(2)), key=lambda run: run.seconds)
        assert study is not grid or isclose(
            running, found.objective - found.investment_cost, rel_tol=1e-6
        )
        tracemalloc.start()
        check(study, plan)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sizes = sum(getattr(study, name).memory_usage().sum() for name in _SERIES), peak
        cells = [
            f"{len(study.points):,}",
            f"{found.seconds:.2f} s",
            f"{found.seconds / baseline:.2f}",
        ]
        print_row([*cells, *(f"{size / 1e6:.0f} MB" for size in sizes)])
    print(f"\nThe warm LP took {baseline:.1f} s.")


if __name__ == "__main__":
    main()
