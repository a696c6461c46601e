"""What to build. Read `solving` first: it poses a ``model``, and hands that to the ``search``."""

from lspc.planning.exporting import write_mps
from lspc.planning.solving import solve
from lspc.results.checking import check
from lspc.results.comparing import Comparison, compare
from lspc.results.plan import Plan
from lspc.results.suggesting import suggest

__all__ = ["Comparison", "Plan", "check", "compare", "solve", "suggest", "write_mps"]
