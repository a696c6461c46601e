"""Where a command's grid comes from: ``CASE`` with its reading options, or ``--grid NAME``."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from lspc.grid import Grid

log = logging.getLogger(__name__)


def _pairs(
    context: click.Context, option: click.Parameter, texts: tuple[str, ...]
) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise click.BadParameter(f"{wrong[0]!r} is not HEADER=COLUMN")
    return {header: column.strip() for header, _, column in (t.rpartition("=") for t in texts)}


_OPTIONS = (
    click.argument("case", required=False, type=click.Path(path_type=Path)),
    click.option("--grid", "name", metavar="NAME", help="The name of the grid in Neo4j."),
    click.option(
        "--candidates",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A table of more corridors, and new buses, to add to CASE.",
    ),
    click.option(
        "--max-angle-deg",
        type=float,
        metavar="DEG",
        help="Keep each line of CASE that has no angle limit within this of its phase shift.",
    ),
    click.option(
        "--column",
        multiple=True,
        callback=_pairs,
        metavar="HEADER=COLUMN",
        help="Read a spreadsheet's HEADER as this column, or with HEADER= ignore it.",
    ),
    click.option("--encoding", metavar="NAME", help="Of text files, such as cp1250."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark in tables."),
    click.option(
        "--snapshot",
        metavar="LABEL",
        help="A PyPSA snapshot by label or position, or all.  [default: the highest demand]",
    ),
    click.option(
        "--extendable", is_flag=True, help="Make candidates of PyPSA's extendable lines and links."
    ),
)


@dataclass(frozen=True)
class Source:
    """What the user said about the grid to work on."""

    case: Path | None
    name: str | None
    candidates: Path | None
    max_angle_deg: float | None
    column: Mapping[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    snapshot: str | None = None
    extendable: bool = False

    def stored_name(self) -> str | None:
        """For a command that takes ``CASE`` or ``--grid``: the name, or None for a case."""
        if (self.case is None) == (self.name is None):
            raise click.UsageError("give either CASE or --grid NAME")
        for field in fields(self):
            if self.case is None and field.name != "name" and getattr(self, field.name):
                flag = "--" + field.name.replace("_", "-")
                raise click.UsageError(f"{flag} applies to CASE: give it when loading the grid")
        return self.name

    def read_case(self, *, warn: bool = True) -> Grid:
        """Read ``CASE``, and warn of what the reader assumed or left out, and what looks wrong."""
        from lspc.ingest import read_grid

        if self.case is None:
            raise click.UsageError("give CASE, the path of a grid")
        grid = read_grid(
            self.case,
            candidates=self.candidates,
            columns=self.column,
            encoding=self.encoding,
            decimal=self.decimal,
            snapshot=self.snapshot,
            extendable=self.extendable,
        )
        for note in grid.notes if warn else ():
            log.warning("%s", note)
        return grid if self.max_angle_deg is None else grid.with_angle_limit(self.max_angle_deg)

    def read(self, *, warn: bool = True) -> Grid:
        """The grid, from ``CASE`` or from the database."""
        name = self.stored_name()
        if name is None:
            return self.read_case(warn=warn)
        from lspc.service import connect

        with connect() as store:
            return store.grid(name)


def source_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add these options to a command, which receives them as one argument, ``source``."""

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        source = Source(**{field.name: arguments.pop(field.name) for field in fields(Source)})
        command(source=source, **arguments)

    for option in reversed(_OPTIONS):
        gathered = option(gathered)
    return gathered
