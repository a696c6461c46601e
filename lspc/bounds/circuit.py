"""Longest detours by CP-SAT. Importing it takes a while, so this is loaded only when needed."""

from collections import defaultdict
from math import gcd, inf
from typing import Any

from ortools.sat.python import cp_model

from lspc.bounds.blocks import Tie
from lspc.bounds.mesh import NO_DETOUR, Budget, Detour, Mesh, cut_open
from lspc.bounds.records import Hop

# CP-SAT's clock does not count the loading of a model.
_WORK_PER_TIE = 2e-5
_LARGEST_SUM = 2**61
_SETTINGS: dict[str, float] = {
    # One worker and no wall clock: the same model always gives the same answer.
    "num_workers": 1,
    "absolute_gap_limit": 0,
    # Otherwise Ctrl-C would end one search early, and the next would carry on.
    "catch_sigint_signal": False,
    # The cuts of the circuit constraint do the work. On these models the rest only costs time.
    "linearization_level": 2,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
    "use_sat_inprocessing": False,
    "add_cg_cuts": False,
    "add_clique_cuts": False,
    "add_mir_cuts": False,
    "add_rlt_cuts": False,
    "add_zero_half_cuts": False,
}


def by_circuit(mesh: Mesh, wanted: list[Tie], budget: Budget) -> dict[Tie, Detour]:
    """Find the longest cycle through any open tie, again and again until none is open.

    That cycle is the longest for every open tie on it, and its length bounds all the others.
    """
    circuit = _Circuit(mesh)
    found: dict[Tie, Detour] = {}
    most, still_open = mesh.ceiling, wanted
    while still_open and budget.left > 0 and circuit.fits:
        bound, proven, cycle = circuit.longest(still_open, budget)
        if proven and not cycle:
            return found | dict.fromkeys(still_open, NO_DETOUR)
        most = min(most, bound)
        rows = {hop.row for hop in cycle}
        for tie in still_open:
            if tie.row in rows:
                found[tie] = Detour(most - tie.weight, proven, cut_open(cycle, tie))
        if not proven:
            break
        still_open = [tie for tie in still_open if tie not in found]
    return {tie: found.get(tie, Detour(most - tie.weight, False)) for tie in wanted}


class _Circuit:
    """One cycle of islands. A literal for each hop, and one for each way across an island."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.model = cp_model.CpModel()
        self.taken: dict[Hop, Any] = {}
        self.terms: list[tuple[Any, int]] = []
        self._add_ties()
        self._add_crossings()
        literals, weights = zip(*self.terms, strict=True)
        self.unit = gcd(*weights) or 1
        scaled = [weight // self.unit for weight in weights]
        self.fits = sum(scaled) < _LARGEST_SUM
        if self.fits:
            self.model.maximize(cp_model.LinearExpr.weighted_sum(literals, scaled))

    def longest(self, through: list[Tie], budget: Budget) -> tuple[float, bool, tuple[Hop, ...]]:
        """A bound on the cycles through any of these ties, whether one meets it, and the best."""
        # A cycle is as long either way round, so one direction will do. Later calls ask for a
        # subset of these ties, so the clause can stay.
        self.model.add_bool_or([self.taken[tie.hop(tie.a)] for tie in through])
        solver = _solver(budget.left)
        status = solver.solve(self.model)
        budget.left -= solver.deterministic_time + _WORK_PER_TIE * len(self.mesh.ties)
        if status == cp_model.INFEASIBLE:
            return -inf, True, ()
        # The integer bound, since the float one may be rounded down. It is 0 if none was found.
        bound = -solver.response_proto.inner_objective_lower_bound * self.unit
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            is_bound = status == cp_model.UNKNOWN and bound > 0
            return float(bound) if is_bound else self.mesh.ceiling, False, ()
        hops = [hop for hop, literal in self.taken.items() if solver.boolean_value(literal)]
        return float(bound), status == cp_model.OPTIMAL, self._in_order(hops)

    def _add_ties(self) -> None:
        mesh, model = self.mesh, self.model
        node = {island: number for number, island in enumerate(mesh.ports)}
        arcs = [(number, number, model.new_bool_var("")) for number in node.values()]
        for tie in mesh.ties:
            both_ways = (tie.hop(tie.a), tie.hop(tie.b))
            for hop in both_ways:
                literal = self.taken[hop] = model.new_bool_var("")
                arcs.append((node[mesh.island[hop.start]], node[mesh.island[hop.end]], literal))
                self.terms.append((literal, int(tie.weight)))
            model.add_at_most_one(self.taken[hop] for hop in both_ways)
        model.add_circuit(arcs)

    def _add_crossings(self) -> None:
        arriving, leaving = defaultdict(list), defaultdict(list)
        for hop, literal in self.taken.items():
            arriving[hop.end].append(literal)
            leaving[hop.start].append(literal)
        for ports in self.mesh.ports.values():
            if len(ports) == 1:
                continue
            crosses = {(a, b): self.model.new_bool_var("") for a in ports for b in ports}
            self.terms += [(crosses[pair], int(self.mesh.across(*pair))) for pair in crosses]
            for port in ports:
                self.model.add(sum(crosses[port, b] for b in ports) == sum(arriving[port]))
                self.model.add(sum(crosses[a, port] for a in ports) == sum(leaving[port]))

    def _in_order(self, hops: list[Hop]) -> tuple[Hop, ...]:
        out_of = {self.mesh.island[hop.start]: hop for hop in hops}
        cycle = hops[:1]
        while len(cycle) < len(hops):
            cycle.append(out_of[self.mesh.island[cycle[-1].end]])
        return tuple(cycle)


def _solver(work: float) -> Any:
    solver = cp_model.CpSolver()
    for name, value in (_SETTINGS | {"max_deterministic_time": work}).items():
        setattr(solver.parameters, name, value)
    return solver
