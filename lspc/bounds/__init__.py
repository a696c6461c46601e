"""Bounds on the angle difference between any two buses, whatever is built. See docs/method.md."""

from lspc.bounds.neighbours import Reachability, reachability
from lspc.bounds.records import Explanation, PairBound
from lspc.bounds.result import Bounds, compute_bounds

__all__ = ["Bounds", "Explanation", "PairBound", "Reachability", "compute_bounds", "reachability"]
