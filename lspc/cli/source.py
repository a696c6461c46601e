"""Where a command's grid comes from: ``CASE`` with its reading options, or ``--grid NAME``."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import reading_options, together
from lspc.schema import SETTINGS

if TYPE_CHECKING:
    import pandas as pd

    from lspc.bounds import Bounds
    from lspc.grid import Grid
    from lspc.ingest.draft import Options

log = logging.getLogger(__name__)


_OPTIONS = together(
    click.argument("case", required=False, type=click.Path(path_type=Path)),
    click.option("--grid", "name", metavar="NAME", help="The name of the grid in Neo4j."),
    click.option(
        "--security",
        type=click.Choice(SETTINGS["security"].choices),
        help="Survive the loss of any one circuit: with generation as it was, or set anew.",
    ),
    click.option(
        "--emergency-factor",
        type=click.FloatRange(min=1),
        metavar="X",
        help="A circuit's rating after an outage, over its normal one.",
    ),
    click.option(
        "--sample",
        type=click.IntRange(min=1),
        metavar="N",
        help="Stand N weighted points in for all, with the extremes kept, for a quick look.",
    ),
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
    reading_options,
    click.option(
        "--snapshot",
        metavar="LABEL",
        help="A PyPSA snapshot by label or position, or all.  [default: the highest demand]",
    ),
    click.option(
        "--extendable", is_flag=True, help="Make candidates of what is extendable in PyPSA."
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
    security: str | None = None
    emergency_factor: float | None = None
    sample: int | None = None

    @property
    def changes(self) -> dict[str, Any]:
        """Those that were given, of the options that apply to a stored grid too."""
        given = {name: getattr(self, name) for name in ("security", "emergency_factor", "sample")}
        return {name: value for name, value in given.items() if value is not None}

    def changed(self, grid: Grid, **settings: Any) -> Grid:
        """A stored grid as this command takes it, with a warning for each note that this adds."""
        from lspc.grid.model import as_asked

        return as_asked(grid, **self.changes, **settings)

    def stored_name(self) -> str | None:
        """For a command that takes ``CASE`` or ``--grid``: the name, or None for a case."""
        if (self.case is None) == (self.name is None):
            raise click.UsageError("give either CASE or --grid NAME")
        if self.case is None:
            self.refuse_reading_options()
        return self.name

    def refuse_reading_options(self) -> None:
        """For a grid that is not read from ``CASE``."""
        for field in fields(self):
            if field.name not in ("name", *self.changes) and getattr(self, field.name):
                flag = "--" + field.name.replace("_", "-")
                raise click.UsageError(f"{flag} applies to CASE: give it when loading the grid")

    def read_case(self, settings: Mapping[str, Any] | None = None, *, warn: bool = True) -> Grid:
        """Read ``CASE``, give it those settings that are not None, and warn of its notes."""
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
        rule = {"security": self.security, "emergency_factor": self.emergency_factor}
        grid = grid.overridden(**rule, **settings or {})
        if self.sample is not None:
            grid = grid.sampled(self.sample)
        if self.max_angle_deg is not None:
            grid = grid.with_angle_limit(self.max_angle_deg)
        for note in grid.notes if warn else ():
            log.warning("%s", note)
        return grid

    def read(self, settings: Mapping[str, Any] | None = None, *, warn: bool = True) -> Grid:
        """The grid, from ``CASE`` or from the database, with those settings that are not None."""
        name = self.stored_name()
        if name is None:
            return self.read_case(settings, warn=warn)
        from lspc.service import connect

        with connect() as store:
            return self.changed(store.grid(name), **settings or {})

    def read_plan(self, path: Path) -> pd.DataFrame:
        """A table of what to build, written as the case's own tables are, or a plan's folder."""
        from lspc.ingest.tables.reader import read_plan

        return read_plan(path / "build.csv" if path.is_dir() else path, self.reading)

    @property
    def reading(self) -> Options:
        from lspc.ingest.draft import Options

        return Options(self.column or {}, self.encoding, self.decimal)

    def bounds(self, method: str | None) -> Bounds:
        """Those that are stored, if they are for the rule wanted. Others are not yet computed."""
        from lspc.bounds import Bounds

        if (name := self.stored_name()) is None:
            return Bounds(self.read_case(), method or "exact")
        from lspc.service import connect

        with connect() as store:
            stored = store.bounds(name, method)
        grid = self.changed(stored.grid)
        return stored if grid is stored.grid else Bounds(grid, stored.method)


def source_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add these options to a command, which receives them as one argument, ``source``."""

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        source = Source(**{field.name: arguments.pop(field.name) for field in fields(Source)})
        command(source=source, **arguments)

    return _OPTIONS(gathered)
