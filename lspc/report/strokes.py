"""The lines of the map. A corridor has one for its existing circuits and one for its candidates."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan, nan
from typing import Any, Literal

import numpy as np

from lspc.grid import Grid
from lspc.grid.cells import names_in
from lspc.planning import Plan
from lspc.report.forces import Places
from lspc.report.text import bus_names, counted, literal, megawatts, number

Kind = Literal["existing", "candidate", "built", "link", "candidate link"]

_POINTS_OF_AN_ARC = 11
# The middle of an arc stands off by this share of its length, and that of a candidate by half.
_BEND = 0.15
# From this share of the map's width on, a longer arc stands off no farther.
_LONG = 0.25


@dataclass(frozen=True, eq=False)
class Stroke:
    """A line as drawn. ``loading`` is NaN without a flow or a rating; ``hover`` is for plotly."""

    kind: Kind
    id: str
    points: Places
    hover: str
    loading: float = nan
    built: int = 0
    #: Those in which it is built, if the grid has stages.
    stages: tuple[str, ...] = ()
    #: Whether the plan, or the stage that is shown, has these existing circuits out of service.
    is_out: bool = False

    def at(self, shares: Any) -> Places:
        """The places at these shares of the way along."""
        return np.asarray(np.interp(shares, np.linspace(0, 1, len(self.points)), self.points))


def strokes_of(grid: Grid, plan: Plan | None, places: Places) -> list[Stroke]:
    """Between two buses the first line is straight, and the others arc to either side of it."""
    place = dict(zip(grid.buses["bus"], places.tolist(), strict=True))
    name = {bus: literal(text) for bus, text in bus_names(grid).items()}
    drawn: Counter[tuple[str, str]] = Counter()
    strokes = []
    for kind, row, facts, more in _lines(grid, plan, name):
        a, b = sorted((row.from_bus, row.to_bus))
        title = f"<b>{literal(row.id)}</b>"
        if row.id != f"{name[row.from_bus]}-{name[row.to_bus]}":
            title += f" {name[row.from_bus]} – {name[row.to_bus]}"
        hugs = kind == "candidate" and drawn[a, b] <= 2  # farther out it would meet another arc
        points = _arc(place[a], place[b], drawn[a, b], _BEND / 2 if hugs else _BEND)
        strokes.append(Stroke(kind, row.id, points, "<br>".join([title, *facts]), **more))
        drawn[a, b] += 1
    return strokes


def walks(strokes: list[Stroke]) -> Iterator[Places]:
    """For each connected set of strokes one polyline, which goes out and back along them all.

    plotly makes an SVG element of each polyline, and thousands of those make a map sluggish.
    """
    leaving = defaultdict(list)
    for stroke in strokes:
        points = stroke.points.tolist()
        leaving[points[0]].append((stroke, points))
        leaving[points[-1]].append((stroke, points[::-1]))
    done = set()
    for start in leaving:
        walk = [start]
        way_back: list[list[complex]] = []
        while leaving[walk[-1]] or way_back:
            if not leaving[walk[-1]]:
                walk += way_back.pop()
                continue
            stroke, points = leaving[walk[-1]].pop()
            if stroke not in done:
                done.add(stroke)
                walk += points[1:]
                way_back.append(points[-2::-1])
        if len(walk) > 1:
            yield np.array(walk)


def _lines(
    grid: Grid, plan: Plan | None, name: dict[str, str]
) -> Iterator[tuple[Kind, Any, list[str], dict[str, Any]]]:
    flows = {row.id: row for row in plan.flows.itertuples()} if plan else {}
    added = dict(list(plan.build.groupby("id"))) if plan else {}
    transfers = dict(zip(plan.transfers["id"], plan.transfers["mw"], strict=True)) if plan else {}
    rows = plan.projects[["project", "replaces"]].to_numpy() if plan else ()
    taker = {id: project for project, cell in rows for id in names_in(cell)}

    def in_service(row: Any, fact: str) -> tuple[list[str], dict[str, Any]]:
        if row.id not in flows:
            return [fact], {}
        return [fact, _flow(flows[row.id], name)], {"loading": float(flows[row.id].loading)}

    def as_built(row: Any) -> tuple[list[str], dict[str, Any]]:
        rows = added[row.id]
        by_stage = dict(zip(rows.get("stage", ()), rows["circuits"], strict=False))
        facts = [f"{count} in {literal(stage)}" for stage, count in by_stage.items()]
        return facts, {"built": int(rows["circuits"].sum()), "stages": tuple(by_stage)}

    def leaving(row: Any) -> list[str]:
        late = "" if row.max_new else row.first_stage
        times = {
            "Serves from": late,
            "Serves until": row.last_stage,
            "Replaced by": taker.get(row.id),
        }
        return [f"{words} {literal(name)}" for words, name in times.items() if name]

    for row in grid.corridors.query("existing > 0").itertuples():
        facts, more = in_service(row, f"Existing: {_circuits(row.existing, row)}")
        is_out = row.id not in flows and (bool(flows) or row.id in taker)
        yield "existing", row, [*facts, *leaving(row)], more | {"is_out": is_out}
    for row in grid.corridors.query("max_new > 0").itertuples():
        price = f", at {number(row.cost)} each"
        if row.id in added:
            when, built = as_built(row)
            fact = f"Built: {_circuits(built['built'], row)}{price}"
            # The flows may be of a stage before it is built, and so the old line's.
            is_there = row.id in flows and flows[row.id].circuits > row.existing
            facts, more = in_service(row, fact) if is_there else ([fact], {})
            yield "built", row, [facts[0], *when, *facts[1:]], more | built
        else:
            yield "candidate", row, [f"Candidate: up to {_circuits(row.max_new, row)}{price}"], {}
    for row in grid.links.itertuples():
        facts = [f"DC link: {number(row.min_mw)} to {megawatts(row.max_mw)}"]
        when, built = as_built(row) if row.max_new and row.id in added else ([], {})
        if row.max_new:
            facts += [f"Candidate: {built.get('built', 0)} of {row.max_new} built", *when]
        facts += leaving(row) * bool(row.existing)
        if row.id in transfers:
            facts.append(f"Takes {megawatts(transfers[row.id])} at {name[row.from_bus]}")
        yield "link" if row.existing or built else "candidate link", row, facts, built


def _circuits(count: int, row: Any) -> str:
    if isnan(row.capacity_mw):
        return counted(count, "unrated circuit")
    return f"{count} × {megawatts(row.capacity_mw)}"


def _flow(flow: Any, name: dict[str, str]) -> str:
    towards = flow.to_bus if flow.flow_mw >= 0 else flow.from_bus
    text = f"{megawatts(abs(flow.flow_mw))} to {name[towards]}"
    return text if isnan(flow.loading) else f"{text}, {flow.loading:.1%} loaded"


def _arc(start: complex, end: complex, earlier: int, bend: float) -> Places:
    if not earlier:
        return np.array([start, end])
    along = end - start
    side = (earlier + 1) // 2 * (-1) ** earlier
    bend *= side * min(1, _LONG / max(abs(along), 1e-9))
    share = np.linspace(0, 1, _POINTS_OF_AN_ARC)
    points: Places = start + along * (share + 4j * bend * share * (1 - share))
    return points
