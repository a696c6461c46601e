"""Lines and transformers, with the impedances of PyPSA's own linear power flow."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.ingest.extras import require
from lspc.ingest.pypsa.circuits import in_circuits, priced
from lspc.ingest.pypsa.components import (
    ANGLES_SINCE,
    INACTIVE_SINCE,
    SHIFTS_SINCE,
    Components,
    is_since,
    static,
)
from lspc.ingest.pypsa.names import unused
from lspc.ingest.pypsa.study import add_series

BASE_MVA = 100.0


def add_corridors(components: Components) -> None:
    network, draft = components.network, components.draft
    passive = _with_impedances(components)
    tables = {k: components.table(k, static(passive, k)) for k in ("lines", "transformers")}
    is_rated = any(t["s_nom"].any() or t["s_nom_extendable"].any() for t in tables.values())
    factors = []
    for kind, table in tables.items():
        components.check(kind, table, "s_max_pu")
        table = in_circuits(components, kind, priced(components, kind, table), "s_nom")
        shares = np.nan_to_num(components.series(kind, table, "s_max_pu"), posinf=np.inf)
        table["s_max_pu"] = highest = shares.max(axis=0)
        # PyPSA's linear power flow uses resistance where the buses are DC.
        is_dc = table["bus0"].map(static(network, "buses")["carrier"]) == "DC"
        reactance = table["x_pu_eff"].mask(is_dc, table["r_pu_eff"]) * BASE_MVA / table["share"]
        rating = (table["s_nom"] * table["s_max_pu"]).mask(table["s_max_pu"] == 0, 0.0)
        unsized = table["s_nom"] == 0
        unbuilt = np.isinf(reactance) | (unsized & (table["s_nom_extendable"] | reactance.isna()))
        blocked = (rating == 0) & is_rated & ~unbuilt
        shift = table.get("phase_shift", 0.0)
        limit = table["v_ang_max"].where(is_since(ANGLES_SINCE) & ~is_dc, np.inf)
        corridors = table.filter(
            ["id", "existing", "max_new", "cost", "first_stage", "last_stage"]
        ).assign(
            from_bus=table["bus0"],
            to_bus=table["bus1"],
            reactance_pu=reactance.mask(blocked & (reactance == 0), 1.0),
            resistance_pu=table["r_pu_eff"] * BASE_MVA / table["share"],
            capacity_mw=rating.mask(rating == 0),
            shift_deg=shift,
            min_angle_deg=(-limit).mask(blocked, shift),
            max_angle_deg=limit.mask(blocked, shift),
        )[~unbuilt]
        lines = [*tables["lines"]["id"], *draft.tables.get("corridors", {}).get("id", ())]
        if kind == "transformers" and table["id"].isin(lines).any():
            corridors["id"] = unused((f"transformer {name}" for name in corridors["id"]), lines)
        draft.add("corridors", corridors)
        is_limited = (np.isfinite(rating) & (rating > 0))[~unbuilt].to_numpy()
        own = pd.DataFrame((shares / highest)[:, ~unbuilt], columns=corridors["id"].to_numpy())
        factors.append(own.loc[:, is_limited])
        draft.leave_out("as they are not built yet", {kind: int(unbuilt.sum())})
        if count := int(blocked.sum()):
            draft.notes.append(
                f"{kind} with a rating of 0 ({count:,}) carry nothing, and so tie their ends' "
                "angles, as in optimize: for an unrated one, set s_nom to inf"
            )
        if not is_rated and len(corridors):
            draft.notes.append(f"no s_nom is set, so the {kind} are unrated, unlike in optimize")
        if corridors["shift_deg"].any() and not is_since(SHIFTS_SINCE):
            draft.notes.append("phase shifts count, as in lpf, though this optimize ignores them")
        if components.inactive[kind] and not is_since(INACTIVE_SINCE):
            draft.notes.append(f"inactive {kind} tie no angles, though in this optimize they do")
    rated = pd.concat(factors, axis=1)
    add_series(components, "rating_factors", rated.columns.to_series(), rated.to_numpy())


def _with_impedances(components: Components) -> Any:
    """A network of the same lines and transformers, since working those out changes a network."""
    passive = require("pypsa", "pypsa").Network()
    for kind in ("buses", "line_types", "transformer_types", "lines", "transformers"):
        passive.components[kind].static = components.at_snapshot(kind)
    passive.calculate_dependent_values()
    return passive
