"""The strokes that the page's script draws on, each sent once and referred to by position."""

from collections.abc import Iterable

import numpy as np

from lspc.grid import Network
from lspc.report.strokes import Stroke


class Curves:
    def __init__(self, strokes: list[Stroke]) -> None:
        self._strokes: dict[tuple[str, str], Stroke] = {(s.kind, s.id): s for s in strokes}
        self._positions: dict[Stroke, int] = {}

    def position(self, stroke: Stroke) -> int:
        return self._positions.setdefault(stroke, len(self._positions))

    def offered(self, id: str) -> Stroke:
        """That of a corridor's new circuits, built or not."""
        return self._strokes.get(("built", id)) or self._strokes["candidate", id]

    def at_a_bus(self, place: complex) -> int:
        return self.position(Stroke("built", "", np.array([place, place]), ""))

    def of_a_branch(self, id: str, *, is_link: bool) -> list[int]:
        """Those in service, or else the one that is offered."""
        offered = self._strokes.get(("candidate link" if is_link else "candidate", id))
        return self.in_service(id, is_link=is_link) or [self.position(s) for s in [offered] if s]

    def on_a_path(self, id: str, *, is_new: bool) -> int:
        stroke = None if is_new else self._strokes.get(("existing", id))
        return self.position(stroke or self.offered(id))

    def in_service(self, id: str, *, is_link: bool = False) -> list[int]:
        kinds = ("link",) if is_link else ("existing", "built")
        return [self.position(self._strokes[k, id]) for k in kinds if (k, id) in self._strokes]

    def lost(self, network: Network, outage: str) -> list[int]:
        """Those of the corridors and links in service that the outage of this name takes."""
        rows = network.contingency(network.outage_ids.tolist().index(outage)).branches
        ids, count = network.projects.ids, len(network.ids)
        return [at for row in rows for at in self.in_service(ids[row], is_link=row >= count)[:1]]

    def of_a_project(self, ids: Iterable[str], *, are_new: bool) -> list[int]:
        """Those of the corridors and links that it builds, or of those that it replaces."""
        kinds = ("built", "candidate", "candidate link") if are_new else ("existing",)
        found = (self._strokes.get((kind, id)) for id in ids for kind in (*kinds, "link"))
        return [self.position(stroke) for stroke in found if stroke]

    def points(self) -> list[list[list[float]]]:
        """Of all that have a position by now."""
        curves = (stroke.points.tolist() for stroke in self._positions)
        return [[[round(z.real, 6), round(z.imag, 6)] for z in curve] for curve in curves]
