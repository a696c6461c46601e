"""The expansion MILP, its search, and the power flow that checks each plan."""

from lspc.planning.plan import Plan

__all__ = ["Plan"]
