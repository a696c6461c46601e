"""Snapshots as operating points, investment periods as stages, and extension in whole circuits."""

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.grid import located
from lspc.ingest.pypsa.components import Components, label
from lspc.schema import MOST_CIRCUITS

#: The new circuits that a branch may get if PyPSA gives it no largest size.
UNLIMITED_CIRCUITS = 3
#: What may vary from snapshot to snapshot in PyPSA, and has one value here.
_STEADY = {
    "generators": "marginal_cost marginal_cost_quadratic",
    "links": "p_min_pu p_max_pu p_set efficiency marginal_cost marginal_cost_quadratic",
    "lines": "s_max_pu",
    "transformers": "s_max_pu",
}


def add_weights(components: Components) -> None:
    """PyPSA's objective counts a snapshot as many times as its weightings say."""
    network, draft, periods = components.network, components.draft, components.periods
    hours = network.snapshot_weightings["objective"].loc[components.snapshots].to_numpy(dtype=float)
    weights = network.investment_period_weightings["objective"].loc[periods].to_numpy(dtype=float)
    if not components.is_study:
        if (sigma := float(hours[0] * weights.prod())) != 1:
            draft.settings["sigma"] = sigma
            draft.notes.append(f"sigma is {sigma:g}, the snapshot's weighting")
        return
    points = pd.DataFrame({"point": list(map(label, components.snapshots)), "hours": hours})
    if periods:
        points["stage"] = [str(period) for period, _ in components.snapshots]
        # A capital cost is paid in each period in which its asset serves.
        paid = weights[::-1].cumsum()[::-1]
        stages = {"investment_weight": paid, "operation_weight": weights}
        table = pd.DataFrame({"stage": list(map(str, periods)), **stages})
        draft.add("stages", located(table, f"{components.source}, periods", table["stage"]))
    draft.add("points", located(points, f"{components.source}, snapshots", points["point"]))
    draft.notes.append(
        f"took all {len(points):,} snapshots, as independent points: "
        "there is no storage, ramping or unit commitment"
    )


def add_series(components: Components, name: str, members: pd.Series, mw: Floats) -> None:
    """A column for each member whose MW differ from snapshot to snapshot."""
    if (varies := (mw != mw[0]).any(axis=0)).any():
        table = pd.DataFrame(mw[:, varies], columns=members.to_numpy()[varies])
        points = list(map(label, components.snapshots))
        table.insert(0, "point", points, allow_duplicates=True)
        components.draft.add(name, located(table, f"{components.source}, {name}", points))


def note_what_is_held(components: Components, kind: str, table: pd.DataFrame) -> None:
    """Name what PyPSA varies, or builds and retires, where a study cannot."""
    notes, held = components.draft.notes, []
    for attribute in _STEADY[kind].split():
        values = np.nan_to_num(components.series(kind, table, attribute), nan=np.inf)
        if count := int((values != values[0]).any(axis=0).sum()):
            held.append(f"{kind}.{attribute} ({count:,})")
    if held:
        at = label(components.snapshot)
        notes.append(f"held at {at}, so PyPSA's optimum may differ: {', '.join(held)}")
    active = components.is_active(kind, table)
    if kind != "generators":
        is_late = table["existing"].to_numpy() > 0
        if count := int((~active[-1] | (~active.all(axis=0) & is_late)).sum()):
            notes.append(f"{kind} that are active in only some periods ({count:,}) serve in all")


def in_circuits(components: Components, kind: str, table: pd.DataFrame, size: str) -> pd.DataFrame:
    """With ``existing``, ``max_new``, ``cost`` and ``first_stage``, and one circuit's ``size``.

    ``share`` is a circuit's part of the whole that PyPSA describes. A present size that is no
    whole number of steps keeps its row, and the new circuits get one of their own.
    """
    table = table.assign(existing=1, max_new=0, share=1.0)
    if not components.extends or not len(table):
        return table
    now, most = table[size], table[f"{size}_max"]
    step = table[f"{size}_mod"].where(table[f"{size}_mod"] > 0, now)
    grows = table[f"{size}_extendable"] & (step > 0) & np.isfinite(step + now)
    components.kept_at_size[kind] -= int(grows.sum())
    room = np.floor((most - now) / step + 1e-9).where(np.isfinite(most), UNLIMITED_CIRCUITS)
    is_whole = ((now / step - (now / step).round()).abs() < 1e-9) & (now / step <= MOST_CIRCUITS)
    price = components.network.components[kind].periodized_cost.to_pandas()
    new = table.assign(
        id=table["id"].where(is_whole, table["id"].astype(str) + " new"),
        existing=(now / step).round().where(is_whole, 0),
        max_new=room.clip(0, MOST_CIRCUITS),
        cost=step * price.reindex(table["id"]).to_numpy(),
        first_stage=_first_stages(components, kind, table),
        share=(step / now).where(now > 0, 1.0),
        **{size: step},
    )[grows]
    if count := len(new):
        note = f"extendable {kind} ({count:,}) grow by whole circuits, and never shrink"
        if unlimited := int(np.isinf(most[grows]).sum()):
            note += f"; with no {size}_max ({unlimited:,}), by at most {UNLIMITED_CIRCUITS}"
        if forced := int((table[f"{size}_min"] > now)[grows].sum()):
            note += f"; a {size}_min above the present size ({forced:,}) forces nothing"
        components.draft.notes.append(note)
    return pd.concat([table[~(grows & is_whole)], new[new["existing"] + new["max_new"] > 0]])


def _first_stages(components: Components, kind: str, table: pd.DataFrame) -> list[str]:
    if not (components.is_study and components.periods):
        return [""] * len(table)
    first = components.is_active(kind, table).argmax(axis=0)
    return [str(components.snapshots[at][0]) for at in first]
