"""Links, each with one range of MW for all snapshots."""

import numpy as np
import pandas as pd

from lspc.ingest.pypsa.cables import in_cables
from lspc.ingest.pypsa.circuits import priced
from lspc.ingest.pypsa.components import Components
from lspc.ingest.pypsa.names import apart_from_segments, renamed, unused
from lspc.ingest.pypsa.ranges import dispatchable, is_near, piecewise_costs

_KIND = "links"


def read_links(components: Components) -> pd.DataFrame:
    """The table, with a ``curve`` in each row. The draft must have its buses and corridors."""
    links, draft = components.table(_KIND), components.draft
    components.check(_KIND, links, "efficiency")
    more_ports = links.filter(regex=r"^bus([2-9]|[1-9][0-9])$").fillna("").ne("").any(axis=1)
    odd = more_ports | (links["efficiency"] <= 0)
    components.unmodelled["links with a third bus or no output"] = int(odd.sum())
    links = priced(components, _KIND, links[~odd]).assign(may_fail=1)
    components.check(_KIND, links, "p_min_pu", "marginal_cost")
    if count := int(((links["p_min_pu"] < 0) & (links["efficiency"] != 1)).sum()):
        draft.notes.append(
            f"links that may run backwards ({count:,}) have their efficiency that way too, "
            "though in PyPSA they would have its inverse"
        )
    links = in_cables(components, _with_needed_growth(components, links))
    curves, [low], [high] = dispatchable(
        components, _KIND, links, lambda name: links[[name]].to_numpy(dtype=float).T
    )
    links = links.rename(columns={"bus0": "from_bus", "bus1": "to_bus"})
    links = links.assign(min_mw=low, max_mw=high, curve=curves, loss_factor=1 - links["efficiency"])
    shared = links["id"][(links["max_new"] > 0) & links["id"].isin(draft.tables["corridors"]["id"])]
    new = unused((f"link {name}" for name in shared), draft.tables["corridors"]["id"])
    why = "as a plan names links and corridors alike"
    links = renamed(links, dict(zip(shared, new, strict=True)), why, draft)
    return apart_from_segments(links, _KIND, draft)


def _with_needed_growth(components: Components, links: pd.DataFrame) -> pd.DataFrame:
    """A ``p_set`` fixes the whole flow whatever the size, so such a link grows only to carry it."""
    flow, now = links["p_set"], links["p_nom"]
    needed = flow / links["p_max_pu"].where(flow >= 0, links["p_min_pu"])
    is_short = (needed > now) & np.isfinite(needed) & ~is_near(needed, now)
    is_short &= components.is_active(_KIND, links).all(axis=0)
    has_pieces = links["name"].isin(piecewise_costs(components, _KIND))
    step = links["p_nom_mod"].where(links["p_nom_mod"] > 0, now)
    most = links["p_nom_max"]
    return links.assign(
        p_nom_extendable=links["p_nom_extendable"] & (flow.isna() | is_short) & ~has_pieces,
        p_nom_max=most.mask(is_short, np.fmin(most, needed + step)),
    )
