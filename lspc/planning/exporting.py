"""`write_mps`: the textbook model, for another solver."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

import numpy as np

from lspc.bounds import Bounds
from lspc.errors import InputError
from lspc.files import Replacement
from lspc.grid import Grid, Network
from lspc.grid.outages import Outages
from lspc.grid.periods import Periods
from lspc.ingest import write_csv
from lspc.planning.key import key_of
from lspc.planning.model.formulation import textbook_model
from lspc.planning.model.problem import Problem, bounds_for
from lspc.results.tables import period_of
from lspc.solvers.mps import mps_lines

#: Buses, corridors and generators, over all networks. Each takes about a kilobyte to write.
_MOST_ELEMENTS_WRITTEN = 5_000_000


def write_mps(
    grid: Grid, path: str | PathLike[str], bounds: Bounds | None = None, *, point: str | None = None
) -> None:
    """Write the textbook model, whole and with these bounds, for another solver.

    The binary ``build_R_K`` is 1 if row R of ``grid.corridors``, from 1, gets a K-th new circuit,
    and ``link_R_K``, ``unit_R_K`` and ``storage_R_K`` likewise. With stages,
    ``build_R_K_S`` says so of stage S, from 1. For a divisible plant K is its ``max_new``, and the
    variable is the share of that.

    ``serves_R_K`` is 1 if a corridor whose circuits can leave has K or more of them and of its new
    ones in service, and ``link_serves_R_K`` likewise. ``project_P_1`` is 1 if the P-th project is
    built. These gain ``_S`` too.

    The other variables and the rows are numbered. ``NAME.key.csv``, beside ``NAME.mps``, says what
    each is, and gives its corridor, bus and point.

    With ``point`` the model has that one alone, for one hour. One that is too large is refused.
    """
    periods = Periods(grid)
    if point is not None:
        period_of(periods, point)
        periods = periods.take(np.flatnonzero(periods.point == str(point)))
        periods.hours = np.ones(len(periods))
    _check_size(grid, periods, has_points=point is None and len(grid.points) > 1)
    problem = Problem(grid, bounds_for(grid, bounds), verbatim=True)
    problem.circuit_cost = problem.investment + problem.plants.standing_costs(periods)
    if conflict := problem.conflict():
        raise InputError(conflict)
    model, disjuncts = textbook_model(problem, problem.hours(periods)), problem.disjuncts
    names = np.array([f"x{column}" for column in range(len(model.program.cost))], dtype=object)
    stems = _stems(problem)
    some = disjuncts.only(is_named := disjuncts.circuits > 0)
    stage, asset = np.divmod(some.corridor, max(len(stems), 1))
    names[model.build.chosen[1][is_named]] = [
        f"{stems[at]}_{circuits}" + f"_{number + 1}" * bool(len(grid.stages))
        for at, circuits, number in zip(asset, some.circuits, stage, strict=True)
    ]
    curvature = problem.injections.curvature
    squares = {
        int(hour.dispatch[at]): float(hour.offers.weight * curvature[at])
        for hour in model.hours
        for at in np.flatnonzero(curvature)
    }
    with Replacement() as files:
        with files.open(path) as file:
            lines = mps_lines(model.program, names.tolist(), squares)
            file.writelines(f"{line}\n" for line in lines)
        if key := key_beside(Path(path)):
            with files.open(key) as file:
                write_csv(key_of(problem, periods, model.program, names.tolist()), file)


def key_beside(path: Path) -> Path | None:
    """There is none for a model that goes to a device or a pipe."""
    is_stream = path.parent.resolve().parts[1:2] in [("dev",), ("proc",)] or path.is_fifo()
    return None if is_stream else path.with_suffix(".key.csv")


def _stems(problem: Problem) -> list[str]:
    """How the names of each asset's binaries begin."""
    assets, corridors = problem.assets, len(problem.grid.corridors)
    stems = [
        (f"serves_{row + 1}" if follows else f"build_{row + 1}")
        if row < corridors
        else f"link_{'serves_' * follows}{row - corridors + 1}"
        for row, follows in zip(assets.place.tolist(), assets.follows.tolist(), strict=True)
    ]
    for row, at in zip(problem.plants.column, assets.plants, strict=True):
        store = row - len(problem.grid.generators)
        stems[at] = f"unit_{row + 1}" if store < 0 else f"storage_{store + 1}"
    for number, at in enumerate(assets.built[0], 1):
        stems[at] = f"project_{number}"
    return stems


def _check_size(grid: Grid, periods: Periods, *, has_points: bool) -> None:
    outages = 0
    if grid.has_outages:
        outages = int(Outages(grid, Network(grid)).required.sum(axis=1).max())
    each = len(grid.buses) + len(grid.corridors) + len(grid.generators)
    if (size := len(periods) * (1 + outages) * each) > _MOST_ELEMENTS_WRITTEN:
        remedies = ["--point or --sample"] * has_points + ["--security none"] * bool(outages)
        networks, remedy = size // each, ", or ".join(remedies) or "a smaller grid"
        raise InputError(
            f"the model would have {networks:,} networks and about {size:,} variables, "
            f"which is too large to write: give {remedy}"
        )
