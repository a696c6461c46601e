"""A grid that was found fresh stays so until the next commit, however large it is.

The record of that is kept in the user's cache, since writing it to the graph would be a commit.
To lose it costs one full check.
"""

from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from typing import TypeVar
from uuid import uuid4

from lspc.store.connection import Connection, Moment, Transaction
from lspc.store.jars import cache_folder

T = TypeVar("T")

#: An upgrade must never keep bounds that it would now compute otherwise.
VERSION = version("lspc")
_FILE, _MOST_KEPT = "found-fresh", 1000


class Shortcut:
    """Knows at which moments of a database each grid was fresh."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        #: The latest key of each grid, which serves where the cache cannot be written.
        self._latest: dict[str, str] = {}

    def note(self, grid: str, moment: Moment | None) -> None:
        """A full check that began after this moment left the grid fresh.

        If it wrote anything, or anyone else did, that moment is past and never matches again.
        """
        if moment is None:
            return
        key = self._latest[grid] = _key(grid, moment)
        with suppress(OSError):
            if key not in (keys := _on_record()):
                draft = cache_folder() / f"{_FILE}.{uuid4()}"
                draft.write_text("\n".join([key, *keys][:_MOST_KEPT]), "ascii")
                draft.replace(draft.with_name(_FILE))

    def attempt(self, grid: str, read: Callable[[Transaction], T]) -> T | None:
        """What is read, if the grid is known to have been fresh all the while."""
        if (moment := self._connection.moment()) is None:
            return None
        if (key := _key(grid, moment)) != self._latest.get(grid) and key not in _on_record():
            return None
        found = self._connection.transact(grid, read)
        return found if self._connection.moment() == moment else None


def _key(grid: str, moment: Moment) -> str:
    return sha256(ascii([VERSION, grid, *moment]).encode()).hexdigest()


def _on_record() -> list[str]:
    try:
        return (cache_folder() / _FILE).read_text("ascii").split()
    except (OSError, UnicodeError):
        return []
