"""``lspc compare``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import folder_option, json_option, scheduler_option, time_limit_option
from lspc.cli.output import print_json, print_table, show
from lspc.files import Replacement

if TYPE_CHECKING:
    from lspc.ingest.draft import Options
    from lspc.planning import Comparison
    from lspc.results.folders import Saved


@click.command()
@click.argument("references", metavar="PLAN...", nargs=-1, required=True)
@click.option("--grid", metavar="NAME", help="The stored grid whose plans are meant.")
@click.option(
    "--case",
    "cases",
    multiple=True,
    type=click.Path(path_type=Path),
    help="Run the plans in this case too.",
)
@time_limit_option("the runs that are finished")
@scheduler_option
@folder_option("Write the tables there, as CSV.")
@json_option
def compare(
    references: tuple[str, ...],
    grid: str | None,
    cases: tuple[Path, ...],
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Show what plans share, and what each would cost in each other's grid.

    A PLAN is a folder that --out wrote, a table of what to build, or a stored one: its name,
    GRID:NAME, GRID:NUMBER, or a grid's name for its latest.
    """
    from lspc import planning
    from lspc.ingest import read_grid, write_csv
    from lspc.ingest.draft import Options

    plans = gathered(references, grid, Options({}))
    further = {str(path): read_grid(path) for path in cases}
    if grid is not None and not all(plan.grid for plan in plans.values()):
        from lspc.service import connect

        with connect() as store:
            further[grid] = store.grid(grid)
    if out:
        out.mkdir(parents=True, exist_ok=True)
    found = planning.compare(plans, further, **options)
    if as_json:
        print_json(found.to_dict())
    else:
        _print(found)
    if out:
        with Replacement() as files:
            for name, table in vars(found).items():
                with files.open(out / f"compared_{name}.csv") as stream:
                    write_csv(table, stream)


def gathered(references: tuple[str, ...], grid: str | None, reading: Options) -> dict[str, Saved]:
    """Each that is no file or folder comes from the database."""
    from lspc.results.folders import read_saved

    if twice := [each for each in references if references.count(each) > 1]:
        raise click.UsageError(f"the plan {twice[0]!r} is given twice")
    paths = [each for each in references if Path(each).exists() or each.lower().endswith(".csv")]
    found = {each: read_saved(Path(each), reading) for each in paths}
    if stored := [each for each in references if each not in found]:
        from lspc.service.keeping import find_all

        found |= find_all(stored, grid)
    return {each: found[each] for each in references}


def _print(found: Comparison) -> None:
    from lspc.results.side_by_side import remarks, wide_projects, wide_regrets

    print_table(found.plans)
    click.echo("\nProjects\n")
    if found.projects.empty:
        click.echo("None builds anything.")
    else:
        print_table(wide_projects(found, show))
    click.echo("\nRegrets: what each plan costs above the cheapest of them\n")
    print_table(wide_regrets(found, show))
    if said := remarks(found):
        click.echo("\n".join(["", *map(show, said)]))
