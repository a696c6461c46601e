"""Storage units and stores. Only a study of all the snapshots has them."""

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.errors import Finding
from lspc.grid import located
from lspc.ingest.pypsa.components import Components
from lspc.ingest.pypsa.names import unused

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
_REMEDY = "lspc cannot model that: change it, or make the component inactive"


def add_storage(components: Components) -> None:
    """After the points, and the generators, whose ids it keeps clear of."""
    kinds = [kind for kind in MAPPED if len(components.network.components[kind].static)]
    if not components.is_study or not kinds:
        return
    draft, snapshots = components.draft, components.snapshots
    steps = components.network.snapshot_weightings["stores"].loc[snapshots].to_numpy(dtype=float)
    tables, inflows = zip(*(_read(components, kind, steps.min()) for kind in kinds), strict=True)
    table = pd.concat(tables)
    if not (is_sized := (table["max_mw"] != 0).to_numpy()).any():
        return
    others = pd.concat([draft.tables[name]["id"] for name in ("generators", "corridors", "links")])
    table = table[is_sized]
    draft.add("storage", table := table.assign(id=unused(table["id"], others)))
    draft.tables["points"]["duration"] = np.tile(steps, len(components.futures))
    inflow = np.hstack(inflows)[:, is_sized]
    if (has_any := inflow.any(axis=0)).any():
        series = pd.DataFrame(inflow[:, has_any], columns=table["id"].to_numpy()[has_any])
        series.insert(0, "point", points := components.points, allow_duplicates=True)
        draft.add("inflow", located(series, f"{components.source}, inflow", points))
    times = snapshots.get_level_values(-1)
    if times.dtype.kind in "Miu" and not snapshots.is_monotonic_increasing:
        message = "are not in the order of time, which storage would follow"
        draft.findings.append(Finding(message, f"{components.source}, snapshots"))


def _read(components: Components, kind: str, shortest: float) -> tuple[pd.DataFrame, Floats]:
    """A ``Store`` has no rating, so it gets one that fills it in the shortest snapshot."""
    table = components.table(kind)
    _refuse_options(components, kind, table)
    rows = table[["id", "bus", "standing_loss"]].assign(
        cyclic=_cycles(components, kind, table), **_span(components, kind, table)
    )
    if kind == "stores":
        sizes = {"max_mwh": table["e_nom"], "max_mw": table["e_nom"] / (shortest or 1)}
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


def _span(components: Components, kind: str, table: pd.DataFrame) -> dict[str, np.ndarray]:
    if not components.periods:
        return {}
    active, names = components.is_active_by_period(kind, table), np.array(components.periods, str)
    first, last = names[active.argmax(axis=0)], names[::-1][active[::-1].argmax(axis=0)]
    return {
        "first_stage": np.where(active[0], "", first),
        "last_stage": np.where(active[-1], "", last),
    }
