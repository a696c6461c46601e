"""``lspc query``."""

from __future__ import annotations

import json
import sys
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import json_option
from lspc.cli.output import print_json, print_table, show

if TYPE_CHECKING:
    import pandas as pd

_MOST_ITEMS_SHOWN = 6


def _parameters(_context: click.Context, _option: click.Parameter, given: list[str]) -> Any:
    """Values are text unless asked otherwise, since ids are text even when they look numeric."""
    parameters = {}
    for item in given:
        key, equals, value = item.partition("=")
        if not equals or not key.removesuffix(":"):
            raise click.BadParameter(f"{item!r} is not KEY=VALUE or KEY:=JSON")
        try:
            parameters[key.removesuffix(":")] = json.loads(value) if key.endswith(":") else value
        except ValueError:
            raise click.BadParameter(f"{value!r} is not JSON") from None
    return parameters


@click.command()
@click.argument("text", metavar="[NAME | CYPHER]", required=False)
@click.option("--grid", metavar="NAME", help="The stored grid, which the query gets as $grid.")
@click.option(
    "--param",
    "parameters",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_parameters,
    help="A parameter, as text. KEY:=JSON gives a number or a list.",
)
@click.option("--write", is_flag=True, help="Let your Cypher change the database.")
@click.option("--show", "as_cypher", is_flag=True, help="Print a named query, to run elsewhere.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@json_option
def query(
    text: str | None,
    grid: str | None,
    parameters: dict[str, Any],
    write: bool,
    as_cypher: bool,
    as_csv: bool,
    as_json: bool,
) -> None:
    """Run a named query, or your own Cypher. With neither, list the named ones."""
    from lspc import queries

    if as_csv and as_json:
        raise click.UsageError("give only one of --csv and --json")
    if as_cypher:
        if text not in queries.library():
            raise click.UsageError(f"--show needs one of {', '.join(queries.library())}")
        click.echo(queries.text(text), nl=False)
        return
    if text in (None, "list"):
        table = _library()
    else:
        from lspc.service import connect

        with connect() as store:
            table = store.query(str(text), parameters, grid=grid, write=write)
    _print(table, as_csv, as_json)


def _library() -> pd.DataFrame:
    import pandas as pd

    from lspc import queries

    rows = [(q.name, ", ".join(q.parameters), q.summary) for q in queries.library().values()]
    return pd.DataFrame(rows, columns=["name", "parameters", "gives"])


def _print(table: pd.DataFrame, as_csv: bool, as_json: bool) -> None:
    if as_json:
        print_json(table)
    elif as_csv:
        from lspc.ingest import write_csv

        write_csv(_flat(table, _in_full), sys.stdout)
    elif table.empty:
        click.echo("No rows.", err=True)
    else:
        print_table(_flat(table, _in_brief))


def _flat(table: pd.DataFrame, text_of: Any) -> pd.DataFrame:
    """The table with text in place of lists and maps."""
    table = table.copy()
    for name, cells in table.items():
        if any(isinstance(cell, list | dict) for cell in cells):
            table[name] = [text_of(c) if isinstance(c, list | dict) else c for c in cells]
    return table


def _in_full(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)


def _in_brief(value: Any) -> str:
    if isinstance(value, dict):
        return _in_full(value)
    more = len(value) - _MOST_ITEMS_SHOWN
    return "; ".join(map(show, value[:_MOST_ITEMS_SHOWN])) + (f"; {more:,} more" * (more > 0))
