"""``lspc report``."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.compare import gathered
from lspc.cli.options import method_option
from lspc.cli.output import show
from lspc.cli.source import Source, source_options

if TYPE_CHECKING:
    from lspc.bounds import Bounds
    from lspc.planning import Plan
    from lspc.results.folders import Saved

log = logging.getLogger(__name__)

_TIME_LIMIT = 60


@click.command()
@source_options
@click.option(
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.html",
    help="The file to write.",
)
@click.option("--bounds-only", is_flag=True, help="Show no plan, and so do not solve.")
@click.option(
    "--plan",
    "plans",
    multiple=True,
    metavar="PLAN",
    help="Show this plan, as lspc compare takes it, and do not solve. Several stand side by side.",
)
@click.option("--title", metavar="TEXT", help="The report's title.  [default: the grid's name]")
@click.option(
    "--benefits", is_flag=True, help="Work out every project's saving, however long it takes."
)
@method_option
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    metavar="S",
    help=f"Stop solving CASE after this many seconds.  [default: {_TIME_LIMIT}]",
)
@click.option("--sigma", type=float, metavar="X", help="The weight on generation cost.")
@click.option("--shed-cost", type=float, metavar="X", help="Allow shedding, at this cost a MW.")
def report(
    source: Source,
    out: Path,
    bounds_only: bool,
    plans: tuple[str, ...],
    title: str | None,
    benefits: bool,
    **options: Any,
) -> None:
    """Write the plan, map and bounds as one offline HTML file.

    Without --plan, CASE is solved first. A stored grid is not: it is shown with its stored plan if
    that is fresh, and otherwise with its bounds alone. A plan that has a grid of its own needs
    neither CASE nor --grid.
    """
    name = source.stored_name() if source.case or source.name or not plans else None
    given = {option: value for option, value in options.items() if value is not None}
    if bounds_only and (plans or benefits):
        raise click.UsageError("--bounds-only shows no plan, so it takes no --plan or --benefits")
    if plans and "time_limit" in given:
        raise click.UsageError("--time-limit applies to a solve, and --plan makes none")
    for option in () if plans else given | (source.changes if name else {}):
        flag = "--" + option.replace("_", "-")
        if name is not None:
            raise click.UsageError(f"{flag} applies to CASE: give it to lspc solve --grid NAME")
        if bounds_only and option != "method":
            raise click.UsageError(f"{flag} applies to a solve, and --bounds-only makes none")
    # Before the solve, so that a bad path costs no time. The suffix keeps it off the case's files.
    if out.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError("the name of the --out file must end in .html")
    out.parent.mkdir(parents=True, exist_ok=True)

    from lspc.report import write_report

    thing: Bounds | Plan | dict[str, Saved]
    if plans:
        thing = _given(source, plans, **given)
    else:
        thing = _of_case(source, bounds_only, given) if name is None else _stored(name, bounds_only)
    write_report(thing, out, benefits=benefits, title=title)
    log.info("Wrote %s (%.1f MB)", show(out), out.stat().st_size / 1e6)


def _given(
    source: Source, references: tuple[str, ...], method: str | None = None, **settings: float
) -> dict[str, Saved]:
    """The first keeps its gap and its benefits if it is shown in the grid that it was made for."""
    from lspc.planning import check
    from lspc.results.folders import Saved

    plans = gathered(references, source.name, source.reading)
    build, grid, plan = plans[first := references[0]]
    # With --grid, a stored plan's name alone says which content is meant.
    is_stored = source.name and not Path(first).exists()
    if grid and not source.case and (is_stored or not source.name):
        source.refuse_reading_options()
        shown = source.changed(grid, **settings)
    else:
        shown = source.read(settings)
    if plan and shown != grid:
        log.warning(
            "%s was made for another grid or other settings, so its gap is not shown", first
        )
    if not plan or shown != grid:
        plan = check(shown, build)
    if not plan.verified:
        log.warning("the plan fails: %s", show(plan.message))
    return plans | {first: Saved(build, shown, replace(plan, method=method or plan.method))}


def _of_case(source: Source, bounds_only: bool, options: dict[str, Any]) -> Bounds | Plan:
    from lspc.bounds import Bounds
    from lspc.planning import solve

    grid = source.read({name: options.get(name) for name in ("sigma", "shed_cost")})
    if bounds_only:
        return Bounds(grid, **options)
    return _with_warning(solve(grid, **{"time_limit": _TIME_LIMIT, **options}))


def _stored(name: str, bounds_only: bool) -> Bounds | Plan:
    from lspc.service import connect

    with connect() as store:
        if not bounds_only:
            if plan := store.plan(name):
                return _with_warning(plan)
            log.warning(
                "grid %r has no fresh plan, so the report shows its bounds alone: "
                "lspc solve --grid NAME makes one",
                name,
            )
        return store.bounds(name)


def _with_warning(plan: Plan) -> Plan:
    if plan.status != "optimal":
        outcome = "the plan is not proven optimal" if plan.verified else "there is no plan"
        log.warning("%s: %s", outcome, show(plan.message))
    return plan
