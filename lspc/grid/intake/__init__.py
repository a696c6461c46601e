"""Tables as people write them, turned into the declared ones, from a file or from Python."""

from lspc.grid.intake.record import Intake

__all__ = ["Intake"]
