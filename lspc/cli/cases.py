"""The commands that write a grid's tables: ``export`` and ``template``."""

from __future__ import annotations

import logging
from pathlib import Path

import click

from lspc.cli.source import Source, source_options
from lspc.errors import Finding, InputError

log = logging.getLogger(__name__)


@click.command()
@source_options
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="A folder for CSV files, or a workbook if it ends in .xlsx.",
)
def export(source: Source, out: Path) -> None:
    """Write a grid as tables that read back as the same grid.

    A stored grid that is invalid is written as it stands, to be mended and loaded again.
    """
    from lspc.ingest import write_grid

    if (name := source.stored_name()) is not None and not source.changes:
        from lspc.service import connect

        with connect() as store:
            store.export(name, out)
    else:
        grid = source.read()
        if source.case and out.exists() and out.samefile(source.case):
            raise InputError(Finding("is CASE itself, whose other columns would be lost", str(out)))
        write_grid(grid, out)
    log.info("Wrote %s", out)


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path, dir_okay=False))
@click.option("--out", type=click.Path(path_type=Path, dir_okay=False), help="The same as FILE.")
def template(file: Path | None, out: Path | None) -> None:
    """Write an empty workbook to fill in.

    FILE is case.xlsx by default. A file that exists is never replaced.
    """
    from lspc.ingest import write_template

    path = out or file or Path("case.xlsx")
    if path.suffix.lower() != ".xlsx":
        raise InputError(Finding("does not end in .xlsx", str(path)))
    if path.exists():
        raise InputError(Finding("exists already: choose another name", str(path)))
    write_template(path)
    log.info("Wrote %s", path)
