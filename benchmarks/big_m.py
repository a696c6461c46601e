"""What tighter bounds do for the textbook model: its root bound, its nodes and its time.

    python -m benchmarks.big_m CASE...

HiGHS solves each case under each method, two runs at a time, and each figure is the median over
the seeds. The root bound is that of the LP relaxation. A CASE is a path, or PGLIB:CANDIDATES:NEW.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import inf
from statistics import median
from time import perf_counter

import click

from benchmarks.cases import case, cases_argument, print_head, print_row
from lspc import Grid, compute_bounds
from lspc.planning.model.formulation import constraint_paths, textbook_model
from lspc.planning.model.problem import Problem
from lspc.solvers.jobs import Settings, run
from lspc.solvers.program import Program

GAP = 1e-4
VARIANTS = ("gamma", "lpp", "lspc", "exact", "exact + paths")


def program_of(grid: Grid, variant: str) -> Program:
    problem = Problem(grid, compute_bounds(grid, variant.split()[0]), verbatim=True)
    model = textbook_model(problem, problem.hours())
    if variant.endswith("paths"):
        constraint_paths(model)
    return model.program


def attempt(program: Program, seconds: float, seed: int) -> tuple[float, int, float, float]:
    """The time, nodes, best cost and proven bound of one run."""
    started = perf_counter()
    found = run(program, Settings(seed=seed, gap=GAP, seconds=seconds), lambda: None)
    cost = program.offset + program.cost @ found.solutions[-1] if found.solutions else inf
    return perf_counter() - started, found.nodes, cost, found.bound


@click.command(help=__doc__)
@cases_argument
@click.option("--seeds", default=3, show_default=True)
@click.option("--seconds", default=60.0, show_default=True, help="The limit of each run.")
def main(cases: tuple[str, ...], seeds: int, seconds: float) -> None:
    print_head("Case", "Bounds", "Root bound", "Nodes", "Seconds", "× γ", "Best plan", "Gap left")
    with ThreadPoolExecutor(2) as pool:
        for grid in map(case, cases):
            programs = [program_of(grid, variant) for variant in VARIANTS]
            roots = [pool.submit(run, p.relaxed(), Settings(), lambda: None) for p in programs]
            runs = [pool.map(partial(attempt, p, seconds), range(seeds)) for p in programs]
            rows = [list(map(median, zip(*results, strict=True))) for results in runs]
            for variant, root, (time, nodes, cost, bound) in zip(
                VARIANTS, roots, rows, strict=True
            ):
                cells = [grid.name if variant == "gamma" else "", f"`{variant}`"]
                cells += [f"{root.result().bound:,.0f}", f"{nodes:,.0f}", f"{time:.1f}"]
                cells += [f"{time / rows[0][0]:.2f}"]
                plan = [f"{cost:,.0f}", f"{abs(1 - bound / cost):.1%}"]
                print_row(cells + (plan if cost < inf else ["none", "-"]))


if __name__ == "__main__":
    main()
