"""Settings that send a tiny grid down each of the roads that real grids take."""

from math import inf

from lspc.grid import block_grouping
from lspc.planning.search import choice, loop
from lspc.planning.search.lower import benders, master, models, subproblems
from lspc.planning.search.plans.planner import Planner


class Idle(Planner):
    """The planner soon finds the best plan of a tiny grid, which would hide a wrong bound."""

    is_due = False

    def begin(self):
        self._progress.offer(self._progress.problem.fullest)


SOLVER = [(choice, "SMALL_STUDY", inf)]
HELPED = [(choice, "FEW_CANDIDATES", 0)]
LARGE = [(models, "MANY_LINES", -1)]
BENDERS = [(choice, "SMALL_STUDY", 0), (choice, "MEAN_SUFFICES", -inf)]
GROUPED = [(master, "FEW_PERIODS", 0), (master, "CLUSTERS", 1), (benders, "GROUPS", 1)]
PIECES = [(block_grouping, "PIECE", 2), (block_grouping, "LONGEST", 2), (benders, "GROUPS", 1)]
CHUNKED = [(subproblems, "CHUNK", 1)]
MEAN_HOUR = [*LARGE, (choice, "SMALL_STUDY", 0), (choice, "MEAN_SUFFICES", inf)]
TREE_ALONE = [(loop, "Planner", Idle)]


def take(road, monkeypatch):
    for setting in road:
        monkeypatch.setattr(*setting)
