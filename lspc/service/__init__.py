"""Grids kept in Neo4j, with bounds that stay true while their candidates change."""

from lspc.service.store import Store, connect
from lspc.store.history import Change

__all__ = ["Change", "Store", "connect"]
