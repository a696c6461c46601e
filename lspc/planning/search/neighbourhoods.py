"""Better plans from old ones: most of the best plan is kept, and a part is planned afresh."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lspc.arrays import Floats, Ints
from lspc.planning.search.heuristics import descend, dive
from lspc.planning.search.relaxation import Optimum, Relaxation
from lspc.solvers.jobs import Settings, run

#: The fewest and the most new circuits that each corridor may have.
Part = tuple[Ints, Ints]

#: How many corridors are freed: always so many for a dive, and at first so many for a solver.
_DIVE_SIZE, _FIRST_SIZE, _LEAST_SIZE = 25.0, 14.0, 5.0
_NODES, _NODES_BETWEEN_PLANS = 30, 200
#: In a small grid, after so many parts in a row with no better plan, a rival plan picks the next.
_PATIENCE = 6
#: One part gets this share of the time so far, within these seconds.
_SHARE, _LEAST_SECONDS, _MOST_SECONDS = 0.05, 0.15, 4.0
_WORTHWHILE = 1e-6


class Neighbourhoods:
    """Frees a few corridors at a time: scattered ones that are in doubt, or those of one region.

    ``relaxation`` prices the plans, so it should not be tightened: the way to a better plan may
    lead through worse ones.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._progress = relaxation, relaxation.progress
        self._models, problem = relaxation.models, relaxation.problem
        self._rng = np.random.default_rng(self._models.options.settings.seed)
        self._size = _DIVE_SIZE if self._models.large else _FIRST_SIZE
        #: The parts in a row that gave no better plan.
        self.failures = 0
        network = problem.network
        self._ends = np.array(
            [network.positions(problem.projects[e]) for e in ("from_bus", "to_bus")]
        )
        ends = network.incidence[np.flatnonzero(network.in_g)]
        self._graph = abs(ends.T @ ends)

    def try_one(self, guide: Relaxation, root: Optimum) -> None:
        """Plan one part afresh. ``guide`` is the tightest relaxation, and ``root`` its optimum."""
        assert self._progress.best
        best, cost = self._progress.best.circuits, self._progress.cost
        part = self._draw(best, guide.disjuncts.total(guide.disjuncts.circuits * root.chosen))
        if self._models.large:
            self._dive(guide, part, best)
        elif self.failures and not self.failures % _PATIENCE:
            self._cross(best)
        else:
            self._resize(self._branch(part, _NODES, _SHARE))
        self.failures = self.failures + 1 if self._progress.cost == cost else 0

    def _draw(self, best: Ints, leaning: Floats) -> Part:
        rng, count = self._rng, len(best)
        kind = rng.choice(["scattered", "region", "region, and savings elsewhere"])
        if kind == "scattered":
            rank = rng.random(count) - 0.7 * (np.abs(best - leaning) > 1e-3)
        else:
            centre = self._ends[:, rng.choice(np.flatnonzero(best) if best.any() else count)]
            hops = dijkstra(self._graph, indices=centre, unweighted=True, min_only=True)
            rank = hops[self._ends].sum(axis=0) * rng.uniform(0.7, 1.3, count) + rng.random(count)
        free = np.isin(np.arange(count), np.argsort(rank)[: int(self._size)])
        saving = kind.endswith("elsewhere") and not self._models.large
        most = np.ceil(leaning).clip(best + 1, best + 3).clip(min=2).astype(np.int64)
        return np.where(free, 0, best - saving), np.where(free, most, best)

    def _cross(self, best: Ints) -> None:
        """Search between the best plan and one from a random dive, which may lie far from it."""
        bias = self._rng.uniform(0.4, 1, len(best))
        rival = descend(self._relaxation, dive(self._relaxation, wary=False, bias=bias))
        if rival is not None:
            part = np.minimum(best, rival), np.maximum(best, rival)
            self._branch(part, _NODES_BETWEEN_PLANS, 1)

    def _branch(self, part: Part, nodes: int, share: float) -> bool:
        """A short branch and bound, and whether it was complete."""
        progress, disjuncts = self._progress, self._relaxation.problem.disjuncts
        model = self._models.of(disjuncts.only(disjuncts.between(*part)))
        seconds = min(max(share * progress.elapsed, _LEAST_SECONDS), _MOST_SECONDS)
        brief = Settings(seconds=seconds, nodes=nodes, cutoff=self._better(), heuristics=False)
        found = run(model.program, brief, progress.check)
        if found.solutions:
            circuits = model.build.plan(found.solutions[-1])
            self._relaxation.offer(self._relaxation.evaluate(circuits))
        return found.complete

    def _resize(self, was_complete: bool) -> None:
        """The parts grow for as long as the solver can finish them."""
        size = self._size * (1.1 if was_complete else 0.8)
        self._size = max(min(size, self._ends.shape[1]), _LEAST_SIZE)

    def _dive(self, guide: Relaxation, part: Part, best: Ints) -> None:
        """In a large grid a solver's first node takes longer than a whole dive."""
        relaxation, progress, better = self._relaxation, self._progress, self._better()
        circuits = dive(guide, wary=True, among=guide.disjuncts.between(*part))
        if circuits is not None and (circuits != best).any():
            descend(relaxation, circuits, among=relaxation.disjuncts.between(*part))
        if progress.best and progress.cost < better:
            descend(relaxation, progress.best.circuits)

    def _better(self) -> float:
        return self._progress.cost - _WORTHWHILE * abs(self._progress.cost)
