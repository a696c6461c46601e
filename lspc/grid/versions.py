"""Which format version a grid needs, so that an older release refuses one that it would misread."""

from lspc.grid import Grid
from lspc.schema import SERIES, SETTINGS, TABLES, Column, Need

#: Those that this release can open.
FORMAT_VERSIONS = (1, 2, 3)


def is_used(grid: Grid, table: str, column: Column) -> bool:
    """Whether some cell says more than an empty one."""
    return not column.is_idle(getattr(grid, table)[column.name]).all()


def format_version(grid: Grid) -> int:
    """The first that holds all that the grid uses. What only a security rule heeds needs none."""
    versions = [SETTINGS[name].since for name in grid.settings()]
    versions += [series.since for name, series in SERIES.items() if len(getattr(grid, name))]
    versions += [
        column.since
        for name, table in TABLES.items()
        for column in table.columns
        if column.since > 1 and not column.is_remark
        if (grid.has_outages or Need.RULE not in column.needs)
        if is_used(grid, name, column)
    ]
    return max(*versions, 3 if is_read_otherwise(grid) else 1)


def is_read_otherwise(grid: Grid) -> bool:
    """Whether it has a value that a release of version 2 accepts, and then passes over."""
    stages = grid.stages
    if not len(stages):
        return grid.lifetime_years is not None
    for table in (grid.corridors, grid.links):
        if ((table["first_stage"] != "") & (table["existing"] > 0) & (table["max_new"] == 0)).any():
            return True
    return bool((stages["stage"].isin(grid.points["stage"]) & (stages["demand_factor"] != 1)).any())
