"""Storage units and stores. Only a study of all the snapshots has them."""

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.errors import Finding
from lspc.grid import located
from lspc.ingest.pypsa.circuits import with_years
from lspc.ingest.pypsa.components import Components
from lspc.ingest.pypsa.names import unused
from lspc.ingest.pypsa.plants import OF_UNITS, in_units

#: By kind, the attributes that have a part in the grid.
MAPPED = {
    "storage_units": "bus standing_loss marginal_cost p_nom p_min_pu p_max_pu max_hours inflow "
    "efficiency_store efficiency_dispatch cyclic_state_of_charge cyclic_state_of_charge_per_period "
    "state_of_charge_initial state_of_charge_initial_per_period",
    "stores": "bus standing_loss e_nom e_nom_extendable e_cyclic e_cyclic_per_period e_initial "
    "e_initial_per_period",
}
#: And those that must be as by default.
_REFUSED = {
    "storage_units": "sign p_set p_dispatch_set p_store_set state_of_charge_set spill_cost "
    "marginal_cost_quadratic marginal_cost_storage",
    "stores": "sign p_set e_set e_min_pu e_max_pu marginal_cost marginal_cost_quadratic "
    "marginal_cost_storage",
}
#: On average, a store gives what it holds in so many hours.
_DAY = 24
_REMEDY = "lspc cannot model that: change it, or make the component inactive"


def read_storage(components: Components) -> tuple[pd.DataFrame, Floats]:
    """The table, with ``min_mw`` for the most that each takes, and the inflow."""
    kinds = [kind for kind in MAPPED if len(components.network.components[kind].static)]
    if not components.is_study or not kinds:
        return pd.DataFrame(columns=["min_mw", "max_mw", *OF_UNITS]), np.empty((0, 0))
    tables, inflows = zip(*(_read(components, kind) for kind in kinds), strict=True)
    table = pd.concat(tables)
    table = table.assign(min_mw=-table.get("max_charge_mw", table["max_mw"]))
    return table[is_sized := (table["max_mw"] != 0).to_numpy()], np.hstack(inflows)[:, is_sized]


def add_storage(components: Components, table: pd.DataFrame, inflow: Floats) -> None:
    """After the points, and the generators, whose ids it keeps clear of."""
    if not len(table):
        return
    draft, snapshots = components.draft, components.snapshots
    others = pd.concat([draft.tables[name]["id"] for name in ("generators", "corridors", "links")])
    draft.add("storage", table := table.assign(id=unused(table["id"], others)))
    draft.tables["points"]["duration"] = np.tile(_steps(components), len(components.futures))
    if (has_any := inflow.any(axis=0)).any():
        series = pd.DataFrame(inflow[:, has_any], columns=table["id"].to_numpy()[has_any])
        series.insert(0, "point", points := components.points, allow_duplicates=True)
        draft.add("inflow", located(series, f"{components.source}, inflow", points))
    times = snapshots.get_level_values(-1)
    if times.dtype.kind in "Miu" and not snapshots.is_monotonic_increasing:
        message = "are not in the order of time, which storage would follow"
        draft.findings.append(Finding(message, f"{components.source}, snapshots"))


def _steps(components: Components) -> Floats:
    weights = components.network.snapshot_weightings["stores"]
    return np.asarray(weights.loc[components.snapshots], dtype=float)


def _read(components: Components, kind: str) -> tuple[pd.DataFrame, Floats]:
    """A ``Store`` has no rating, so it gets one that fills it in the shortest snapshot."""
    table = components.table(kind)
    _refuse_options(components, kind, table)
    cyclic = _cycles(components, kind, table)
    table = _with_candidates(components, kind, table.assign(cyclic=cyclic))
    rows = table[["id", "bus", "standing_loss", "cyclic", "first_stage", "last_stage", *OF_UNITS]]
    if kind == "stores":
        shortest = _steps(components).min() or 1
        sizes = {"max_mwh": table["e_nom"], "max_mw": table["e_nom"] / shortest}
        return rows.assign(**sizes), np.zeros((len(components.points), len(table)))
    size, is_pumped = table["p_nom"], table["p_min_pu"] != 0
    is_one_way = (size != 0) & (table["p_max_pu"] == 0)
    components.draft.refuse(table[is_one_way], "p_max_pu", _REMEDY)
    rows = rows.assign(
        max_mw=size * table["p_max_pu"],
        max_charge_mw=(0 - size * table["p_min_pu"]).mask(table["p_min_pu"] == -table["p_max_pu"]),
        max_mwh=size * table["max_hours"],
        charge_efficiency=table["efficiency_store"].where(is_pumped, 1),
        discharge_efficiency=table["efficiency_dispatch"],
        cost_per_mwh=table["marginal_cost"],
    )
    return rows, components.series(kind, table, "inflow")


def _with_candidates(components: Components, kind: str, table: pd.DataFrame) -> pd.DataFrame:
    """An inflow does not grow with the size, as it does with the units."""
    grows = table.filter(like="_nom_extendable").any(axis=1).to_numpy() & components.extends
    if "inflow" in table:
        is_fed = components.series(kind, table, "inflow").any(axis=0)
        message = f"goes with an inflow, and {_REMEDY}"
        components.draft.refuse(table[grows & is_fed], "p_nom_extendable", message)
    gives = table.get("max_hours", pd.Series(1, table.index)).clip(upper=_DAY).to_numpy() / _DAY
    return in_units(components, kind, with_years(components, kind, table), grows, gives)


def _refuse_options(components: Components, kind: str, table: pd.DataFrame) -> None:
    defaults = components.network.components[kind].defaults["default"]
    for name in (name for name in _REFUSED[kind].split() if name in table):
        values = components.series(kind, table, name)
        is_set = (~np.isnan(values) & (values != defaults[name])).any(axis=0)
        components.draft.refuse(table[is_set], name, _REMEDY)


def _cycles(components: Components, kind: str, table: pd.DataFrame) -> pd.Series:
    """A stage is a block, so no level may be carried from one period to the next."""
    cyclic, initial = (
        ("e_cyclic", "e_initial")
        if kind == "stores"
        else ("cyclic_state_of_charge", "state_of_charge_initial")
    )
    cycles = table[cyclic].astype(bool)
    if len(components.periods) > 1:
        cycles, begins = (table[f"{name}_per_period"].astype(bool) for name in (cyclic, initial))
        message = f"carries a level from one period to the next, and {_REMEDY}"
        is_carried = ~cycles & (~begins | table[cyclic].astype(bool))
        components.draft.refuse(table[is_carried], f"{cyclic}_per_period", message)
    elif components.periods:
        cycles |= table[f"{cyclic}_per_period"].astype(bool)
    components.draft.refuse(table[~cycles & (table[initial] != 0)], initial, _REMEDY)
    return cycles.astype(float)
