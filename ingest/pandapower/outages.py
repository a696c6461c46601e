"""What fails in a pandapower network, and what the rest may then carry."""

import numpy as np
import pandas as pd

from lspc.errors import listed
from lspc.ingest.draft import Draft

#: The first is what ``run_contingency`` reads, and the second what ``get_element_limits`` does.
LIMITS = ("max_loading_percent_nminus1", "max_loading_nminus1_percent")


def with_outage_limits(lines: pd.DataFrame, draft: Draft) -> pd.DataFrame:
    """``percent`` of a branch's rating is its capacity, and ``percent_n1`` its emergency rating.

    Unlike a filler in other formats, a limit that is no higher than the normal one is meant.
    """
    emergency = lines["capacity_mw"] * (lines["percent_n1"] / lines["percent"])
    is_taken = np.isfinite(emergency) & (emergency > 0)
    if count := int(is_taken.sum()):
        draft.notes.append(
            "emergency ratings, which count only under a security rule, are from "
            f"{LIMITS[0]} ({count:,})"
        )
    if (is_low := is_taken & (emergency < lines["capacity_mw"])).any():
        draft.notes.append(
            f"no security rule can be set while {LIMITS[0]} is below the normal limit: "
            f"{listed(lines['id'][is_low])}"
        )
    passed = {LIMITS[0]: int((lines["percent_n1"].notna() & ~is_taken).sum())}
    draft.leave_out("as 0, or infinite, or on unrated branches", passed)
    return lines.assign(emergency_mw=emergency.where(is_taken))


def with_whole_candidates(lines: pd.DataFrame, draft: Draft) -> pd.DataFrame:
    """A candidate's parallel circuits are built together, for its one cost, and fail one by one.

    No one row says both. So the circuits stand ready at a bus of their own, where they carry
    nothing, and what is built is a switch to that bus, which never fails.
    """
    is_many = lines["max_new"] > 1
    if not is_many.any():
        return lines
    many = lines[is_many]
    count, bays = many["max_new"], "bay " + many["id"]
    draft.add("buses", bays.to_frame("bus").assign(demand_mw=0.0))
    draft.notes.append(
        "a candidate with parallel circuits is taken to be built whole, for its one cost, and to "
        "lose one circuit in an outage. So it is a switch to a bus 'bay ID', beyond which its "
        f"circuits are listed as existing: {listed(many['id'])}"
    )
    switches = many.assign(
        to_bus=bays,
        max_new=1,
        reactance_pu=0.0,
        resistance_pu=np.nan,
        capacity_mw=many["capacity_mw"] * count,
        emergency_mw=many["emergency_mw"] * count,
        may_fail=0,
    )
    circuits = many.assign(
        id=many["id"] + " circuits", from_bus=bays, existing=count, max_new=0, cost=np.nan
    )
    return pd.concat([lines[~is_many], switches, circuits])
