"""ENTSO-E's "take one out at a time" and "put one in": each project's worth, given the others."""

from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Counts, Floats
from lspc.operation.accounts import Accounts, zones_of
from lspc.operation.running import Operation, operate
from lspc.operation.system import Built
from lspc.operation.workers import Workers
from lspc.results.market import has_losses
from lspc.results.plan import TABLES
from lspc.results.run import ACCURACY, Run
from lspc.stopping import STOPS, why
from lspc.waiting import progress_bar

#: So many limits are named as relieved, if they lose this share of the hours that any does.
_MOST_RELIEVED, _NOTABLE = 3, 0.1


class _Project(NamedTuple):
    name: str
    is_built: bool
    #: By stage and branch: its new circuits, as they are built or as soon as they could be.
    new: Counts
    cost: float


def benefits_of(
    run: Run, pool: Workers, seconds: float = inf, *, unbuilt: bool = False
) -> dict[str, Any]:
    """The tables of a `Plan` on what projects are worth, and a ``message`` if they are cut short.

    The plan's own come first, in the order of building. Within so many ``seconds`` the dearest do,
    and none is begun later. No rule keeps one from being taken out or put in, and what it replaces
    serves in its place.
    """
    projects = [each for each in _projects(run) if each.is_built or unbuilt]
    projects.sort(key=lambda each: (not each.is_built, -each.cost * (seconds < inf)))
    deadline, message, rows = monotonic() + seconds, "", list[dict[str, Any]]()
    by_zone: list[tuple[Any, ...]] = []
    what = "Taking each project out" + ", or putting it in" * unbuilt

    def done(part: Operation) -> None:
        advance(len(part.numbers))

    try:
        with progress_bar(what, len(projects) * len(run.periods)) as advance:
            for project in (each for each in projects if monotonic() <= deadline):
                new = run.built.new + project.new * (-1 if project.is_built else 1)
                built = Built.of(run.grid, new)
                other = operate(run.system, run.periods, built, ACCURACY, pool, done=done)
                both = (other, run.operation) if project.is_built else (run.operation, other)
                rows.append(_worth(run, project, *both))
                by_zone += _by_zone(run, project, *both) if other.hourly.served.all() else []
    except STOPS as stop:
        message = f"{why(stop)}, with the benefits of {len(rows)} of {len(projects)} projects"
    count = sum(project.is_built for project in projects)
    tables = {"benefits": rows[:count], "unbuilt": rows[count:], "zone_benefits": by_zone}
    found = {name: pd.DataFrame(own, columns=TABLES[name]) for name, own in tables.items()}
    return found | {"message": message}


def _projects(run: Run) -> list[_Project]:
    known, new, found = run.system.given.projects, run.built.new, []
    is_open = np.arange(len(new))[:, None] >= known.opens
    order = pd.unique(np.append(np.nonzero(new)[1], np.flatnonzero(known.max_new)))
    for name, branches in known.grouped(order).items():
        is_own, is_built = np.isin(np.arange(new.shape[1]), branches), bool(new[:, branches].any())
        own = is_own * (new if is_built else is_open * known.at_first)
        cost = np.hstack(known.spending(own, run.periods.investment_weight)).sum()
        found.append(_Project(name, is_built, own, float(cost)))
    return found


def _worth(run: Run, project: _Project, without: Operation, with_it: Operation) -> dict[str, Any]:
    row = {"id": project.name, "circuits": project.new[-1].sum(), "cost": project.cost}
    if not (without.hourly.served & with_it.hourly.served).all():
        return row | {"essential": True, "relieves": ""}
    periods, before, after = run.periods, without.hourly, with_it.hourly
    saving, hours = periods.weight @ (before.cost - after.cost), periods.expected_hours
    has_co2 = run.grid.generators["co2_t_per_mwh"].any()
    losses = _fall("corridors", without, with_it)["losses_mwh"].sum()
    return row | {
        "saving": saving,
        "net_benefit": saving - project.cost,
        "shed_mwh_avoided": hours @ (before.shed_mw - after.shed_mw),
        "essential": False,
        "benefit_cost_ratio": saving / project.cost if project.cost else np.nan,
        "co2_t_avoided": _fall("zones", without, with_it)["co2_t"].sum() if has_co2 else np.nan,
        "curtailed_mwh_avoided": hours @ (before.curtailed_mw - after.curtailed_mw),
        "losses_mwh_avoided": losses if has_losses(run) else np.nan,
        "relieves": ";".join(_relieved(run, without, with_it)),
    }


def _by_zone(
    run: Run, project: _Project, without: Operation, with_it: Operation
) -> list[tuple[Any, ...]]:
    """Each stage has its weight, as in the saving."""
    fall = {
        n: run.periods.operation_weight @ f for n, f in _fall("zones", without, with_it).items()
    }
    benefit = fall["adjusted_production_cost"] + fall["shedding_cost"]
    sides = fall["load_payment"], 0 - fall["generator_revenue"]
    columns = zones_of(run.grid.buses)[1], benefit, *sides
    return [(project.name, *row) for row in zip(*columns, strict=True)]


def _relieved(run: Run, without: Operation, with_it: Operation) -> list[str]:
    """The corridors and interfaces that spend fewer hours at a limit, intact or after an outage."""

    def hours(operation: Operation) -> Floats:
        of_lines, accounts = operation.hours_at_limit.sum(axis=0), _accounts(operation)
        for (_, corridor, _), own in accounts.held_back.items():
            of_lines[corridor] += own
        return np.append(of_lines, accounts.of("interfaces")["hours_at_limit"].sum(axis=0))

    fall, network = hours(without) - hours(with_it), run.system.given
    names, most = [*network.ids, *network.interfaces.names], np.argsort(-fall, kind="stable")
    return [
        names[at] for at in most[:_MOST_RELIEVED] if fall[at] > max(_NOTABLE * fall.max(), 1e-9)
    ]


def _fall(kind: str, without: Operation, with_it: Operation) -> dict[str, Floats]:
    after = _accounts(with_it).of(kind)
    return {name: before - after[name] for name, before in _accounts(without).of(kind).items()}


def _accounts(operation: Operation) -> Accounts:
    assert operation.accounts
    return operation.accounts
