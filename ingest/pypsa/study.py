"""Snapshots as operating points, investment periods as stages, and scenarios."""

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.grid import located
from lspc.ingest.pypsa.components import MAY_DIFFER, Components

_COSTS = {"corridors": "cost", "links": "cost", "generators": "build_cost", "storage": "build_cost"}


def add_weights(components: Components) -> None:
    """PyPSA's objective counts a snapshot as many times as its weightings say."""
    network, draft, weights = components.network, components.draft, components.period_weights
    hours = network.snapshot_weightings["objective"].loc[components.snapshots].to_numpy(dtype=float)
    hours = np.tile(hours, len(components.futures))
    points = pd.DataFrame({"point": components.points, "hours": hours})
    if components.scenarios:
        points["scenario"] = np.repeat(list(components.scenarios), len(components.snapshots))
    points = located(points, f"{components.source}, snapshots", points["point"])
    draft.refuse(points[np.isnan(hours)], "objective", "a weighting is needed")
    points = points.fillna({"hours": 1.0})
    if not components.is_study:
        if (sigma := float(points["hours"].iloc[0] * weights[0])) != 1:
            draft.settings["sigma"] = sigma
            draft.notes.append(f"sigma is {sigma:g}, the snapshot's weighting")
        if components.scenarios:
            draft.add("points", points.assign(hours=1.0))
        return
    if components.periods:
        points["stage"] = [str(period) for period, _ in components.snapshots] * len(
            components.futures
        )
    draft.add("points", points)
    draft.notes.append(
        f"took all {len(components.snapshots):,} snapshots, with no ramping or unit commitment"
    )


def add_stages(components: Components) -> None:
    """A yearly cost is paid in each period from that in which its asset is built.

    But PyPSA builds an asset in its first period or never, so waiting must save nothing. From the
    first stage that has a candidate, all so get one weight, and each cost is a multiple of that.
    """
    draft, weights = components.draft, components.period_weights
    if not components.is_study or not components.periods:
        return
    names = list(map(str, components.periods))
    paid = weights[::-1].cumsum()[::-1]
    priced = [(draft.tables.get(name, pd.DataFrame()), cost) for name, cost in _COSTS.items()]
    priced = [(table, cost) for table, cost in priced if cost in table and table["max_new"].any()]
    firsts = {stage for table, _ in priced for stage in table["first_stage"][table["max_new"] > 0]}
    first = min(map(names.index, firsts), default=len(names) - 1)
    for table, cost in priced:
        table[cost] /= paid[first] or 1.0
    if first < len(names) - 1:
        paid[first:] = paid[first]
        draft.notes.append(
            f"the stages from {names[first]} on have one investment_weight, since in PyPSA "
            "nothing is saved by building after an asset's first period"
        )
    stages = pd.DataFrame({"stage": names, "investment_weight": paid, "operation_weight": weights})
    draft.add("stages", located(stages, f"{components.source}, periods", names))


def add_scenarios(components: Components) -> None:
    """Each has points of its own, so the series say how they differ."""
    if names := list(components.scenarios):
        table = pd.DataFrame(components.scenarios.items(), columns=["scenario", "probability"])
        components.draft.add("scenarios", located(table, f"{components.source}, scenarios", names))
    if components.is_risk_averse:
        components.draft.notes.append(
            f"left out, {MAY_DIFFER}: the risk preference. The mean cost counts"
        )


def add_series(components: Components, name: str, members: pd.Series, values: Floats) -> None:
    """A column for each member whose values differ between snapshots or scenarios."""
    if (varies := (values != values[0]).any(axis=0)).any():
        table = pd.DataFrame(values[:, varies], columns=members.to_numpy()[varies])
        points = components.points
        table.insert(0, "point", points, allow_duplicates=True)
        components.draft.add(name, located(table, f"{components.source}, {name}", points))
