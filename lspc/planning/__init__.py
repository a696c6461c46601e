"""The expansion MILP, its search, and the power flow that checks each plan."""

from lspc.planning.plan import Plan
from lspc.planning.solving import solve, write_mps

__all__ = ["Plan", "solve", "write_mps"]
