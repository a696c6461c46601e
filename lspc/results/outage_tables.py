"""What outages do to a plan, as the tables that users read."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Floats, Ints
from lspc.grid.bridges import Bridges
from lspc.results.plan import TABLES
from lspc.results.run import Run


def outage_tables(run: Run) -> dict[str, pd.DataFrame]:
    """``contingencies``, ``islanding`` and ``excused``, if there is a security rule."""
    if not (survival := run.operation.survival):
        return {}
    ids, found, circuits = run.system.outages.ids, survival.overloads, run.in_service
    outage, corridor = found["outage"], found["corridor"]
    stage, left = run.periods.stage[found["period"]], np.empty(len(found), dtype=np.int64)
    for (number, when), rows in pd.DataFrame(found).groupby([outage, stage]).indices.items():
        left[rows] = run.system.given.contingency(number).left_of(circuits[when])[corridor[rows]]
    with np.errstate(divide="ignore"):
        loading = np.abs(found["flow"] / found["limit"])
    values = ids[outage], ids[corridor], found["flow"] * left, abs(found["limit"]) * left, loading
    tables = {"contingencies": _worst(run, "contingencies", values, found, loading, "corridor")}

    found = survival.islands
    islands = ids[found["outage"]], found["buses"], found["unserved"], found["surplus"]
    size = np.maximum(found["unserved"], found["surplus"])
    return tables | {
        "islanding": _worst(run, "islanding", islands, found, size),
        "excused": _excused(run),
    }


def worst_outages(run: Run, stage: Ints, corridor: Ints) -> dict[str, Any]:
    """The outage that loads each of these corridors most, and that share of its rating then."""
    survival = run.operation.survival
    assert survival
    worst, rating = survival.worst[stage, corridor], run.system.given.emergency[corridor]
    return {
        "worst_outage": pd.Series(np.array([*run.system.outages.ids, None])[worst], dtype=object),
        "outage_loading": np.where(
            np.isinf(rating), np.nan, survival.most[stage, corridor] / rating
        ),
    }


def _worst(
    run: Run, name: str, values: tuple[Any, ...], records: Any, size: Floats, *keys: str
) -> pd.DataFrame:
    """The worst first, and of those with one outage and these keys, only the worst."""
    table = pd.DataFrame(dict(zip(TABLES[name], values, strict=True)))
    order = np.lexsort((records["period"], records["outage"], -size.round(9)))
    order = order[~pd.DataFrame(records[order]).duplicated(["outage", *keys]).to_numpy()]
    return run.placed(table, records["period"]).take(order).reset_index(drop=True)


def _excused(run: Run) -> pd.DataFrame:
    """Each in the last stage in which it is excused, with each bus's demand at its own peak."""
    outages, network, count = run.system.outages, run.system.given, run.in_service
    is_excused, tables = outages.excused & (count > 0), []
    by_bus = np.array([np.ones(network.size), run.periods.extremes().load[1]])
    for stage, circuits in enumerate(count):
        rows = np.flatnonzero(is_excused[stage] & ~is_excused[stage + 1 :].any(axis=0))
        bridges = Bridges(network.size, outages.tail, outages.head, circuits)
        buses, mw = bridges.cut_off(rows, by_bus)
        ends = (network.bus_ids[end[rows]].to_numpy() for end in (outages.tail, outages.head))
        values = outages.ids[rows], *ends, buses.astype(np.int64), mw.round(6) + 0.0
        table = pd.DataFrame(dict(zip(TABLES["excused"], values, strict=True)))
        is_passing = (is_excused & ~is_excused[-1]).any()
        tables.append(run.staged(table, np.full(len(rows), stage)) if is_passing else table)
    return pd.concat(tables).sort_values(
        "demand_mw", ascending=False, kind="stable", ignore_index=True
    )
