"""What a plan sets in each stage."""

from __future__ import annotations

import numpy as np

from lspc.arrays import Bools, Counts, Floats, Ints
from lspc.grid.projects import Projects

#: The branch of an asset that has none.
NO_BRANCH = -1


class Assets:
    """A plan has a count for each asset, stage after stage.

    The first assets are the corridors, and then the links, in which some circuit may come or go.
    Their count is of those circuits that are in service. The others are *tallies*, which have no
    part in the network: the new circuits of a branch whose existing ones may also leave, the new
    units of a plant, and 1 for each of the `Projects` that is built.
    """

    def __init__(self, projects: Projects) -> None:
        self.projects, self.stages = projects, len(projects.serves)
        #: The branches that are assets, and the branches and plants that are candidates.
        is_branch = np.arange(len(projects.ids)) < len(projects.branches)
        self.rows: Ints = np.flatnonzero(is_branch & ((projects.max_new > 0) | projects.may_leave))
        self.candidates: Ints = np.flatnonzero(projects.max_new)
        is_tally = (projects.may_leave | ~is_branch)[self.candidates]
        #: For each asset, the branch that it is, and the branch or plant that shows where it lies.
        self.branch: Ints = np.pad(
            self.rows, (0, is_tally.sum() + len(projects)), constant_values=NO_BRANCH
        )
        firsts = np.array([rows[0] for rows in projects.rows], dtype=np.int64)
        self.place: Ints = np.concatenate([self.rows, self.candidates[is_tally], firsts])
        own = np.searchsorted(self.rows, self.candidates)
        own[is_tally] = len(self.rows) + np.arange(is_tally.sum())
        #: The assets that are plants.
        self.plants: Ints = own[~is_branch[self.candidates]]
        places = np.arange(self.stages * len(self)).reshape(self.stages, -1)
        until = np.minimum(np.arange(self.stages)[:, None], projects.ends[self.candidates])
        #: By stage, where a plan has each candidate's new circuits, each project and each branch.
        self.new: Ints = places[until, own]
        self.built: Ints = places[:, len(self) - len(projects) :]
        self.serving: Ints = places[:, : len(self.rows)]
        #: The project of each asset, or −1. Marks those whose count follows from that of others.
        self.project: Ints = projects.of[self.place]
        self.follows: Bools = ~np.isin(np.arange(len(self)), own)
        #: Marks the plants of which any fraction may be built.
        self.is_divisible: Bools = projects.is_divisible[self.place] & ~self.follows
        #: Marks those that a plan may have to keep though they are of no use.
        self.is_ruled: Bools = self.follows | (self.project >= 0)

    def __len__(self) -> int:
        return len(self.branch)

    @property
    def steady(self) -> Ints:
        """The circuits of each branch that are always in service."""
        return self.projects.existing * ~self.projects.may_leave

    def plan_of(self, new: Counts) -> Counts:
        """From the circuits that each branch has gained by each stage."""
        projects, plan = self.projects, np.zeros(self.stages * len(self), dtype=new.dtype)
        plan[self.new], plan[self.built] = new[:, self.candidates], projects.built(new)
        plan[self.serving] = (projects.in_service(new) - self.steady)[:, self.rows]
        return plan

    def new_of(self, plan: Counts) -> Counts:
        """The reverse of `plan_of`."""
        new = self.projects.nothing()
        new[:, self.candidates] = plan[self.new]
        return new

    def settled(self, plan: Counts) -> Counts:
        """With the counts that follow from its new circuits."""
        return self.plan_of(self.new_of(plan)) if self.follows.any() else plan

    def in_service(self, plan: Counts, stage: int) -> Ints:
        """All the circuits of each branch, for any counts at all."""
        circuits = self.steady
        circuits[self.rows] += plan[self.serving[stage]].astype(np.int64)
        return circuits[: len(self.projects.branches)]

    def costs(self, of_stages: Floats) -> Floats:
        """What 1 more of each count adds to the investment, with these weights on the stages."""
        projects, cost = self.projects, np.zeros(self.stages * len(self))
        weights = projects.weights(of_stages)[:, self.candidates]
        saved = -np.diff(weights, axis=0, append=0)
        np.add.at(cost, self.new, saved * projects.circuit_cost[self.candidates])
        cost[self.built] = np.outer(-np.diff(of_stages, append=0), projects.cost)
        return cost

    def counts(self, *, every: bool) -> tuple[Ints, Ints]:
        """Each place in a plan, with each count that it may have.

        Those that would build a project in part are left out, unless ``every`` one is wanted. A
        divisible plant has only its two ends.
        """
        projects, place, stage = self.projects, self.place, np.arange(self.stages)[:, None]
        is_project = np.arange(len(self)) >= len(self) - len(projects)
        is_open = (projects.opens[place] <= stage) & (projects.lasts[:, place] | is_project)
        new = is_open * np.where(is_project, 1, projects.max_new[place])
        is_whole = (projects.is_whole[place] & (not every)) | self.is_divisible
        old = (projects.existing - self.steady)[place] * projects.serves[:, place]
        old *= self.branch != NO_BRANCH
        at = np.repeat(np.arange(new.size), (old + new).ravel() + 1)
        count, asset = np.arange(len(at)) - np.searchsorted(at, at), at % max(len(self), 1)

        def may_be_new(count: Ints) -> Bools:
            most = new.ravel()[at]
            is_between = (count > 0) & (count < most) & ~is_whole[asset]
            return np.asarray((count == 0) | (count == most) | is_between)

        kept = may_be_new(count - old.ravel()[at])
        kept |= may_be_new(count) & projects.is_replaceable[place][asset]
        return at[kept], count[kept]
