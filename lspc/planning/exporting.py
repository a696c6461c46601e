"""`write_mps`: the textbook model, for another solver."""

from __future__ import annotations

from os import PathLike

import numpy as np

from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError
from lspc.files import replacing
from lspc.grid import Grid, Network
from lspc.grid.outages import Outages
from lspc.grid.periods import Periods
from lspc.grid.stages import weighted_stages
from lspc.planning.model.formulation import textbook_model
from lspc.planning.model.problem import Problem, bounds_for
from lspc.results.tables import period_of
from lspc.schema import SERIES
from lspc.solvers.mps import mps_lines

#: Buses, corridors and generators, over all networks. Each takes about a kilobyte to write.
_MOST_ELEMENTS_WRITTEN = 5_000_000


def write_mps(
    grid: Grid, path: str | PathLike[str], bounds: Bounds | None = None, *, point: str | None = None
) -> None:
    """Write the textbook model, whole and with these bounds, for another solver.

    The binary ``build_R_K`` is 1 if row R of ``grid.corridors``, from 1, gets a K-th new circuit,
    and ``link_R_K`` likewise. With stages, ``build_R_K_S`` says so of stage S, from 1.

    With ``point`` the model has that one alone, for one hour. One that is too large is refused.
    """
    if point is not None:
        grid, given = _one_hour(grid, point), bounds
        bounds = given and compute_bounds(grid, given.method)
    _check_size(grid)
    problem = Problem(grid, bounds_for(grid, bounds), verbatim=True)
    if conflict := problem.conflict():
        raise InputError(conflict)
    model, disjuncts = textbook_model(problem, problem.hours()), problem.disjuncts
    names = np.array([f"x{column}" for column in range(len(model.program.cost))], dtype=object)
    projects = [f"build_{row + 1}" for row in problem.candidates]
    projects += [f"link_{row + 1}" for row in problem.links]
    stage, project = np.divmod(disjuncts.corridor, max(len(projects), 1))
    names[model.build.chosen[1]] = [
        f"{projects[at]}_{circuits}" + f"_{number + 1}" * bool(len(grid.stages))
        for at, circuits, number in zip(project, disjuncts.circuits, stage, strict=True)
    ]
    curvature = problem.injections.curvature
    squares = {
        int(hour.dispatch[at]): float(hour.offers.weight * curvature[at])
        for hour in model.hours
        for at in np.flatnonzero(curvature)
    }
    with replacing(path) as file:
        file.writelines(f"{line}\n" for line in mps_lines(model.program, names.tolist(), squares))


def _one_hour(grid: Grid, point: str) -> Grid:
    """In each stage that it applies to, with that stage's weights and candidates."""
    period_of(Periods(grid), point)
    is_it = (grid.points["point"] == str(point)).to_numpy()
    points = grid.points[is_it].assign(hours=1.0)
    changes = {name: table[is_it] for name in SERIES if len(table := getattr(grid, name))}
    if stage := points["stage"].iloc[0]:
        stages = weighted_stages(grid).drop(columns=["year", "years"])
        at = stages["stage"].tolist().index(stage)
        changes["stages"], later = stages[at : at + 1], stages["stage"][at + 1 :]
        for name in ("corridors", "links"):
            table = getattr(grid, name)
            max_new = table["max_new"].mask(table["first_stage"].isin(later), 0)
            changes[name] = table.assign(max_new=max_new, first_stage="")
    return grid.replace(points=points, **changes)


def _check_size(grid: Grid) -> None:
    periods = Periods(grid)
    outages = int(Outages(grid, Network(grid, periods)).required.sum()) * grid.has_outages
    each = len(grid.buses) + len(grid.corridors) + len(grid.generators)
    if (size := len(periods) * (1 + outages) * each) > _MOST_ELEMENTS_WRITTEN:
        remedies = ["--point or --sample"] * (len(grid.points) > 1) + ["--security none"] * bool(
            outages
        )
        networks, remedy = size // each, ", or ".join(remedies) or "a smaller grid"
        raise InputError(
            f"the model would have {networks:,} networks and about {size:,} variables, "
            f"which is too large to write: give {remedy}"
        )
