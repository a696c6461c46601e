"""``lspc candidates``: edit the candidates of a stored grid."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import json_option, reading_options, together
from lspc.cli.output import print_json, print_table, show
from lspc.schema import TABLES

if TYPE_CHECKING:
    from lspc.service import Change, Store

_MOST_SHOWN = 20
_PROPERTIES = [
    c for c in TABLES["corridors"].columns if c.name not in ("id", "from_bus", "to_bus", "existing")
]
_OPTIONAL = [column.name for column in _PROPERTIES if not column.required and column.name != "cost"]
_TYPES = {"text": str, "count": int, "flag": int}


@click.group()
def candidates() -> None:
    """Add, change or remove the candidates of a stored grid.

    Each edit is checked, happens whole or not at all, and leaves the bounds fresh.
    """


def _edit(command: Callable[..., Callable[[Store, str, bool], Change]]) -> Callable[..., None]:
    """Give a command the options of every edit, and apply and report the edit that it returns."""

    @click.option("--grid", "name", metavar="NAME", required=True, help="The stored grid.")
    @click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing.")
    @json_option
    @wraps(command)
    def applied(name: str, dry_run: bool, as_json: bool, **arguments: Any) -> None:
        edit = command(**arguments)
        from lspc.service import connect

        with connect() as store:
            change = edit(store, name, dry_run)
        if as_json:
            print_json(vars(change) | {"dry_run": dry_run})
        else:
            _print_change(change, dry_run)

    return applied


def _property_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for column in reversed(_PROPERTIES):
        flag, kind = f"--{column.name.replace('_', '-')}", _TYPES.get(column.kind, float)
        command = click.option(flag, type=kind, help=column.meaning)(command)
    return command


def _own(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text[1:]]:
        raise click.BadParameter(f"{wrong[0]!r} is not NAME=VALUE")
    return dict(text.split("=", 1) for text in texts)


_own_option = click.option(
    "--set",
    "own",
    multiple=True,
    callback=_own,
    metavar="NAME=VALUE",
    help="A property of your own.",
)
_upgrade_options = together(
    click.argument("line"),
    click.option("--cost", type=float, required=True, help="Of the whole project."),
    click.option("--project", help="Its name."),
    click.option("--first-stage", help="The earliest stage in which it may serve."),
    _own_option,
)


@candidates.command()
@_edit
@click.argument("file", required=False, type=click.Path(path_type=Path))
@click.option("--from", "from_bus", metavar="BUS", help="One end of a single new candidate.")
@click.option("--to", "to_bus", metavar="BUS", help="Its other end.")
@click.option("--id", help="Its id.  [default: FROM-TO]")
@_property_options
@click.option(
    "--new-bus",
    "new_buses",
    type=(str, float),
    multiple=True,
    metavar="BUS MW",
    help="A bus to add, and its demand.",
)
@_own_option
@reading_options
def add(
    file: Path | None,
    own: dict[str, str],
    new_buses: list[tuple[str, float]],
    column: dict[str, str],
    encoding: str | None,
    decimal: str | None,
    **properties: Any,
) -> Any:
    """Add the candidates and new buses of FILE, or one candidate from options."""
    row = own | _given(properties)
    needed = {"from_bus", "to_bus", "reactance_pu", "cost"}
    if bool(row) if file else not needed <= row.keys():
        raise click.UsageError("give either FILE, or --from, --to, --reactance-pu and --cost")
    buses = [{"bus": bus, "demand_mw": mw} for bus, mw in new_buses] or None
    return lambda store, name, dry_run: store.add_candidates(
        name,
        file or [row],
        buses=buses,
        dry_run=dry_run,
        columns=column,
        encoding=encoding,
        decimal=decimal,
    )


@candidates.command()
@_edit
@_upgrade_options
@click.option("--capacity-mw", type=float, required=True, help="The new rating of one circuit.")
@click.option("--emergency-mw", type=float, help="The new rating after an outage.")
@click.option("--reactance-pu", type=float, help="The new reactance.  [default: as it is]")
@click.option("--id", help="The candidate's.  [default: LINE reconductored]")
def reconductor(line: str, cost: float, own: dict[str, str], **changes: Any) -> Any:
    """Add a candidate that replaces the existing LINE between the same buses."""

    def edit(store: Store, name: str, dry_run: bool) -> Change:
        from lspc.grid.upgrades import reconductoring

        [row] = reconductoring(store.grid(name), line, cost, **_given(changes))
        return store.add_candidates(name, [own | row], dry_run=dry_run)

    return edit


@candidates.command("loop-in")
@_edit
@_upgrade_options
@click.argument("bus")
@click.option(
    "--at",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.5,
    show_default=True,
    help="Where it is cut, as a share of its length from its from_bus.",
)
@click.option("--demand-mw", type=float, help="That of BUS, if it is new.  [default: 0]")
def loop_in(
    line: str,
    bus: str,
    cost: float,
    at: float,
    demand_mw: float | None,
    own: dict[str, str],
    **changes: Any,
) -> Any:
    """Add a project that cuts the existing LINE and leads both ends into BUS, which may be new."""

    def edit(store: Store, name: str, dry_run: bool) -> Change:
        from lspc.grid import upgrades

        rows = upgrades.loop_in(grid := store.grid(name), line, cost, bus, at, **_given(changes))
        is_known = demand_mw is None and bus in set(grid.buses["bus"])
        buses = None if is_known else [{"bus": bus, "demand_mw": demand_mw or 0}]
        return store.add_candidates(name, [own | row for row in rows], buses=buses, dry_run=dry_run)

    return edit


@candidates.command()
@_edit
@click.argument("id")
@_property_options
@click.option("--unset", type=click.Choice(_OPTIONAL), multiple=True, help="Remove this property.")
def update(id: str, unset: list[str], **properties: Any) -> Any:
    """Change the candidate ID. An existing line beside it stays as it is."""
    changes = dict.fromkeys(unset) | _given(properties)
    if not changes:
        raise click.UsageError("give something to change, such as --cost")
    return lambda store, name, dry_run: store.update_candidate(name, id, dry_run=dry_run, **changes)


@candidates.command()
@_edit
@click.argument("ids", metavar="[ID]...", nargs=-1)
@click.option("--bus", "buses", multiple=True, help="A new bus to remove, with its candidates.")
def remove(ids: list[str], buses: list[str]) -> Any:
    """Remove candidates by id. Existing lines stay."""
    if not ids and not buses:
        raise click.UsageError("give the ID of a candidate, or --bus")
    return lambda store, name, dry_run: store.remove_candidates(
        name, *ids, buses=buses, dry_run=dry_run
    )


@candidates.command()
@_edit
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
def sync(file: Path, column: dict[str, str], **options: Any) -> Any:
    """Add, change and remove candidates until they are those of FILE."""
    return lambda store, name, dry_run: store.sync_candidates(
        name, file, dry_run=dry_run, columns=column, **options
    )


def _given(properties: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in properties.items() if value is not None}


def _print_change(change: Change, dry_run: bool) -> None:
    if not change:
        click.echo("Nothing to change. The bounds are fresh.")
        return
    for line in change.changed[:_MOST_SHOWN]:
        click.echo(show(line))
    if len(change.moved):
        click.echo()
        print_table(change.moved[:_MOST_SHOWN])
    totals = f"Changes: {len(change.changed):,}. Bounds moved: {len(change.moved):,}."
    if max(len(change.changed), len(change.moved)) > _MOST_SHOWN:
        totals += " --json lists them all."
    outcome = "This was a dry run: nothing is stored." if dry_run else "The bounds are fresh."
    click.echo(f"\n{totals} {outcome}")
