"""The grid: validated tables, and their view as arrays for the algorithms."""

from lspc.grid.model import Grid
from lspc.grid.network import Network
from lspc.grid.places import located

__all__ = ["Grid", "Network", "located"]
