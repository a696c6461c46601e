"""The circuits that a grid could get, but that are not among its candidates."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lspc.arrays import Bools, Floats, Ints, numbers
from lspc.results.run import Run

#: A new route leads to one of so many nearest buses, and is no longer than this share of the lines.
_NEAREST, _LONGEST = 6, 0.95
#: Buses that are nearer to each other than this are one substation.
_LEAST_KM = 1.0
_EARTH_KM = 6371.0
#: ``beside`` is the corridor of which it is a further circuit, if any.
COLUMNS = ["from_bus", "to_bus", "reactance_pu", "capacity_mw", "emergency_mw", "group", "beside"]


def routes(run: Run) -> pd.DataFrame:
    """A row for each, with its `COLUMNS` and the positions ``tail`` and ``head``."""
    network, lines = run.system.given, run.grid.corridors
    serves = run.in_service[-1, : len(lines)] > 0
    is_plain = (network.reactance > 0) & (network.shift == 0) & np.isfinite(network.capacity)
    old = lines.assign(
        tail=network.tail,
        head=network.head,
        reactance_pu=lines["reactance_pu"] * lines["tap"],
        beside=lines["id"],
    )[serves & is_plain]
    kv = pd.factorize(run.grid.buses["kv"], use_na_sentinel=False)[0]
    level = old[(kv[old["tail"]] == kv[old["head"]]) & (old["tap"] == 1)]
    places = _places(run.grid.buses)
    parts = [
        _new(own, np.flatnonzero(kv == number), places)
        for number, own in level.groupby(kv[level["tail"]])
    ]
    new = pd.concat([old[:0], *parts]).assign(group="", beside="", emergency_mw=np.nan)
    new = new[~_pairs(new).isin(_pairs(old)) & ~_pairs(new).duplicated() & ~_bypasses(run, new)]
    table = pd.concat([old, new], ignore_index=True).astype({"tail": int, "head": int})
    offered = pd.DataFrame({"tail": network.tail, "head": network.head})
    table = table[~_pairs(table).isin(_pairs(offered[network.max_new > run.built.circuits[-1]]))]
    ends = {"from_bus": network.bus_ids[table["tail"]], "to_bus": network.bus_ids[table["head"]]}
    table = table.assign(**ends)[[*COLUMNS, "tail", "head"]]
    return table.drop_duplicates(COLUMNS[:4], ignore_index=True)


def _new(lines: pd.DataFrame, buses: Ints, places: Floats) -> pd.DataFrame:
    """Between buses of one voltage, with the median rating and reactance a km of its ``lines``.

    With no map, a route runs alongside two of those.
    """
    km = np.linalg.norm(places[lines["tail"]] - places[lines["head"]], axis=1)
    if (is_long := km > _LEAST_KM).any():
        buses = buses[np.isfinite(places[buses, 0])]
        longest = np.quantile(km[is_long], _LONGEST)
        apart, other = KDTree(places[buses]).query(places[buses], 1 + _NEAREST, 0, 2, longest)
        at, rank = np.nonzero((apart > _LEAST_KM) & np.isfinite(apart))
        per_km = np.median(lines["reactance_pu"][is_long] / km[is_long])
        ends = {"tail": buses[at], "head": buses[other[at, rank]]}
        found = pd.DataFrame(ends | {"reactance_pu": per_km * apart[at, rank]})
    else:
        steps = lines[["tail", "head", "reactance_pu"]]
        steps = pd.concat([steps, steps.rename(columns={"tail": "head", "head": "tail"})])
        two = steps.merge(steps, on="tail", suffixes=("", "_other")).query("head < head_other")
        reactance = two["reactance_pu"] + two["reactance_pu_other"]
        found = two.assign(tail=two["head_other"], reactance_pu=reactance).sort_values(
            "reactance_pu"
        )
    rounded = [float(f"{x:.3g}") for x in found["reactance_pu"]]
    capacity = lines["capacity_mw"].median()
    return found[["tail", "head"]].assign(reactance_pu=rounded, capacity_mw=capacity)


def _places(buses: pd.DataFrame) -> Floats:
    """In km from the middle of the Earth, or NaN."""
    lon, lat = np.radians(numbers(buses, "lon", "lat"))
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat) + 0 * lon
    places: Floats = _EARTH_KM * np.column_stack(axes)
    return places


def _pairs(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays(np.sort(table[["tail", "head"]].to_numpy(int), axis=1).T)


def _bypasses(run: Run, table: pd.DataFrame) -> Bools:
    """Marks those across an interface, whose saving would come from not being part of it."""
    network, marked = run.system.given, np.zeros(len(table), dtype=bool)
    tail, head = table[["tail", "head"]].to_numpy(int).T
    for directions in network.interfaces.corridors:
        side = network.components(network.in_g & (directions == 0))
        marked |= (side[tail] != side[head]) & (network.component[tail] == network.component[head])
    return marked
