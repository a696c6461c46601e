"""ENTSO-E's "take one out at a time": what each project is worth, given all the others."""

from math import inf
from time import monotonic

import numpy as np
import pandas as pd

from lspc.operation.running import Operation, operate
from lspc.operation.workers import Workers
from lspc.results.given import built_from
from lspc.results.plan import TABLES
from lspc.results.run import ACCURACY, Run
from lspc.stopping import STOPS, why
from lspc.waiting import progress_bar


def benefits_of(
    run: Run, build: pd.DataFrame, pool: Workers, seconds: float = inf
) -> tuple[pd.DataFrame, str]:
    """A row for each project, in the order of ``build``. None is begun after so many seconds.

    At the time limit or on Ctrl-C, it gives the rows that are finished, and also the reason.
    """
    grid, periods, hourly, rows = run.grid, run.periods, run.operation.hourly, []
    weights = dict(zip(periods.stage_names, periods.investment_weight, strict=True))
    weighted = build["cost"] * build.get("stage", pd.Series("", build.index)).map(weights)
    projects = build.assign(cost=weighted).groupby("id", sort=False)
    deadline, reason = monotonic() + seconds, ""

    def done(part: Operation) -> None:
        advance(len(part.numbers))

    try:
        with progress_bar("Taking each project out", len(projects) * len(periods)) as advance:
            for name, own in projects:
                if monotonic() > deadline:
                    break
                rest = built_from(grid, build[build["id"] != name])
                without = operate(run.system, periods, rest, ACCURACY, pool, done=done).hourly
                serves, cost = bool(without.served.all()), own["cost"].sum()
                saving = periods.weight @ (without.cost - hourly.cost) if serves else np.nan
                avoided = periods.hours @ (without.shed_mw - hourly.shed_mw) if serves else np.nan
                rows.append(
                    (name, own["circuits"].sum(), cost, saving, saving - cost, avoided, not serves)
                )
    except STOPS as stop:
        reason = why(stop)
    return pd.DataFrame(rows, columns=TABLES["benefits"]), reason
