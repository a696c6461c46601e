"""A plan beside building nothing, with all the detail that it takes to explain it."""

import logging
from dataclasses import dataclass
from math import inf

import pandas as pd

from lspc.arrays import Ints
from lspc.grid.periods import Periods
from lspc.operation.workers import workers
from lspc.results.benefits import benefits_of
from lspc.results.given import built_from
from lspc.results.plan import Plan
from lspc.results.run import Run

log = logging.getLogger(__name__)

#: Unless all are asked for, the dearest projects are taken out in turn for so long.
SECONDS_FOR_BENEFITS = 30
_MOST_FLOWS = 10_000_000


@dataclass(frozen=True)
class Appraisal:
    """Both runs have their `Detail`, with the hourly flows of the ``traced`` corridors."""

    before: Run
    after: Run
    traced: Ints
    benefits: pd.DataFrame
    zone_benefits: pd.DataFrame


def appraise(plan: Plan, *, all_benefits: bool = False) -> Appraisal:
    """For a plan that a solve found or that was checked, even one that failed."""
    grid, periods = plan.grid, Periods(plan.grid)
    worth = {"benefits": plan.benefits, "zone_benefits": plan.zone_benefits}
    fullest = plan.corridors.sort_values(["hours_at_limit", "max_loading"], ascending=False)["id"]
    ids = pd.Index(grid.corridors["id"])
    traced = ids.get_indexer(pd.Index(fullest).append(ids).unique()[: _MOST_FLOWS // len(periods)])
    log.info("Running the plan beside building nothing")
    with workers(None) as pool:
        built = built_from(grid, plan.build if len(plan.build) else None)
        before = after = Run.of(grid, periods, built, pool, traced)
        if len(plan.build):
            before = Run.of(grid, periods, built_from(grid, None), pool, traced)
        projects = plan.build.get("project", plan.build["id"]).nunique()
        lacks = len(plan.benefits) < (projects if all_benefits else min(projects, 1))
        if lacks and after.operation.hourly.served.all():
            log.info("Taking each project out in turn")
            seconds = inf if all_benefits else SECONDS_FOR_BENEFITS
            worth = benefits_of(after, pool, seconds)
    return Appraisal(before, after, traced, worth["benefits"], worth["zone_benefits"])
