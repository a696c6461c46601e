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
from lspc.schema import FACTORED, SERIES, SETTINGS, TABLES, Need

_WEIGHTS = ["investment_weight", "operation_weight"]


def unused(grid: Tables) -> list[str]:
    """A sentence for each reason why some values have no effect.

    >>> from lspc import read_grid
    >>> unused(read_grid("examples/garver6").replace(emergency_factor=1.2))
    ['no effect without a security rule: emergency_factor']
    """
    found: dict[Need, list[str]] = defaultdict(list)
    for need, what in (*_settings(grid), *_cells(grid)):
        found[need].append(what)
    sentences = [f"no effect {need.value}: {'; '.join(whats)}" for need, whats in found.items()]
    return sentences + list(_columns_of_series(grid))


def replaced_by_series(grid: Tables) -> dict[str, list[str]]:
    """For each series, the members whose base value neither holds nor gives them a share."""
    found = {}
    for name, series in SERIES.items():
        table, columns = getattr(grid, series.members), getattr(grid, name).columns[1:]
        members = Members.of(series.members, table)
        is_shared = members.groups.isin(columns) & members.groups.duplicated(keep=False)
        is_named = members.ids.isin(columns) | members.groups.isin(columns)
        found[name] = members.ids[is_named & ~is_shared].tolist()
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


def _is_met(need: Need, grid: Tables, name: str) -> Bools | bool:
    """For a setting, or for each row of a table, of this name."""
    lines = grid.corridors
    match need:
        case Need.NEW:
            return np.asarray(getattr(grid, name)["max_new"] > 0)
        case Need.RULE:
            return grid.has_outages
        case Need.UNSET_EMERGENCY:
            return bool((lines["capacity_mw"].notna() & lines["emergency_mw"].isna()).any())
        case Need.REACTANCE:
            return np.asarray(lines["reactance_pu"] != 0)
        case Need.SERIES:
            own = [getattr(grid, s.name).columns[1:] for s in SERIES.values() if s.members == name]
            factored = [series for series, (kind, _) in FACTORED.items() if kind == name]
            own.append(grid.factors["target"][grid.factors["series"].isin(factored)])
            return np.asarray(
                Members.of(name, getattr(grid, name)).groups.isin(np.concatenate(own))
            )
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
    kind, column = FACTORED[series]
    if series not in SERIES and not grid.sigma:
        return False
    members = Members.of(kind, table := getattr(grid, kind))
    own = getattr(grid, series).columns[1:] if series in SERIES else []
    varies = members.ids.isin(own) | members.groups.isin(own)
    return bool((varies | (table[column] != 0))[applies_to(grid, series, target)].any())


def has_running_cost(grid: Tables) -> bool:
    """Whether there is any cost for sigma to weigh."""
    columns = (
        (t.name, c.name) for t in TABLES.values() for c in t.columns if Need.SIGMA in c.needs
    )
    return any(getattr(grid, table)[column].any() for table, column in columns)


def _columns_of_series(grid: Tables) -> Iterator[str]:
    for name, series in SERIES.items():
        if len(columns := pd.Index(getattr(grid, name).columns[1:])):
            shares = Members.of(series.members, getattr(grid, series.members)).shares(columns)
            if (idle := abs(shares).sum(axis=1) == 0).any():
                yield (
                    "no effect where each member has a column of its own, or no share: "
                    f"{name} of the groups {listed(columns[idle])}"
                )
