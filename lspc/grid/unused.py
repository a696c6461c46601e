"""Whatever a user gave either changes the problem, or is named here."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import listed
from lspc.grid.cells import names_in
from lspc.grid.factors import applies_to
from lspc.grid.groups import Members
from lspc.grid.projects import Projects
from lspc.grid.stages import weighted_stages
from lspc.grid.tables import Tables, unchecked
from lspc.schema import SERIES, SETTINGS, TABLES, Need

_WEIGHTS = ["investment_weight", "operation_weight"]


def unused(grid: Tables) -> list[str]:
    """A sentence for each reason why some values have no effect.

    >>> from lspc import read_grid
    >>> unused(read_grid("examples/garver6").replace(emergency_factor=1.2))
    ['no effect without a security rule: emergency_factor']
    """
    found: dict[Need, list[str]] = defaultdict(list)
    for need, what in (*_settings(grid), *_cells(grid), *_series(grid)):
        found[need].append(what)
    sentences = [f"no effect {need.value}: {'; '.join(whats)}" for need, whats in found.items()]
    return sentences + list(_columns_of_series(grid))


def replaced_by_series(grid: Tables) -> dict[str, list[str]]:
    """For each series, the members whose base value neither holds nor gives them a share."""
    found = {}
    for name, series in SERIES.items():
        members, columns = _members(grid, name), getattr(grid, name).columns[1:]
        is_shared = members.groups.isin(columns) & members.groups.duplicated(keep=False)
        is_replaced = (members.columns(columns) >= 0) & ~(is_shared & series.is_mw)
        found[name] = members.ids[is_replaced & bool(series.replaces)].tolist()
    return found


def _settings(grid: Tables) -> Iterator[tuple[Need, str]]:
    for name, setting in SETTINGS.items():
        if getattr(grid, name) != setting.default:
            unmet = [need for need in setting.needs if not _is_met(need, grid, name)]
            yield from ((need, name) for need in unmet[:1])


def _cells(grid: Tables) -> Iterator[tuple[Need, str]]:
    for name, declared in TABLES.items():
        table = getattr(grid, name)
        for column in (column for column in declared.columns if column.needs):
            cells = table[column.name]
            is_given = ~column.is_idle(cells).to_numpy()
            for need in column.needs:
                if (
                    is_given.any()
                    and (idle := is_given & ~np.asarray(_is_met(need, grid, name))).any()
                ):
                    rows = table.iloc[:, 0][idle]
                    if column.kind == "text":
                        rows = rows + cells[idle].map(" ({!r})".format)
                    yield need, f"{column.name} of {name} {listed(rows, 4)}"
                    is_given &= ~idle


def _series(grid: Tables) -> Iterator[tuple[Need, str]]:
    for name, series in SERIES.items():
        for need in series.needs if len(columns := getattr(grid, name).columns[1:]) else ():
            followed = _members(grid, name).columns(columns)
            counts = np.asarray(_is_met(need, grid, series.members))
            if len(idle := np.setdiff1d(followed, np.append(np.where(counts, followed, -1), -1))):
                yield need, f"{name} of {listed(columns[idle], 4)}"


def _members(grid: Tables, series: str) -> Members:
    return Members(series, getattr(grid, SERIES[series].members))


def _is_met(need: Need, grid: Tables, name: str) -> Bools | bool:
    """For a setting, or for each row of a table, of this name."""
    lines = grid.corridors
    match need:
        case Need.NEW:
            return np.asarray(getattr(grid, name)["max_new"] > 0)
        case Need.ALONE:
            return np.asarray(getattr(grid, name)["project"] == "")
        case Need.RULE:
            return grid.has_outages
        case Need.UNSET_EMERGENCY:
            return bool((lines["capacity_mw"].notna() & lines["emergency_mw"].isna()).any())
        case Need.REACTANCE:
            return np.asarray(lines["reactance_pu"] != 0)
        case Need.SERIES | Need.ZONE:
            series = [each.name for each in SERIES.values() if each.members == name]
            own = [getattr(grid, each).columns[1:] for each in series]
            own.append(grid.factors["target"][grid.factors["series"].isin(series)])
            return np.asarray(_members(grid, series[0]).groups.isin(np.concatenate(own)))
        case Need.RATING:
            return np.asarray(lines["capacity_mw"].notna())
        case Need.EMISSIONS:
            return bool(grid.generators["co2_t_per_mwh"].any())
        case Need.STORAGE:
            return bool(len(grid.storage))
        case Need.RIVAL:
            sets = grid.projects["exclusive"].map(names_in)
            sizes = Counter(chain(*sets))
            return np.array([any(sizes[each] > 1 for each in own) for own in sets], dtype=bool)
        case Need.BASE:
            rows = zip(grid.factors["series"], grid.factors["target"], strict=True)
            return np.array([_has_base(grid, *row) for row in rows], dtype=bool)
        case Need.DIFFERENCE:
            return bool(grid.points["scenario"].any() or grid.factors["scenario"].any())
        case Need.SIGMA:
            return grid.sigma > 0
        case Need.RUNNING_COST:
            return has_running_cost(grid)
        case Need.WEIGHT:
            without = unchecked(grid, **{name: SETTINGS[name].default})
            return not np.allclose(_weights(grid), _weights(without), rtol=1e-12, atol=0)


def _weights(grid: Tables) -> Floats:
    stages = weighted_stages(grid)
    of_rows = Projects(grid).weights(stages["investment_weight"].to_numpy(dtype=float))
    return np.column_stack([stages[_WEIGHTS], of_rows.min(axis=1, initial=np.inf)])


def _has_base(grid: Tables, series: str, target: str) -> bool:
    if Need.SIGMA in (declared := SERIES[series]).needs and not grid.sigma:
        return False
    varies = _members(grid, series).columns(getattr(grid, series).columns[1:]) >= 0
    has_base = getattr(grid, declared.members)[declared.replaces] != 0
    return bool((varies | has_base)[applies_to(grid, series, target)].any())


def has_running_cost(grid: Tables) -> bool:
    """Whether there is any cost for sigma to weigh."""
    columns = (
        (t.name, c.name) for t in TABLES.values() for c in t.columns if Need.SIGMA in c.needs
    )
    return bool(
        any(getattr(grid, table)[column].any() for table, column in columns)
        or grid.running_costs.iloc[:, 1:].any(axis=None)
        or (grid.carbon_price and grid.generators["co2_t_per_mwh"].any())
    )


def _columns_of_series(grid: Tables) -> Iterator[str]:
    for name in SERIES:
        if len(columns := pd.Index(getattr(grid, name).columns[1:])):
            shares = _members(grid, name).shares(columns)
            if (idle := abs(shares).sum(axis=1) == 0).any():
                yield (
                    "no effect where each member has a column of its own, or no share: "
                    f"{name} of the groups {listed(columns[idle])}"
                )
