"""ENTSO-E's "take one out at a time": what each project is worth, given all the others."""

from math import inf
from time import monotonic

import numpy as np
import pandas as pd

from lspc.operation.running import Operation, operate
from lspc.operation.system import Built
from lspc.operation.workers import Workers
from lspc.results.plan import TABLES
from lspc.results.run import ACCURACY, Run
from lspc.stopping import STOPS, why
from lspc.waiting import progress_bar


def benefits_of(
    run: Run, pool: Workers, seconds: float = inf, *, dearest_first: bool = False
) -> tuple[pd.DataFrame, str]:
    """A row for each project, in the order of building. None is begun after so many seconds.

    Without a project, what it replaces is back in service. No rule keeps it from being taken out.
    At the time limit or on Ctrl-C, it gives the rows that are finished, and also the reason.
    """
    periods, hourly, new, rows = run.periods, run.operation.hourly, run.built.new, []
    known = run.system.given.projects
    projects = known.grouped(pd.unique(np.nonzero(new)[1]))
    of_rows, own = (part.sum(axis=0) for part in known.spending(new, periods.investment_weight))
    costs = {
        name: of_rows[branches].sum() + (own[known.number[name]] if name in known.number else 0)
        for name, branches in projects.items()
    }
    deadline, reason = monotonic() + seconds, ""

    def done(part: Operation) -> None:
        advance(len(part.numbers))

    try:
        with progress_bar("Taking each project out", len(projects) * len(periods)) as advance:
            for name in sorted(projects, key=lambda name: -costs[name] * dearest_first):
                if monotonic() > deadline:
                    break
                is_own = np.isin(np.arange(new.shape[1]), projects[name])
                rest = Built.of(run.grid, new * ~is_own)
                without = operate(run.system, periods, rest, ACCURACY, pool, done=done).hourly
                serves, cost = bool(without.served.all()), costs[name]
                saving = periods.weight @ (without.cost - hourly.cost) if serves else np.nan
                shed = without.shed_mw - hourly.shed_mw
                avoided = periods.expected_hours @ shed if serves else np.nan
                circuits = new[-1] @ is_own
                rows.append((name, circuits, cost, saving, saving - cost, avoided, not serves))
    except STOPS as stop:
        reason = f"{why(stop)}, with the benefits of {len(rows)} of {len(projects)} projects"
    return pd.DataFrame(rows, columns=TABLES["benefits"]), reason
