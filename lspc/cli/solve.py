"""``lspc solve`` and ``lspc run``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import method_option, time_limit_option, together
from lspc.cli.plans import Delivery, plan_options
from lspc.cli.source import Source, source_options

if TYPE_CHECKING:
    from lspc.planning import Plan

_solve_options = together(
    method_option,
    click.option(
        "--solver",
        type=click.Choice(["highs", "scip", "cp-sat"]),
        default="highs",
        show_default=True,
    ),
    time_limit_option("the best plan so far"),
    click.option(
        "--start",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A plan to improve on, as check takes it.  [default: a stored grid's last]",
    ),
    click.option(
        "--gap",
        type=click.FloatRange(0, 1, max_open=True),
        default=1e-4,
        show_default=True,
        metavar="G",
        help="Stop once the plan is proven this near the optimum: 0.01 is 1%.",
    ),
    click.option(
        "--formulation",
        type=click.Choice(["auto", "plain"]),
        default="auto",
        show_default=True,
        help="plain is the textbook model, as a reference.",
    ),
    click.option("--path-inequalities", is_flag=True, help="Add the paper's path inequalities."),
    click.option(
        "--seed", type=int, default=0, metavar="N", help="For the search's random choices."
    ),
    click.option(
        "--name",
        "keep_as",
        metavar="NAME",
        help="Keep a stored grid's plan under this name, until it is dropped.",
    ),
    plan_options,
)


@click.command()
@source_options
@_solve_options
@click.option(
    "--mps",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="Write the model for another solver, with a key beside it, and do not solve it.",
)
def solve(
    source: Source,
    delivery: Delivery,
    mps: Path | None,
    keep_as: str | None,
    **options: Any,
) -> None:
    """Find the cheapest plan, and verify it by a power flow.

    The plan for a stored grid is stored with it.
    """
    name = source.stored_name()
    if keep_as is not None and (mps or name is None):
        raise click.UsageError("--name keeps the plan of a stored grid: use --grid, or lspc run")
    if mps:
        _write_model(source, mps, options)
        return
    options["start"] = options["start"] and source.read_plan(options["start"])
    delivery.prepare()
    if name is None:
        from lspc import planning

        plan = planning.solve(source.read(_settings(options)), **options)
    else:
        from lspc.service import connect

        with connect() as store:
            plan = store.solve(name, keep_as=keep_as, **options, **source.changes)
    delivery.deliver(plan, _heading(plan))


@click.command()
@source_options
@click.option("--replace", is_flag=True, help="Overwrite a different grid of the same name.")
@_solve_options
def run(
    source: Source,
    replace: bool,
    delivery: Delivery,
    **options: Any,
) -> None:
    """Load CASE into Neo4j, bound it, and solve it from there.

    It is stored under its own name, or the one given with --grid, with its bounds and its plan.
    """
    grid = source.read_case()
    options["start"] = options["start"] and source.read_plan(options["start"])
    delivery.prepare()
    from lspc.service import connect

    with connect() as store:
        plan = store.solve(store.ensure(grid, source.name, replace=replace), **options)
    delivery.deliver(plan, _heading(plan))


def _write_model(source: Source, path: Path, options: dict[str, Any]) -> None:
    from lspc.planning.exporting import key_beside, write_mps

    bounds = source.bounds(options["method"])
    grid = source.changed(bounds.grid, **_settings(options))
    write_mps(grid, path, bounds, point=options["point"])
    key = key_beside(path)
    click.echo(f"Wrote {path}" + f", and its key {key}" * bool(key) + ".", err=True)


def _settings(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in ("sigma", "shed_cost")}


def _heading(plan: Plan) -> str:
    name = plan.grid.name
    if not plan.verified:
        outcome = "exists" if plan.status == "infeasible" else "was found"
        return f"No plan {outcome} for {name}: {plan.message}."
    if plan.status == "optimal":
        return f"Optimal plan for {name}"
    return f"Plan for {name}, not proven optimal: {plan.message}"
