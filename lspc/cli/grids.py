"""``lspc load``, ``lspc grids`` and ``lspc plans``."""

import logging

import click

from lspc.cli.options import json_option, method_option
from lspc.cli.output import print_json, print_table, show
from lspc.cli.source import Source, source_options
from lspc.errors import InputError

log = logging.getLogger(__name__)


@click.command()
@source_options
@click.option("--replace", is_flag=True, help="Overwrite a stored grid of the same name.")
@method_option
@json_option
def load(source: Source, replace: bool, method: str | None, as_json: bool) -> None:
    """Store CASE in Neo4j, with its bounds.

    It is stored under its own name, or the one given with --grid.
    """
    grid = source.read_case()
    from lspc.service import connect

    with connect() as store:
        name = store.load(grid, source.name, replace=replace)
        try:
            bounds = len(store.bounds(name, method).corridors)
        except InputError as error:
            log.warning("the grid is stored, but has no bounds: %s", error)
            bounds = 0
    if as_json:
        print_json(grid.info() | {"name": name, "bounds": bounds})
    else:
        click.echo(f"Stored {show(name)}: {len(grid.buses):,} buses, {bounds:,} bounds.")


@click.group()
def grids() -> None:
    """List, copy or drop the grids that are stored in Neo4j."""


@grids.command("list")
@json_option
def list_grids(as_json: bool) -> None:
    """List the stored grids, and whether their bounds are fresh."""
    from lspc.service import connect

    with connect() as store:
        table = store.grids()
    if as_json:
        print_json(table)
    elif table.empty:
        click.echo("No grid is stored. 'lspc load CASE' stores one.")
    else:
        print_table(table)


@grids.command()
@click.argument("name")
@click.argument("new_name")
@click.option("--replace", is_flag=True, help="Overwrite a stored grid of the new name.")
def copy(name: str, new_name: str, replace: bool) -> None:
    """Start a variant of a stored grid, without its plans and history."""
    from lspc.service import connect

    with connect() as store:
        store.copy(name, new_name, replace=replace)
        store.refresh(new_name)
    click.echo(f"Copied {show(name)} to {show(new_name)}.")


@grids.command()
@click.argument("name")
def drop(name: str) -> None:
    """Delete a stored grid, with its plans and history."""
    from lspc.service import connect

    with connect() as store:
        store.drop(name)
    click.echo(f"Dropped {show(name)}.")


@click.group()
def plans() -> None:
    """List or drop the plans of stored grids."""


@plans.command("list")
@click.option("--grid", metavar="NAME", help="Only those of this grid.")
@json_option
def list_plans(grid: str | None, as_json: bool) -> None:
    """List the stored plans, and whether each matches its grid as that now stands."""
    import pandas as pd

    from lspc.service import connect

    with connect() as store:
        names = store.grids()["name"] if grid is None else [grid]
        rows = [{"grid": n} | row for n in names for row in store.plans(n).to_dict("records")]
    if as_json:
        print_json(rows)
    elif rows:
        print_table(pd.DataFrame(rows))
    else:
        click.echo("No plan is stored. 'lspc solve --grid NAME' stores one.")


@plans.command("drop")
@click.argument("plan")
@click.option("--grid", metavar="NAME", required=True, help="The grid that it belongs to.")
def drop_plan(plan: str, grid: str) -> None:
    """Delete the plan with this name or number."""
    from lspc.service import connect

    with connect() as store:
        store.drop_plan(grid, plan)
    click.echo(f"Dropped the plan {show(plan)} of {show(grid)}.")
