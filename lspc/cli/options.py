"""Options that several commands share."""

from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    """One decorator that adds all these, in this order."""
    return lambda command: reduce(lambda so_far, option: option(so_far), options[::-1], command)


def _pairs(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise click.BadParameter(f"{wrong[0]!r} is not HEADER=COLUMN")
    return {header: column.strip() for header, _, column in (t.rpartition("=") for t in texts)}


reading_options = together(
    click.option(
        "--column",
        multiple=True,
        callback=_pairs,
        metavar="HEADER=COLUMN",
        help="Read a spreadsheet's HEADER as this column, or with HEADER= ignore it.",
    ),
    click.option("--encoding", metavar="NAME", help="Of text files, such as cp1250."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark in tables."),
)

method_option = click.option(
    "--method",
    type=click.Choice(["exact", "lspc", "lpp", "gamma"]),
    help="How to bound angle differences.  [default: exact]",
)

any_pair_option = click.option(
    "--any-pair/--no-any-pair",
    default=None,
    help="Keep labels in the stored grid from now on, so that Cypher alone bounds any pair.",
)

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run the points on this Dask scheduler's cluster, not on the local cores.",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON for programs.")


def folder_option(help: str) -> Decorator:
    folder = click.Path(path_type=Path, file_okay=False)
    return click.option("--out", type=folder, metavar="FOLDER", help=help)


def time_limit_option(result: str) -> Decorator:
    return click.option(
        "--time-limit",
        type=click.FloatRange(min=0, min_open=True),
        metavar="S",
        help=f"Stop after this many seconds, with {result}. So does Ctrl-C.",
    )
