"""The checks of the named outages and of the interfaces."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from lspc.errors import listed
from lspc.grid.cells import Table
from lspc.grid.projects import Projects
from lspc.grid.tables import Tables


def check_limits(tables: Mapping[str, Table]) -> None:
    """Each row of branches has its id by now. It leaves an interface's limits on all its rows."""
    for table in (tables["outages"], interfaces := tables["interfaces"]):
        if len(named := pd.Index(table.cells["corridor"], dtype=object)):
            is_line, is_link = (named.isin(tables[name].ids) for name in ("corridors", "links"))
            unknown = ~is_line & ~is_link & (named != "")
            table.refuse(unknown, "corridor", "is not one of the corridors or links")
            message = "is the id of both a corridor and a link: rename one of them"
            table.refuse(is_line & is_link, "corridor", message)
    if len(interfaces.raw):
        _check_interfaces(interfaces)


def _check_interfaces(table: Table) -> None:
    cells, rows = table.cells, pd.DataFrame(table.cells)
    is_first = ~rows["interface"].duplicated().to_numpy()
    is_twice = rows.duplicated(["interface", "corridor"]).to_numpy() & (cells["corridor"] != "")
    table.refuse(is_twice, "corridor", "is in this interface more than once")
    is_odd = ~np.isin(cells["direction"], (1, -1)) & ~table.unreadable["direction"]
    table.refuse(is_odd, "direction", "is neither 1 nor -1")
    for name in ("max_mw", "min_mw"):
        first = rows.groupby("interface")[name].transform("first").to_numpy()
        differs = (cells[name] != first) & ~np.isnan(cells[name])
        table.refuse(differs, name, "differs from that on an earlier row of this interface")
        cells[name][:] = first
    is_unread = pd.Series(table.unreadable["max_mw"]).groupby(rows["interface"]).transform("any")
    is_open = np.isnan(cells["max_mw"]) & ~is_unread.to_numpy()
    table.refuse(is_open & is_first, "max_mw", "a value is needed on some row of this interface")
    is_mirrored = np.isnan(cells["min_mw"])
    cells["min_mw"][is_mirrored] = -cells["max_mw"][is_mirrored]
    crosses = (cells["min_mw"] > cells["max_mw"]) & ~table.empty["max_mw"]
    table.refuse(crosses & ~is_mirrored, "max_mw", "is below min_mw")
    table.refuse(crosses & is_mirrored, "max_mw", "is negative, so it needs a min_mw below it")


def oversights(grid: Tables) -> Iterator[str]:
    """Lists that a project would slip out of, and outages of more circuits than there can be."""
    if grid.outages.empty and grid.interfaces.empty:
        return
    projects = Projects(grid)
    row_of = {name: row for row, name in enumerate(projects.ids.tolist())}
    takers = projects.replaces.T.tolil().rows
    for table, kind in ((grid.outages, "outage"), (grid.interfaces, "interface")):
        for name, own in table.groupby(kind, sort=False)["corridor"]:
            for branch, count in Counter(own).items():
                row = row_of[branch]
                heirs = (projects.ids[projects.rows[project]] for project in takers[row])
                if unlisted := [id for ids in heirs if not own.isin(ids).any() for id in ids]:
                    yield (
                        f"the {kind} {name!r} lists {branch!r}, but not what may replace it: "
                        f"{listed(unlisted)}"
                    )
                if count > (most := projects.existing[row] + projects.max_new[row]):
                    yield f"the {kind} {name!r} takes {count} of {branch!r}, which can have {most}"
