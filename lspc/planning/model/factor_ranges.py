"""The range of an outage factor over many plans at once. docs/method.md has the proof.

A *branch* is an existing line or, numbered after those, the new circuits of a candidate. The
*conductance* between two circuits is the flow that a radian of phase shift in one drives back
through the other. Building anything raises the matrix of these, in Loewner's order, so the emptiest
and the fullest plan enclose all that lie between them.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.compact import CandidateFactors

#: A loop's reactance that is this share of the least candidate's is rounding.
_SLIGHT = 1e-6
_LINES_AT_ONCE = 256


class Pairs(NamedTuple):
    """A circuit of the branch ``watched`` must keep its limits when one of ``failed`` is lost."""

    watched: Ints
    failed: Ints
    #: Among the existing lines alone: the conductance of each with itself, and with the other.
    conductances: Floats
    #: For each of the two, the flow that a MW round the loop of each candidate puts on it.
    coupling: Floats

    def only(self, kept: Ints) -> "Pairs":
        watched, failed, conductances, coupling = self
        return Pairs(watched[kept], failed[kept], conductances[:, kept], coupling[:, kept])

    def joined(self, more: "Pairs") -> "Pairs":
        parts: list[Any] = [np.hstack(both) for both in zip(self, more, strict=True)]
        return Pairs(*parts)


class Enclosure(NamedTuple):
    """For each pair, the middle of a range and its half-width, which may be infinite."""

    factor: Floats
    half: Floats
    #: The same for what a MW of each link's column puts on the watched circuit, after the outage.
    transfer: Floats
    transfer_half: Floats
    #: Marks the pairs whose failed circuit is there, and a bridge, in every plan.
    is_bridge: Bools


class FactorRanges:
    """For plans of one stage. `of` says for which grids."""

    def __init__(self, factors: CandidateFactors) -> None:
        self._factors, problem = factors, factors.problem
        self._count = count = len(problem.candidates)
        lines, ends, injections = problem.lines, problem.incidence[:count], problem.injections
        self._existing = lines.circuits[lines.rows]
        #: Of each branch: its corridor, and the reactance of one circuit.
        self.corridor: Ints = np.append(lines.rows, problem.candidates)
        self._reactance = problem.network.reactance[self.corridor]
        idle = factors.flows(np.zeros(problem.network.size))
        self._coupling = np.vstack([(idle - factors.flows(ends.toarray())).T, np.eye(count)])
        angles = (problem.unit[:, None] * factors.across[0])[:count]
        self._impedance = angles @ ends.T
        #: A circuit with any way round it has twice this conductance, or more.
        self._least = 0.5 / (np.abs(self._reactance).sum() or 1)
        self._joins = (factors.islands @ ends.T).toarray()
        # The links' losses add up to the same after an outage, so any one bus may take them up.
        sent = injections.at[:, injections.link_columns].toarray()
        sent[np.abs(sent).sum(axis=1).argmax()] -= sent.sum(axis=0)
        self._transfers = np.pad((factors.flows(sent.T) - idle).T, [(0, count), (0, 0)])
        self._driven = angles @ sent

    @classmethod
    def of(cls, factors: CandidateFactors) -> "FactorRanges | None":
        """None unless only links respond to an outage, all in one island, and the proof holds."""
        problem, links = factors.problem, factors.problem.grid.links
        ends = problem.network.positions(pd.concat([links["from_bus"], links["to_bus"]]))
        reactance = problem.reactance[: len(problem.candidates)]
        if problem.grid.security != "preventive" or len(set(factors.island[ends])) > 1:
            return None
        if len(problem.lines.loops) or (reactance <= 0).any():
            return None
        # Negative reactances among the existing lines may leave a new loop with none.
        impedance = (ranges := cls(factors))._loops(problem.disjuncts.most)[1]
        is_positive = np.linalg.eigvalsh(impedance) > _SLIGHT * reactance.min(initial=1)
        return ranges if is_positive.all() else None

    def circuits(self, plan: Ints) -> Ints:
        return np.append(self._existing, plan[: self._count])

    def pairs(self, watched: Ints, failed: Ints) -> Pairs:
        branches, (first, second) = np.unique([watched, failed], return_inverse=True)
        lines = branches[branches < len(self._existing)]
        among = np.zeros((len(branches), len(branches)))
        for part in np.array_split(np.arange(len(lines)), 1 + len(lines) // _LINES_AT_ONCE):
            among[part, : len(lines)] = -self._factors.of_shifts(lines[part])[:, lines]
        entries = among[[first, second, first], [first, second, second]]
        return Pairs(watched, failed, entries, self._coupling[[watched, failed]])

    def between(self, pairs: Pairs, fewest: Ints, most: Ints) -> Enclosure:
        """Over all the plans from ``fewest`` to ``most``."""
        emptiest = self._responses(pairs, fewest)
        fullest = emptiest if (fewest == most).all() else self._responses(pairs, most)
        conductances, (on_watched, on_failed), eased = (
            np.stack(both, axis=1) for both in zip(emptiest, fullest, strict=True)
        )
        watched, failed, mutual = conductances
        circuits = self.circuits(fewest)
        can_fail = circuits[pairs.failed] > 0
        is_known = can_fail & (circuits[pairs.watched] > (pairs.watched == pairs.failed))
        with np.errstate(all="ignore"):
            factor = -mutual / failed
            [left] = np.diff(watched + mutual * factor, axis=0)
            [spread] = left * np.diff(1 / failed, axis=0)
            is_known &= (failed[0] > self._least) & np.isfinite(spread)
            transfer = (on_watched + factor[..., None] * on_failed).mean(axis=0)
            [apart] = np.diff(on_failed**2 / failed[..., None] - eased.T[:, None], axis=0)
            halves = np.sqrt(np.abs(spread)) / 2, np.sqrt(np.abs(left[:, None] * apart)) / 2
        is_bridge = can_fail & (np.abs(failed) < self._least).all(axis=0)
        return Enclosure(
            np.where(is_known, factor.mean(axis=0), 0),
            np.where(is_known, halves[0], np.inf),
            np.where(is_known[:, None], transfer, on_failed[0] * is_bridge[:, None]),
            np.where(is_known[:, None], halves[1], 0),
            is_bridge,
        )

    def influence(self, pairs: Pairs, fewest: Ints, most: Ints) -> Floats:
        """For each pair, roughly the share of its range that each candidate is to blame for."""
        fewest, most = fewest[: self._count], most[: self._count]
        loops, impedance = self._loops(most)
        among = loops @ np.linalg.solve(impedance, loops.T)
        # What each of the two would lose of its conductance without that candidate.
        lost = (pairs.coupling @ among) ** 2 / np.diag(among).clip(min=self._least)
        lost *= 1 - fewest / most.clip(min=1) - (most == 0)
        own = np.array(pairs[:2])[..., None] == len(self._existing) + np.arange(len(most))
        own &= fewest < most
        lost = np.where(own.any(axis=2, keepdims=True), own, lost)
        shares: Floats = (lost / lost.sum(axis=2, keepdims=True).clip(min=1e-30)).mean(axis=0)
        return shares

    def _loops(self, plan: Ints) -> tuple[Floats, Floats]:
        """A basis of the flows on a plan's new branches that balance, and its impedance."""
        built = np.flatnonzero(plan := plan[: self._count])
        among = null_space(self._joins[:, built]) if len(built) else np.empty((0, 0))
        loops = np.zeros((len(plan), among.shape[1]))
        loops[built] = among
        own = self._reactance[len(self._existing) :] / plan.clip(min=1)
        return loops, loops.T @ (self._impedance + np.diag(own)) @ loops

    def _responses(self, pairs: Pairs, plan: Ints) -> tuple[Floats, Floats, Floats]:
        """Under this plan, and of one circuit in each branch: the conductances, as in `Pairs`, and
        what each link's column puts on the two. Also how far it eases the way round each link."""
        loops, impedance = self._loops(plan)
        loops = loops @ np.linalg.inv(np.linalg.cholesky(impedance)).T
        both, driven = pairs.coupling @ loops, loops.T @ self._driven
        whole = pairs.conductances + np.einsum("epl,epl->ep", both[[0, 1, 0]], both[[0, 1, 1]])
        branches = np.array([pairs.watched, pairs.failed])
        count = self.circuits(plan).clip(min=1)[branches]
        transfers = (self._transfers[branches] + both @ driven) / count[..., None]
        with np.errstate(all="ignore"):
            # Flow also circulates among the circuits of one branch.
            parallel = np.where(count > 1, 1 / (count * self._reactance[branches]), 0)
            mutual = whole[2] / count.prod(axis=0) - (pairs.watched == pairs.failed) * parallel[0]
            conductances = np.vstack([whole[:2] / count**2 + (count - 1) * parallel, mutual])
        return conductances, transfers, (driven**2).sum(axis=0)
