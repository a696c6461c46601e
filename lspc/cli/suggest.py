"""``lspc suggest``."""

from pathlib import Path

import click

from lspc.cli.options import json_option, time_limit_option
from lspc.cli.output import print_json, print_table, show
from lspc.cli.plans import plan_option, running_options
from lspc.cli.source import Source, source_options
from lspc.files import replacing

#: These are printed only if some suggestion has one.
_SELDOM = ("emergency_mw", "group")


@click.command()
@source_options
@plan_option
@click.option(
    "--top",
    type=click.IntRange(min=1),
    default=10,
    metavar="N",
    show_default=True,
    help="So many at most.",
)
@running_options
@time_limit_option("those that are finished")
@click.option(
    "--out",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="Write them as a table of candidates, with the costs left for you to fill in.",
)
@json_option
def suggest(
    source: Source,
    plan: Path | None,
    top: int,
    scheduler: str | None,
    time_limit: float | None,
    out: Path | None,
    as_json: bool,
    **settings: float | None,
) -> None:
    """Propose circuits that are not among the candidates, with what each would save."""
    from lspc import planning
    from lspc.grid.model import is_sample
    from lspc.ingest import write_csv

    grid, table = source.read(settings), source.read_plan(plan) if plan else None
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
    found = planning.suggest(grid, table, top=top, scheduler=scheduler, time_limit=time_limit)
    found = found.drop(columns=[name for name in _SELDOM if not found[name].any()])
    if as_json:
        print_json({"grid": grid.name, "is_sample": is_sample(grid), "suggestions": found})
    elif found.empty:
        click.echo(f"No further circuit was found that would save anything in {show(grid.name)}.")
    else:
        click.echo(f"What each would save in {show(grid.name)} on its own, before its cost\n")
        print_table(found)
    if out:
        candidates = found.drop(columns=["beside", "saving"]).assign(existing=0, max_new=1, cost="")
        with replacing(out) as file:
            write_csv(candidates, file)
