"""What the solver's benchmarks share: their cases, and the table that they print."""

from collections.abc import Iterable
from pathlib import Path

import click

from benchmarks.generate import expansion_case
from lspc import Grid, read_grid

cases_argument = click.argument("cases", nargs=-1, required=True)


def case(name: str) -> Grid:
    """A path, or a generated case such as ``case118_ieee:60:10``: its candidates and new buses."""
    if Path(name).exists():
        return read_grid(name)
    pglib_name, candidates, new_buses = name.split(":")
    return expansion_case(pglib_name, candidates=int(candidates), new_buses=int(new_buses), seed=1)


def print_head(*heads: str) -> None:
    print_row(heads)
    print("|---" + "|--:" * (len(heads) - 1) + "|")


def print_row(cells: Iterable[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)
