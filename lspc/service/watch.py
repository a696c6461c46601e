"""The watcher: refresh grids on a schedule, and log one line for each event."""

import logging
import os
import time
from bisect import bisect_left
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from math import inf
from threading import Event
from typing import Any

from croniter import CroniterError, croniter

from lspc.errors import DatabaseError, InputError, LspcError
from lspc.service.store import Store
from lspc.store import loading
from lspc.store.connection import Connection
from lspc.store.local import LocalServer

log = logging.getLogger(__name__)

_MOST_FINDINGS_LOGGED = 5
#: Gives the time of the next pass, in seconds since the epoch.
Schedule = Callable[[], float]


def every(seconds: float) -> Schedule:
    return lambda: time.time() + seconds


def cron(expression: str) -> Schedule:
    """A schedule in local time. Raises `InputError` for an expression that never comes due.

    As in cron, a time that the clock skips is due as soon as it has, and one that the clock repeats
    is due once, unless the hour is left open.
    """

    def due() -> float:
        return _next_due(expression, time.time())

    try:
        due()
    except (CroniterError, ValueError) as error:
        raise InputError(f"{expression!r} is not a usable cron expression: {error}") from error
    return due


def _next_due(expression: str, now: float) -> float:
    """croniter is given only the face of the clock, and the C library says when that is.

    It knows the local zone however that is set, and it is what cron itself asks.
    """
    face = datetime.fromtimestamp(now)
    # If the clock is about to go back, the times just past will come again.
    setback = face.replace(fold=1).timestamp() - face.timestamp()
    faces = croniter(expression, face - timedelta(seconds=setback))
    is_hourly, due = faces.expanded[1] == ["*"], inf
    while True:
        first, last = _moments(faces.get_next(datetime))
        if first > now:
            return min(due, first)
        if is_hourly and last > now:
            due = min(due, last)


def _moments(face: datetime) -> tuple[float, float]:
    """When the local clock first and last shows this time, or else when it jumps past it."""
    first, last = (face.replace(fold=fold).timestamp() for fold in (0, 1))
    if first > last:
        seconds = range(int(last), int(first) + 1)
        first = last = seconds[bisect_left(seconds, face, key=datetime.fromtimestamp)]
    return first, last


class Watcher:
    """Watches one grid, or all. With ``solve``, its options, it also keeps their plans current.

    A fault is logged when it appears or changes, not at every pass.
    """

    def __init__(self, grid: str | None, solve: Mapping[str, Any] | None = None) -> None:
        self._grid = grid
        self._solve = solve
        self._faults: dict[str, str] = {}
        self._connection: Connection | None = Connection(None, None, None)
        self._store = Store(self._connection)
        if grid is not None and grid not in loading.names(self._connection):
            self.close()
            raise InputError(f"no grid named {grid!r} is stored")

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def check(self) -> int:
        """Make one pass, and give the exit code of the worst fault that it met, or 0."""
        if (connection := self._connection) is None:
            connection = self._connection = _reconnect()
            self._store = Store(connection)
        names = loading.names(connection) if self._grid is None else [self._grid]
        return max((self._check(connection, name) for name in names), default=0)

    def run(self, schedule: Schedule, stop: Event) -> None:
        """Make a pass now and then on schedule, through any outage, until told to stop."""
        _event(f"watching {'all grids' if self._grid is None else repr(self._grid)}")
        lost = False
        while not stop.is_set():
            try:
                self.check()
            except DatabaseError as error:
                self.close()
                if not lost:
                    _event(f"waiting for the database: {error}", logging.WARNING)
                lost = True
            else:
                if lost:
                    _event("the database is back")
                lost = False
            due = schedule()
            # In short steps, since the clock jumps when a machine wakes from sleep.
            while (left := due - time.time()) > 0 and not stop.wait(min(left, 60)):
                pass

    def _check(self, connection: Connection, name: str) -> int:
        try:
            self._refresh(self._store, name)
        except Exception as error:  # whatever is wrong with one grid, the others go on
            if isinstance(error, DatabaseError):
                loading.names(connection)  # raises in turn if the database itself is gone
            fault = _in_one_line(error)
            if self._faults.get(name) != fault:
                _event(f"{name!r}: {fault}", logging.WARNING)
            self._faults[name] = fault
            return error.exit_code if isinstance(error, LspcError) else 1
        self._faults.pop(name, None)
        return 0

    def _refresh(self, store: Store, name: str) -> None:
        if change := store.refresh(name):
            _event(f"{name!r}: {change}")
        if self._solve is not None and not store.query("plan", grid=name)["matches_grid"].any():
            plan = store.solve(name, **self._solve)
            cost = "" if plan.objective is None else f", cost {plan.objective:,.8g}"
            _event(f"{name!r}: planned again: {plan.status}{cost}")


def _reconnect() -> Connection:
    """A local server that crashed is started again, but not one that someone stopped."""
    if not os.environ.get("NEO4J_URI") and LocalServer().was_stopped:
        raise DatabaseError("the local Neo4j was stopped. 'lspc db start' starts it")
    return Connection(None, None, None)


def _in_one_line(error: Exception) -> str:
    if not isinstance(error, InputError):
        return str(error) if isinstance(error, LspcError) else f"failed: {error!r}"
    lines = [str(finding) for finding in error.findings[:_MOST_FINDINGS_LOGGED]]
    if more := len(error.findings) - len(lines):
        lines.append(f"{more:,} more")
    return f"invalid: {'; '.join(lines)}"


def _event(message: str, level: int = logging.INFO) -> None:
    log.log(level, "%s %s", datetime.now().astimezone().isoformat(timespec="seconds"), message)
