"""The `Grid` record."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from math import radians
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from lspc.errors import InputError
from lspc.grid.display import Displayed
from lspc.grid.intake.frames import taken_in
from lspc.grid.network import Network
from lspc.grid.plausibility import review
from lspc.grid.sampling import SAMPLE_NOTE, sample
from lspc.grid.tables import Tables
from lspc.grid.unused import unused
from lspc.grid.validation import validated
from lspc.schema import FREE_ANGLE_DEG, SERIES, SETTINGS, TABLES

if TYPE_CHECKING:
    import networkx as nx

log = logging.getLogger(__name__)


class _Notes:
    """Keeps what it is given, and adds what the tables themselves show, once someone asks."""

    def __get__(self, grid: Grid | None, _: type) -> tuple[str, ...]:
        return () if grid is None else tuple(dict.fromkeys([*assumptions(grid), *grid._remarks]))

    def __set__(self, grid: Grid, notes: Iterable[str]) -> None:
        vars(grid)["_assumptions"] = tuple(dict.fromkeys(notes))


def assumptions(grid: Grid) -> tuple[str, ...]:
    """Those of its notes that say how it was read, and so outlast a change to it."""
    notes: tuple[str, ...] = vars(grid)["_assumptions"]
    return notes


@dataclass(frozen=True, repr=False, eq=False)
class Grid(Tables, Displayed):
    """A grid and its candidate lines.

    The tables are copied, checked and given every optional column; `InputError` lists all that is
    wrong with them. They may have the spellings that files have, and their ids or times as the
    index. Ids are text, power is in MW, and reactance is per unit on ``base_mva``.
    A plan costs ``investment + sigma * generation + shed_cost * MW shed``; with no ``shed_cost``
    all demand must be met. ``notes`` say what was assumed or left out, what has no effect, and
    what looks wrong.

    ``points``, ``demand``, ``availability`` and ``stages`` make it a study of many hours and
    years, as docs/studies.md describes. With ``security`` set to ``preventive`` or ``corrective``,
    it must survive the loss of any one circuit: see docs/outages.md. For ``projects``,
    ``scenarios``, ``factors`` and ``budget``, see docs/projects.md. docs/limits.md has ``outages``,
    ``interfaces``, ``rating_factors``, ``running_costs`` and ``minimum``, and docs/storage.md has
    ``storage`` and ``inflow``.

    >>> grid = Grid(
    ...     buses={"bus": ["a", "b"], "demand_mw": [0, 80]},
    ...     generators={"bus": ["a"], "max_mw": [100]},
    ...     corridors={"from_bus": ["a"], "to_bus": ["b"], "existing": [0], "max_new": [2],
    ...                "reactance_pu": [0.4], "capacity_mw": [50], "cost": [10]},
    ... )
    >>> grid.corridors["id"].tolist(), grid.info()["islands"]
    (['a-b'], 2)
    """

    _: KW_ONLY
    notes: _Notes = _Notes()

    def __post_init__(self) -> None:
        settings = {name: getattr(self, name) for name in SETTINGS}
        intake = taken_in({name: getattr(self, name) for name in (*TABLES, *SERIES)}, settings)
        vars(self).update(validated(intake))
        vars(self).update(
            {n: float(v) for n, v in settings.items() if not isinstance(v, str | None)}
        )
        object.__setattr__(self, "notes", (*assumptions(self), *intake.notes))

    @cached_property
    def _remarks(self) -> list[str]:
        return [*unused(self), *review(self)]

    def __eq__(self, other: object) -> bool:
        """Whether both pose the same problem with the same ids. Name and notes do not count."""
        return (
            isinstance(other, Grid)
            and all(getattr(self, name) == getattr(other, name) for name in SETTINGS)
            and all(getattr(self, name).equals(getattr(other, name)) for name in (*TABLES, *SERIES))
        )

    def replace(self, **changes: Any) -> Grid:
        """A checked copy with other tables or settings, such as ``grid.replace(sigma=0)``."""
        return replace(self, **{"notes": assumptions(self), **changes})

    def overridden(self, **settings: float | str | None) -> Grid:
        """With those of these settings that are not None."""
        changes = {n: v for n, v in settings.items() if v is not None and v != getattr(self, n)}
        return self.replace(**changes) if changes else self

    def sampled(self, size: int) -> Grid:
        """A copy in which so many weighted points stand in for all, with the extremes kept.

        Those are the highest and lowest demand, also net of what is available. A note says that it
        is a sample. A grid with no more points than that is given back as it is.
        """
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
            raise InputError(f"the sample {size!r} is not a whole number of 1 or more")
        if size >= len(self.points):
            return self
        note = f"{SAMPLE_NOTE}: {size:,} weighted points stand in for {len(self.points):,}"
        return self.replace(**sample(self, size), notes=(*assumptions(self), note))

    def with_angle_limit(self, max_angle_deg: float) -> Grid:
        """A copy in which each line with no angle limit keeps within this of its phase shift."""
        if not 0 < max_angle_deg < FREE_ANGLE_DEG:
            raise InputError(f"the angle limit {max_angle_deg} is not between 0 and 360 degrees")
        lines = self.corridors
        low, high = lines["min_angle_deg"], lines["max_angle_deg"]
        least, most = lines["shift_deg"] - max_angle_deg, lines["shift_deg"] + max_angle_deg
        # A limit of a full turn means none, so there the same limit is put on the flow.
        turns = (least <= -FREE_ANGLE_DEG) | (most >= FREE_ANGLE_DEG)
        reactance = (lines["reactance_pu"] * lines["tap"]).abs() / self.base_mva
        flow = (radians(max_angle_deg) / reactance).where(turns & low.isna())
        emergency = lines["emergency_mw"].fillna(lines["capacity_mw"] * self.emergency_factor)
        limited = lines.assign(
            min_angle_deg=low.where((low > -FREE_ANGLE_DEG) | turns, least),
            max_angle_deg=high.where(high.notna() | turns, most),
            capacity_mw=np.fmin(lines["capacity_mw"], flow),
            emergency_mw=np.fmin(emergency, flow).where(flow.notna(), lines["emergency_mw"]),
        )
        return self.replace(corridors=limited)

    def info(self) -> dict[str, Any]:
        """Counts and totals. A new bus is one that no existing line reaches."""
        network = Network(self)
        return {
            "name": self.name,
            "buses": len(self.buses),
            "new_buses": int(network.is_new.sum()),
            "islands": int(network.island.max()) + 1,
            "existing_circuits": int(network.existing.sum()),
            "candidate_circuits": int(network.max_new.sum()),
            "candidate_corridors": len(network.candidates),
            "generators": len(self.generators),
            "links": len(self.links),
            "candidate_links": int(self.links["max_new"].sum()),
            "points": max(len(self.points), 1),
            "hours": _expected_hours(self),
            "demand_mw": float(self.buses["demand_mw"].sum()),
            "generation_mw": float((self.generators["max_mw"] * self.generators["existing"]).sum()),
        }

    def to_networkx(self, *, candidates: bool = True) -> nx.MultiGraph:
        """G, or G⁰ with ``candidates=False``.

        Each corridor is an edge keyed by its id, with its columns and its ``weight`` in radians.
        """
        import networkx as nx

        network = Network(self)
        lines = self.corridors.assign(weight=network.weight)
        lines = lines[network.in_g if candidates else network.existing > 0]
        graph = nx.MultiGraph(name=self.name)
        graph.add_nodes_from(self.buses.set_index("bus").to_dict("index").items())
        graph.add_edges_from(
            (line["from_bus"], line["to_bus"], line["id"], line)
            for line in lines.to_dict("records")
        )
        return graph

    def _summary(self) -> dict[str, str]:
        info = self.info()
        return {
            "name": self.name,
            "buses": f"{info['buses']:,} ({info['new_buses']:,} new)",
            "existing circuits": f"{info['existing_circuits']:,}",
            "candidate circuits": f"{info['candidate_circuits']:,}",
            "demand": f"{info['demand_mw']:,.0f} MW",
        }


def _expected_hours(grid: Grid) -> float:
    points, scenarios = grid.points, grid.scenarios.set_index("scenario")["probability"]
    shares = scenarios.reindex(points["scenario"], fill_value=1).to_numpy()
    return float((points["hours"] * shares).sum()) if len(points) else 1.0


def is_sample(grid: Grid) -> bool:
    return any(note.startswith(SAMPLE_NOTE) for note in assumptions(grid))


def as_asked(grid: Grid, sample: int | None = None, **settings: Any) -> Grid:
    """`Grid.overridden` and `Grid.sampled`, with a warning for each note that this adds."""
    changed = grid.overridden(**settings)
    changed = changed if sample is None else changed.sampled(sample)
    for note in changed.notes if changed is not grid else ():
        if note not in grid.notes:
            log.warning("%s", note)
    return changed
