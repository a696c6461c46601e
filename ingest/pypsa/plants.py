"""Extendable generators and storage, as the part that is there and the parts that may be built."""

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import listed
from lspc.grid import located
from lspc.ingest.pypsa.circuits import priced, stage_names, with_years
from lspc.ingest.pypsa.components import Components, static
from lspc.ingest.pypsa.names import unused
from lspc.schema import MOST_CIRCUITS

#: The columns that `in_units` adds.
OF_UNITS = ["existing", "max_new", "build_cost", "divisible", "committed"]
#: A candidate needs a limit. None gives more, on average, than so many times the peak demand.
_PEAKS = 20
_ROUNDING = 1e-9


def in_units(
    components: Components, kind: str, table: pd.DataFrame, grows: Bools, gives: Floats
) -> pd.DataFrame:
    """Each that ``grows`` becomes up to three rows, with the size of one unit.

    As in ``optimize``, it is sure only of its least size. So ``ID`` is what it has of that,
    ``ID due`` what it lacks, and ``ID new`` the rest. A size of 1 ``gives`` so many MW on average.
    """
    table = table.assign(existing=1, max_new=0, build_cost=0.0, divisible=0, committed="")
    if not grows.any():
        return table
    components.kept_at_size[kind] -= int(grows.sum())
    size = "e_nom" if kind == "stores" else "p_nom"
    plants = with_years(components, kind, priced(components, kind, table[grows]))
    now, least, most, module = (plants[size + end] for end in ("", "_min", "_max", "_mod"))
    is_whole = module > 0
    least = least.mask(is_whole, np.ceil(least / module - _ROUNDING) * module)
    components.draft.refuse(plants[least > most], f"{size}_max", "is below the least size")
    ample = _PEAKS * max(components.peak_mw, 1) / gives[grows].clip(min=1 / _PEAKS)
    ample = least + np.where(is_whole, np.minimum(ample + module, MOST_CIRCUITS * module), ample)
    room = (np.minimum(most, ample) - least).clip(lower=0)
    step = 10 ** np.ceil(np.log10((room / MOST_CIRCUITS).clip(lower=1)))
    count = np.floor(room / module + _ROUNDING).where(is_whole, np.ceil(room / step))

    first = plants["first_stage"].replace("", stage_names(components)[0])
    offered = plants.assign(existing=0, first_stage=first)
    due = offered.assign(max_new=1, committed=first.replace("", "yes"), **{size: least - now})
    unit = module.where(is_whole, room / count)
    new = offered.assign(max_new=count, divisible=1 - is_whole, **{size: unit})
    kept = table.assign(**{size: np.minimum(now, least).reindex(table.index).fillna(table[size])})
    is_alone = (least == 0) & (count > 0)
    kept = kept.drop(plants.index[is_alone])
    links = static(components.network, "links").index
    taken = [*kept["id"], *components.draft.tables["corridors"]["id"], *links]
    due["id"] = unused(plants["id"] + " due", taken)
    new["id"] = unused(plants["id"].where(is_alone, plants["id"] + " new"), [*taken, *due["id"]])
    built = pd.concat([due[least > now], new[count > 0]])
    credit = ((now - least) * plants["price"])[now > least]
    _note(components, kind, size, credit, plants["id"][most > ample])
    rows = pd.concat([kept, built.assign(build_cost=built[size] * built["price"])])
    return rows.fillna(dict.fromkeys(("first_stage", "last_stage"), ""))


def add_commitments(components: Components) -> None:
    """After the generators and the storage, since those settle the ids."""
    draft = components.draft
    tables = [draft.tables[name] for name in ("generators", "storage") if name in draft.tables]
    rows = pd.concat([table[["id", "committed"]] for table in tables])
    if len(rows := rows[rows["committed"] != ""].rename(columns={"id": "project"})):
        draft.add("projects", located(rows, components.source, rows["project"]))


def _note(
    components: Components, kind: str, size: str, credit: pd.Series, capped: pd.Series
) -> None:
    if len(credit):
        components.draft.notes.append(
            f"extendable {kind} ({len(credit):,}) pay for all above their {size}_min, as in "
            f"optimize. Its objective is less by {credit.sum():,.8g}, for what they have now"
        )
    if len(capped):
        components.draft.notes.append(
            f"extendable {kind} get an ample max_new where {size}_max is absent or larger. If a "
            f"plan builds all of that, PyPSA's optimum may differ: {listed(capped)}"
        )
