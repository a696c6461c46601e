"""``lspc solve`` and ``lspc run``."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import json_option, method_option
from lspc.cli.output import print_facts, print_json, print_table, show
from lspc.cli.source import Source, source_options
from lspc.errors import SolverError

if TYPE_CHECKING:
    from lspc.planning import Plan

_TABLES = ("flows", "dispatch", "angles", "shedding", "transfers")

_OPTIONS = (
    method_option,
    click.option(
        "--solver",
        type=click.Choice(["highs", "scip", "cp-sat"]),
        default="highs",
        show_default=True,
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0, min_open=True),
        metavar="S",
        help="Stop after this many seconds, with the best plan so far. So does Ctrl-C.",
    ),
    click.option(
        "--gap",
        type=click.FloatRange(0, 1, max_open=True),
        default=1e-4,
        show_default=True,
        metavar="G",
        help="Stop once the plan is proven this near the optimum: 0.01 is 1%.",
    ),
    click.option("--sigma", type=float, metavar="X", help="The weight on generation cost."),
    click.option("--shed-cost", type=float, metavar="X", help="Allow shedding, at this cost a MW."),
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
        "--show",
        "shown",
        type=click.Choice(_TABLES),
        multiple=True,
        help="Print this table of the plan too.",
    ),
    click.option(
        "--out",
        type=click.Path(path_type=Path, file_okay=False),
        metavar="FOLDER",
        help="Write all the plan's tables there, as CSV.",
    ),
    json_option,
)


def _solve_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.command()
@source_options
@_solve_options
@click.option(
    "--mps",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="Write the model for another solver, and do not solve it.",
)
def solve(
    source: Source,
    shown: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    mps: Path | None,
    **options: Any,
) -> None:
    """Find the cheapest plan, and verify it by a power flow.

    The plan for a stored grid is stored with it.
    """
    name = source.stored_name()
    if mps:
        _write_model(source, mps, options)
        return
    _make(out)
    if name is None:
        from lspc import planning

        plan = planning.solve(source.read_case(), **options)
    else:
        from lspc.service import connect

        with connect() as store:
            plan = store.solve(name, **options)
    _deliver(plan, shown, out, as_json)


@click.command()
@source_options
@click.option("--replace", is_flag=True, help="Overwrite a different grid of the same name.")
@_solve_options
def run(
    source: Source,
    replace: bool,
    shown: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Load CASE into Neo4j, bound it, and solve it from there.

    It is stored under its own name, or the one given with --grid, with its bounds and its plan.
    """
    grid = source.read_case()
    _make(out)
    from lspc.service import connect

    with connect() as store:
        plan = store.solve(store.ensure(grid, source.name, replace=replace), **options)
    _deliver(plan, shown, out, as_json)


def _write_model(source: Source, path: Path, options: dict[str, Any]) -> None:
    from lspc.bounds import compute_bounds
    from lspc.planning import write_mps

    if source.name is None:
        bounds = compute_bounds(source.read_case(), options["method"] or "exact")
    else:
        from lspc.service import connect

        with connect() as store:
            bounds = store.bounds(source.name, options["method"])
    given = {name: options[name] for name in ("sigma", "shed_cost") if options[name] is not None}
    write_mps(bounds.grid.replace(**given), path, bounds)
    click.echo(f"Wrote {path}.", err=True)


def _make(folder: Path | None) -> None:
    """Before the solve, so that a bad path costs no time."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)


def _deliver(plan: Plan, shown: tuple[str, ...], out: Path | None, as_json: bool) -> None:
    tables = {name: getattr(plan, name) for name in shown}
    if as_json:
        print_json(plan.to_dict() | tables)
    else:
        _print_plan(plan)
        for name, table in tables.items() if plan.verified else ():
            click.echo(f"\n{name.capitalize()}\n")
            print_table(table)
    if out:
        from lspc.ingest import write_csv

        # Even an empty one, or an earlier plan's table would pass for this one's.
        for name in ("build", *_TABLES, "shortfall"):
            write_csv(getattr(plan, name), out / f"{name}.csv")
    if not plan.verified:
        raise click.exceptions.Exit(SolverError.exit_code)


def _print_plan(plan: Plan) -> None:
    name = show(plan.grid.name)
    if not plan.verified:
        outcome = "exists" if plan.status == "infeasible" else "was found"
        click.echo(f"No plan {outcome} for {name}: {show(plan.message)}.")
        if len(plan.shortfall):
            click.echo()
            print_table(plan.shortfall)
        return
    if plan.status == "optimal":
        click.echo(f"Optimal plan for {name}\n")
    else:
        click.echo(f"Plan for {name}, not proven optimal: {show(plan.message)}\n")
    if len(plan.build):
        print_table(plan.build)
    else:
        click.echo("Build nothing.")
    facts: dict[str, Any] = {"Investment": plan.investment_cost}
    if plan.generation_cost:
        facts["Generation"] = plan.generation_cost
    if plan.shed_mw:
        facts["Shedding"] = f"{show(plan.shedding_cost)} for {show(plan.shed_mw)} MW"
    gap = "" if plan.gap is None else f" (gap {plan.gap:.2%})"
    loading = plan.flows["loading"].max()
    fullest = f"; the fullest line is at {loading:.0%}" if loading > 0 else ""
    facts |= {
        "Total cost": plan.objective,
        "Lower bound": show(plan.lower_bound) + gap,
        "Verified": f"by a DC power flow{fullest}",
        "Solved": f"in {plan.seconds:.1f} s, by {plan.solver} with {plan.method} bounds",
    }
    click.echo()
    print_facts(facts)
