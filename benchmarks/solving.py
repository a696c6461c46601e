"""The default solve against the textbook model with γ.

    python -m benchmarks.solving proofs CASE...
    python -m benchmarks.solving regional CASE...

Times are on the wall clock, and include the bounds. A CASE is a path, or PGLIB:CANDIDATES:NEW.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from math import inf
from statistics import median
from time import monotonic

import click
import psutil

from benchmarks.cases import case, cases_argument, print_head, print_row
from lspc import Grid, Plan, compute_bounds, solve
from lspc.operation.workers import workers
from lspc.planning.model.problem import Problem
from lspc.planning.search.loop import search
from lspc.planning.search.lower.models import Options
from lspc.planning.search.progress import Progress
from lspc.solvers.jobs import Settings


def textbook(grid: Grid, seed: int = 0, seconds: float | None = None) -> Plan:
    return solve(grid, method="gamma", formulation="plain", seed=seed, time_limit=seconds)


class Traced(Progress):
    """Notes the best cost, the gap and the memory of all processes, a few times a second."""

    peak_bytes = 0
    trace: list[tuple[float, float, float]]

    @classmethod
    def search(cls, grid: Grid, gap: float, seconds: float) -> "Traced":
        started = monotonic()
        with workers(None) as pool:
            problem = Problem(grid, compute_bounds(grid))
            progress = cls(problem, gap, started, started + seconds, pool)
            progress.trace = [(0.0, inf, inf)]
            search(progress, Options(Settings(gap=gap)))
        return progress

    def check(self) -> None:
        if self.elapsed > self.trace[-1][0] + 0.25 or self.proven:
            self.trace.append((self.elapsed, self.cost, self.gap))
            with suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children()]
                self.peak_bytes = max(self.peak_bytes, sum(p.memory_info().rss for p in family))
        super().check()

    def time_to(self, gap: float) -> str:
        times = [time for time, cost, left in self.trace if cost < inf and left <= gap]
        return f"{times[0]:.0f} s" if times else "-"

    def outcome(self) -> list[str]:
        """The time, the plan's cost, the gap and the memory."""
        cost, memory = self.cost * self.problem.units.cost, self.peak_bytes / 1e9
        return [f"{self.elapsed:.0f} s", f"{cost:,.0f}", f"{self.gap:.2%}", f"{memory:.1f} GB"]

    def gap_at(self, seconds: float) -> float:
        return [gap for time, _, gap in self.trace if time <= seconds][-1]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@cases_argument
@click.option("--seeds", default=5, show_default=True)
def proofs(cases: tuple[str, ...], seeds: int) -> None:
    """The median time to a proven optimum, one run at a time."""
    print_head("Case", "Textbook, γ", "Default", "Times as fast", "With path inequalities")
    for grid in map(case, cases):
        runs = [
            (textbook(grid, n), solve(grid, seed=n), solve(grid, seed=n, path_inequalities=True))
            for n in range(seeds)
        ]
        costs = [plan.objective for plans in runs for plan in plans]
        assert max(costs) - min(costs) <= 2e-4 * max(costs), costs
        plain, auto, paths = (median(p.seconds for p in ps) for ps in zip(*runs, strict=True))
        ratio = f"{plain / auto:.1f}"
        print_row([grid.name, f"{plain:.2f} s", f"{auto:.2f} s", ratio, f"{paths:.2f} s"])


@main.command()
@cases_argument
@click.option("--seconds", default=120.0, show_default=True, help="The limit of the default solve.")
@click.option("--gap", default=1e-4, show_default=True)
@click.option("--baseline", default=60.0, show_default=True, help="When the two are compared.")
def regional(cases: tuple[str, ...], seconds: float, gap: float, baseline: float) -> None:
    """How the gap closes on grids that are too large to finish. The baselines run two at a time."""
    grids = list(map(case, cases))
    with ThreadPoolExecutor(2) as pool:
        plains = list(pool.map(lambda grid: textbook(grid, seconds=baseline), grids))
    at = f"at {baseline:.0f} s"
    heads = (
        "First plan",
        "Gap 0.5%",
        f"Gap {at}",
        f"Textbook {at}",
        "End",
        "Plan",
        "Gap",
        "Memory",
    )
    print_head("Case", *heads)
    for grid, plain in zip(grids, plains, strict=True):
        progress = Traced.search(grid, gap, seconds)
        cells = [grid.name, progress.time_to(inf), progress.time_to(0.005)]
        cells += [
            f"{progress.gap_at(baseline):.2%}",
            f"{plain.gap:.2%}" if plain.verified else "no plan",
        ]
        print_row([*cells, *progress.outcome()])


if __name__ == "__main__":
    main()
