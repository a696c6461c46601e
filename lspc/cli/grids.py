"""``lspc load`` and ``lspc grids``."""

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
    """List or drop the grids that are stored in Neo4j."""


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
def drop(name: str) -> None:
    """Delete a stored grid, with its plans and history."""
    from lspc.service import connect

    with connect() as store:
        store.drop(name)
    click.echo(f"Dropped {show(name)}.")
