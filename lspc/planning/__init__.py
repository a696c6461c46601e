"""What to build: the expansion MILP in ``model``, and the way that it is solved in ``search``."""

from lspc.planning.checking import check
from lspc.planning.exporting import write_mps
from lspc.planning.plan import Plan
from lspc.planning.solving import solve

__all__ = ["Plan", "check", "solve", "write_mps"]
