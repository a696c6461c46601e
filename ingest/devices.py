"""What fails in an outage should be one device: a circuit of a row, or the rows of a name."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lspc.arrays import Bools
from lspc.errors import listed
from lspc.ingest.costs import Curve, with_costs
from lspc.ingest.draft import Draft


def never_failing(lines: pd.DataFrame, marked: pd.Series, what: str, draft: Draft) -> pd.DataFrame:
    """The lines, with the marked ones exempt from outages."""
    if not marked.any():
        return lines
    draft.notes.append(f"under a security rule, {what} never fail: {listed(_names(lines[marked]))}")
    return lines.assign(may_fail=np.where(marked, 0, lines.get("may_fail", 1)))


def with_whole_transformers(
    lines: pd.DataFrame, stars: pd.Series, draft: Draft, *others: pd.DataFrame
) -> pd.DataFrame:
    """The windings round each of these buses as one named outage. Two alone fail in series anyway.

    A named outage is never excused. So one that would cut off a load or a generator is left to the
    single outages, as a radial line is. The draft must have its buses, generators and links.
    ``others`` are the grid's further branches.
    """
    buses, units = draft.tables["buses"], draft.tables["generators"]
    active = {*buses["bus"][buses["demand_mw"] != 0], *units["bus"]}
    tables = [lines, *others, draft.tables["links"]]
    ends, names = pd.factorize(
        np.hstack([t[end] for end in ("from_bus", "to_bus") for t in tables])
    )
    names = pd.Index(names, dtype=object)
    (tail, head), is_active = ends.reshape(2, -1), names.isin(active)

    def live_islands(kept: Bools) -> int:
        graph = coo_array((np.ones(kept.sum()), (tail[kept], head[kept])), (len(names),) * 2)
        return len(set(connected_components(graph, directed=False)[1][is_active]))

    outage, radial = np.full(len(lines), "", dtype=object), []
    whole = live_islands(tail >= 0) if len(stars) else 0
    for star in np.flatnonzero(names.isin(stars)).tolist():
        if (is_own := (tail == star) | (head == star)).sum() > 2:
            if live_islands(~is_own) > whole:
                radial.append(names[star])
            else:
                outage[is_own[: len(lines)]] = names[star]
    note_parts("windings of a transformer that alone reaches a load or a generator", radial, draft)
    if not (is_named := outage != "").any():
        return lines
    lines = with_ids(lines, is_named)
    table = lines[is_named].assign(outage=outage[is_named], corridor=lines["id"][is_named].array)
    draft.add("outages", table[["outage", "corridor"]])
    return lines.assign(may_fail=np.where(is_named, 0, lines.get("may_fail", 1)))


def with_ids(lines: pd.DataFrame, marked: Bools, taken: Collection[str] = ()) -> pd.DataFrame:
    """The marked ones have their ids already, so that a list can name them."""
    names = _names(lines)
    names = names.mask(names.isin(taken), "branch " + names)
    return lines.assign(id=np.where(marked, names, lines.get("id", "")))


def note_parts(what: str, names: Sequence[str], draft: Draft) -> None:
    """Warn of devices whose rows would have to fail together."""
    if names:
        draft.notes.append(
            f"under a security rule, the {what} fail one at a time and not together, so a plan "
            f"may be called secure that is not: {listed(names)}"
        )


def with_link_costs(
    links: pd.DataFrame, curves: Sequence[Curve], what: str, draft: Draft
) -> pd.DataFrame:
    """As `with_costs`, but a link whose cost has several segments stays one row, to fail whole.

    It then starts at a bus of its own, which the segments feed. They only put a price on its flow.
    """
    rows = with_costs(links.assign(link=np.arange(len(links))), curves, what, draft)
    is_split = rows["link"].duplicated(keep=False) & (rows["from_bus"] != rows["to_bus"])
    if not is_split.any():
        return rows
    links, parts = links.assign(id=_names(links)), []
    for link, own in rows.assign(is_split=is_split).groupby("link"):
        whole = links.iloc[np.array([link])]
        if own["is_split"].any():
            terminal = whole.assign(bus="terminal " + whole["id"], demand_mw=0.0)
            draft.add("buses", terminal[["bus", "demand_mw"]])
            parts += [whole.assign(from_bus=terminal["bus"]), _segments(own, terminal.iloc[0])]
        else:
            parts.append(own.assign(id=whole["id"].iloc[0]))
    names = listed(links["id"].iloc[rows["link"][is_split].unique()])
    draft.notes.append(
        f"{what} with a cost in segments start at a bus 'terminal ID', so as to fail whole: {names}"
    )
    return pd.concat([part.astype(object) for part in parts])


def _segments(rows: pd.DataFrame, link: pd.Series) -> pd.DataFrame:
    """A link's rows, as lossless ones up to its terminal. They reach to 0, for when it is out."""
    # What a link sends backwards gets to the terminal less its losses.
    kept = 1 - np.nan_to_num(link.get("loss_factor", 0)) * (link["max_mw"] <= 0)
    low, high = (rows[end].to_numpy(dtype=float, copy=True) for end in ("min_mw", "max_mw"))
    low[0] = min(low[0], 0)
    high[-1] -= min(link["max_mw"], 0)
    return rows.assign(
        id=[f"{link['id']}/{number + 1}" for number in range(len(rows))],
        to_bus=link["bus"],
        min_mw=low * kept,
        max_mw=high * kept,
        cost_per_mwh=rows["cost_per_mwh"] / kept,
        cost_quadratic=rows["cost_quadratic"] / kept**2,
        loss_mw=0.0,
        loss_factor=0.0,
        may_fail=0,
        first_stage="",
        last_stage="",
    )


def _names(table: pd.DataFrame) -> pd.Series:
    """Each row's id, or else its ends, with ``#2``, ``#3``... where they repeat."""
    ends = table["from_bus"] + "-" + table["to_bus"]
    number = ends.groupby(ends.to_numpy()).cumcount() + 1
    made = ends.where(number == 1, ends + "#" + number.astype(str))
    return table["id"].where(table["id"] != "", made) if "id" in table else made
