"""What is in service in each stage, and what it costs, given what is built.

A *branch* is a row of the corridors or, numbered after those, of the links. Then come the *plants*,
which are the generators and stores that may be built. Here one counts as a branch, and its units as
circuits.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Bools, Counts, Floats, Ints
from lspc.grid.cells import names_in
from lspc.grid.stages import span, within
from lspc.grid.stores import with_stores_as_generators
from lspc.grid.tables import Tables


def branches_and_plants(grid: Tables) -> list[pd.DataFrame]:
    """The plants have the columns of a branch, with their bus at both ends."""
    grid = with_stores_as_generators(grid)
    if not (is_new := grid.generators["max_new"] > 0).any():
        return [grid.corridors, grid.links]
    plants = grid.generators[is_new]
    ends = dict.fromkeys(("from_bus", "to_bus"), plants["bus"])
    return [
        grid.corridors,
        grid.links,
        plants.assign(**ends, cost=plants["build_cost"], replaces=""),
    ]


class Projects:
    """It numbers only the projects that a table has something to say of.

    Any other candidate is a project under its own id, and stands alone. Throughout, ``new`` has a
    row for each stage, with the circuits of each branch that have been built by then.
    """

    def __init__(self, grid: Tables) -> None:
        tables = branches_and_plants(grid := with_stores_as_generators(grid))

        def column(name: str) -> np.ndarray:
            return np.concatenate([table[name].to_numpy() for table in tables])

        self.ids = column("id")
        #: The ids of the corridors and links alone, and each plant's row among the generators.
        self.branches = self.ids[: len(grid.corridors) + len(grid.links)]
        self.plants: Ints = np.flatnonzero(grid.generators["max_new"])
        self.existing: Ints = column("existing")
        self.max_new: Ints = column("max_new")
        #: Of one circuit in each branch.
        self.circuit_cost: Floats = column("cost")
        self._is_annual = grid.cost_basis == "annual"
        self._name(grid, column("project"), column("replaces"))

        first, last = span(grid, *tables)
        final, is_new = max(len(grid.stages) - 1, 0), self.max_new > 0
        #: By stage and branch: whether its existing circuits serve, unless they are replaced.
        self.serves = within(grid, first * ~is_new, last)
        #: The first and the last stage in which the new circuits of each branch may serve.
        self.opens: Ints = first * is_new
        self.ends: Ints = np.where(is_new & (self.existing == 0), last, final)
        for rows in self.rows:
            self.opens[rows] = self.opens[rows].max()
        #: By stage and branch: whether those that have been built still serve.
        self.lasts = within(grid, 0, self.ends)
        is_timed = (self.existing * ~self.serves).any(axis=0)
        #: Marks the branches whose existing circuits are out of service in some stage or plan.
        self.may_leave: Bools = self.is_replaceable | is_timed
        #: Marks those that have neither a circuit nor room for one in some stage.
        self.may_be_absent: Bools = is_timed & ~is_new

    def __len__(self) -> int:
        return len(self.names)

    def _name(self, grid: Tables, bundles: np.ndarray, replaces: np.ndarray) -> None:
        table, rows = grid.projects, np.flatnonzero(self.max_new)
        bundles, replaces = bundles[rows], replaces[rows]
        own = np.where(bundles != "", bundles, self.ids[rows])
        spoken_of = {*table["project"], *names_in(";".join(table["requires"]))}
        spoken_of |= {*own[(bundles != "") | (replaces != "")]}
        self.names: list[str] = [name for name in dict.fromkeys(own) if name in spoken_of]
        self.number = {name: at for at, name in enumerate(self.names)}
        #: The project of each branch, or −1, and the branches of each project.
        self.of: Ints = np.full(len(self.ids), -1)
        self.of[rows] = [self.number.get(name, -1) for name in own]
        self.rows: list[Ints] = [rows[self.of[rows] == at] for at in range(len(self))]
        #: Marks the branches that are built in full or not at all.
        self.is_whole: Bools = np.zeros(len(self.ids), dtype=bool)
        self.is_whole[rows] = np.isin(self.of[rows], self.of[rows[bundles != ""]])
        #: Marks the plants of which any fraction may be built.
        self.is_divisible: Bools = np.zeros(len(self.ids), dtype=bool)
        self.is_divisible[len(self.branches) :] = grid.generators["divisible"].to_numpy()[
            self.plants
        ]
        self.is_divisible &= ~self.is_whole
        #: The circuits that each branch has as soon as its project counts as built.
        self.at_first: Ints = np.where(self.is_whole, self.max_new, self.max_new.clip(max=1))
        #: Of each project, on top of its rows'.
        self.cost: Floats = np.zeros(len(self))
        self.cost[[self.number[name] for name in table["project"]]] = table["cost"]

        lists = zip(self.of[rows[replaces != ""]].tolist(), replaces[replaces != ""], strict=True)
        pairs = sorted({(project, name) for project, cell in lists for name in names_in(cell)})
        row_of = {name: row for row, name in enumerate(self.ids.tolist())} if pairs else {}
        places = np.array([(at, row_of[name]) for at, name in pairs], dtype=int).reshape(-1, 2).T
        #: A row for each project, with 1 at each branch that it replaces.
        self.replaces = sparse.csr_array(
            (np.ones(len(pairs), dtype=np.int64), places), (len(self), len(self.ids))
        )
        self.is_replaceable: Bools = np.bincount(places[1], minlength=len(self.ids)) > 0

        sets: dict[str, list[int]] = defaultdict(list)
        for name, cell in zip(table["project"], table["exclusive"], strict=True):
            for each in names_in(cell):
                sets[f"are in the exclusive set {each!r}"].append(self.number[name])
        for at, name in pairs:
            sets[f"replace {name!r}"].append(at)
        #: The sets of which at most one project is ever built, by what their members share.
        self.rivals = {why: members for why, members in sets.items() if len(members) > 1}

    def nothing(self) -> Counts:
        """The ``new`` of a plan that builds nothing."""
        return np.zeros(self.serves.shape, dtype=float if self.is_divisible.any() else np.int64)

    def replaced_by(self, project: int) -> Ints:
        start, end = self.replaces.indptr[project : project + 2]
        return np.asarray(self.replaces.indices[start:end], dtype=np.int64)

    def name_of(self, branch: int) -> str:
        """The project of a candidate."""
        return str(self.ids[branch] if self.of[branch] < 0 else self.names[self.of[branch]])

    def grouped(self, branches: Ints) -> dict[str, Ints]:
        """These candidates by their projects, in order."""
        groups = defaultdict(list)
        for branch in branches.tolist():
            groups[self.name_of(branch)].append(branch)
        return {name: np.array(rows) for name, rows in groups.items()}

    def built(self, new: Counts) -> Bools:
        """By stage and project: whether it counts as built."""
        stage, at = np.nonzero(new[:, (rows := np.flatnonzero(self.of >= 0))])
        found = np.zeros((len(new), len(self)), dtype=bool)
        found[stage, self.of[rows[at]]] = True
        return found

    def in_service(self, new: Counts) -> Counts:
        """By stage and branch: all its circuits."""
        stays = self.serves
        if self.replaces.nnz:
            stays = stays & (self.built(new) @ self.replaces == 0)
        return np.asarray(self.existing * stays + new * self.lasts)

    def circuits(self, new: Counts) -> Ints:
        """`in_service`, without the plants."""
        return self.in_service(new)[:, : len(self.branches)].astype(np.int64)

    def weights(self, of_stages: Floats) -> Floats:
        """By stage and branch: what the cost of a circuit that is built then counts for.

        A yearly sum is paid only for as long as the circuit serves.
        """
        weights: Floats = (
            of_stages[:, None] - self._is_annual * np.append(of_stages[1:], 0)[self.ends]
        )
        return weights

    def spending(self, new: Counts, of_stages: Floats | None = None) -> tuple[Floats, Floats]:
        """By stage, on each branch's circuits and on each project itself: weighted, or else not."""
        circuits = np.diff(new, axis=0, prepend=0) * self.circuit_cost
        own = np.diff(self.built(new).astype(int), axis=0, prepend=0) * self.cost
        if of_stages is None:
            return circuits, own
        return circuits * self.weights(of_stages), own * of_stages[:, None]
