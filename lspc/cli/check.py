"""``lspc check``."""

from pathlib import Path

import click

from lspc.cli.options import time_limit_option
from lspc.cli.plans import Delivery, plan_option, plan_options
from lspc.cli.source import Source, source_options


@click.command()
@source_options
@plan_option
@click.option(
    "--benefits", is_flag=True, help="Take each project out, or put it in, to see its worth."
)
@time_limit_option("what is finished")
@plan_options
def check(
    source: Source,
    plan: Path | None,
    benefits: bool,
    time_limit: float | None,
    delivery: Delivery,
    point: str | None,
    scheduler: str | None,
    **settings: float | None,
) -> None:
    """Run a given plan, or the grid as it stands, through every point and outage.

    The exit code is 1 if some point cannot be served, or some outage survived.
    """
    from lspc import planning

    grid = source.read(settings)
    table = source.read_plan(plan) if plan else None
    delivery.prepare()
    result = planning.check(
        grid, table, benefits=benefits, point=point, scheduler=scheduler, time_limit=time_limit
    )
    what = f"{grid.name} {'with this plan' if plan else 'as it stands'}"
    verdict = "serves every point" + " and survives every outage" * grid.has_outages
    if not result.verified:
        verdict = "fails" if result.status == "infeasible" else "is not verified"
    delivery.deliver(result, f"{what} {verdict}" + f": {result.message}." * bool(result.message))
