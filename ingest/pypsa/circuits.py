"""Branches in whole circuits: those that there are, and those that an extendable one may get.

An outage takes out one circuit, and a security rule may be set long after a network is read. So a
circuit is always one real device, though smaller ones would often pose the same intact problem.
"""

import numpy as np
import pandas as pd

from lspc.ingest.pypsa.components import MAY_DIFFER, Components
from lspc.ingest.pypsa.names import unused
from lspc.schema import MOST_CIRCUITS

#: The new circuits that a branch may get if PyPSA gives it no largest size.
UNLIMITED_CIRCUITS = 3
_ROUNDING = 1e-9


def priced(components: Components, kind: str, table: pd.DataFrame) -> pd.DataFrame:
    """With the ``price`` of a new MW in PyPSA's objective: it is paid in each period of service."""
    if not components.extends or not len(table):
        return table.assign(price=0.0)
    price = components.network.components[kind].periodized_cost.to_pandas()
    weight = components.period_weights @ components.is_active_by_period(kind, table)
    return table.assign(price=price.reindex(table["name"]).to_numpy() * weight)


def may_grow(components: Components, table: pd.DataFrame, size: str) -> pd.Series:
    """Marks the candidates: it takes a module or a present size to say what a circuit is."""
    sizes = table[[size, f"{size}_mod"]]
    has_step = (sizes > 0).any(axis=1) & np.isfinite(sizes).all(axis=1)
    return table[f"{size}_extendable"] & has_step & components.extends


def in_circuits(components: Components, kind: str, table: pd.DataFrame, size: str) -> pd.DataFrame:
    """A `priced` table with ``existing``, ``max_new``, ``cost`` and its stages.

    ``size`` becomes that of one circuit, and ``share`` is its part of the whole that PyPSA
    describes. New circuits get a row of their own if they are unlike the present ones, or if the
    branch is active in only some periods.
    """
    table = with_years(components, kind, table)
    count = _present_circuits(components, kind, table)
    now, module, most = (table[size + ending] for ending in ("", "_mod", "_max"))
    present = table.assign(existing=count, max_new=0, share=1 / count, **{size: now / count})
    step = module.where(module > 0, now / count)
    if not (grows := may_grow(components, table, size)).any():
        return present
    components.kept_at_size[kind] -= int(grows.sum())
    _note_growth(components, kind, table[grows], size)
    unlimited = UNLIMITED_CIRCUITS * count.mask(module > 0, 1)
    room = np.floor((most - now) / step + _ROUNDING).where(np.isfinite(most), unlimited)
    is_alike = ((present[size] / step - 1).abs() < _ROUNDING) & ~is_timed(table)
    is_apart = grows & ~is_alike & (now != 0)
    new = table.assign(
        existing=count.where(is_alike, 0),
        max_new=room.clip(lower=0),
        cost=step * table["price"],
        first_stage=table["first_stage"].replace("", stage_names(components)[0]),
        share=(step / now).where(now > 0, 1.0),
        **{size: step},
    )
    new.loc[is_apart, "id"] = unused((f"{n} new" for n in table["id"][is_apart]), table["id"])
    new = new[grows & (new["existing"] + new["max_new"] > 0)]
    return _bundled(components, kind, pd.concat([present[~grows | is_apart], new]), size)


def _present_circuits(components: Components, kind: str, table: pd.DataFrame) -> pd.Series:
    """PyPSA heeds ``num_parallel`` only beside a standard type, and it may be a fraction."""
    if "num_parallel" not in table:
        return pd.Series(1, table.index)
    given, is_typed = table["num_parallel"], table["type"] != ""
    whole = given.round()
    counts = is_typed & ((given - whole).abs() < 1e-6) & whole.between(1, MOST_CIRCUITS)
    if odd := int((~counts & (given != 1) & ~(is_typed & (given == 0))).sum()):
        components.draft.notes.append(
            f"{kind} whose num_parallel has no type beside it, or is no whole number ({odd:,}), "
            "are one circuit each, which under a security rule fails as a whole"
        )
    return whole.where(counts, 1).astype(int)


def with_years(components: Components, kind: str, table: pd.DataFrame) -> pd.DataFrame:
    """With the stages of its ``build_year`` and ``lifetime``, unless they are the study's own."""
    names, active = stage_names(components), components.is_active_by_period(kind, table)
    active = active.reshape(len(components.period_weights), len(table))
    first, last = active.argmax(axis=0), len(active) - 1 - active[::-1].argmax(axis=0)
    return table.assign(
        first_stage=np.array(["", *names[1:]], dtype=object)[first],
        last_stage=np.array([*names[:-1], ""], dtype=object)[last],
    )


def is_timed(table: pd.DataFrame) -> pd.Series:
    """Marks the rows, `with_years`, that serve in only some stages."""
    return (table["first_stage"] != "") | (table["last_stage"] != "")


def stage_names(components: Components) -> list[str]:
    return (
        list(map(str, components.periods)) if components.is_study and components.periods else [""]
    )


def _bundled(components: Components, kind: str, table: pd.DataFrame, size: str) -> pd.DataFrame:
    """Where a row cannot hold all the modules, most come in bundles: full ones, and the rest.

    A bundle has as many as stay single, so together they make any number that is allowed.
    """
    is_crowded = table["max_new"] > MOST_CIRCUITS
    if not len(crowded := table[is_crowded]):
        return table
    single = np.ceil(np.sqrt(table["max_new"])).clip(upper=MOST_CIRCUITS)
    full, rest = np.divmod(crowded["max_new"] - single[is_crowded], single[is_crowded])
    note = f"{kind} with room for over {MOST_CIRCUITS:,} modules ({len(crowded):,}) get most of "
    note += "them in bundles, each of which is one circuit"
    if cut := int((full > MOST_CIRCUITS).sum()):
        note += f"; some ({cut:,}) get only {MOST_CIRCUITS:,} bundles, {MAY_DIFFER}"
    components.draft.notes.append(note)
    modules, scaled = np.append(single[is_crowded], rest), [size, "cost", "share"]
    counts = np.append(full.clip(upper=MOST_CIRCUITS), rest > 0)
    bundles = pd.concat([crowded, crowded]).assign(existing=0, max_new=counts)
    bundles[scaled] = bundles[scaled].to_numpy(dtype=float) * modules[:, None]
    ids = (f"{name} x{count:.0f}" for name, count in zip(bundles["id"], modules, strict=True))
    bundles["id"] = unused(ids, table["id"])
    table = table.assign(max_new=np.where(is_crowded, single, table["max_new"]))
    return pd.concat([table, bundles[counts > 0]])


def _note_growth(components: Components, kind: str, table: pd.DataFrame, size: str) -> None:
    """Say how these branches grow, and each way in which PyPSA's would not grow so."""
    now, module, least, most = (table[size + end] for end in ("", "_mod", "_min", "_max"))
    modules = now / module.where(module > 0)
    odd_part = (modules - modules.round()).abs()
    differences = {
        f"those with no {size}_mod grow by their present circuit": module <= 0,
        "those that are no whole number of modules stay so": odd_part > _ROUNDING,
        f"those with no {size}_max grow by at most {UNLIMITED_CIRCUITS} steps": np.isinf(most),
        f"a {size}_min above the present size forces nothing": least > now,
        "none shrinks": least < now,
        "new circuits lower the reactance": np.full(len(table), kind != "links"),
    }
    components.draft.notes.append(
        f"extendable {kind} ({len(table):,}) grow by whole circuits; under a security rule each "
        "new one fails alone, though in PyPSA it is part of the branch"
    )
    if found := [f"{text} ({rows.sum():,})" for text, rows in differences.items() if rows.any()]:
        components.draft.notes.append(f"extendable {kind}, {MAY_DIFFER}: {'; '.join(found)}")
