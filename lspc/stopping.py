"""How work that takes long learns that it is to stop, without each caller passing that on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from time import monotonic

from lspc.errors import InputError

#: Returns if the work is to go on, and else raises.
Check = Callable[[], None]

_CHECK: ContextVar[Check] = ContextVar("check", default=lambda: None)


class OutOfTime(Exception):
    """The time limit was reached."""


#: After either, what is finished is reported.
STOPS = (OutOfTime, KeyboardInterrupt)
OUT_OF_TIME, INTERRUPTED = "the time limit was reached", "the work was interrupted"


def why(stop: BaseException) -> str:
    """Which of the `STOPS` this is, or was caused by, as a clause."""
    return INTERRUPTED if isinstance(stop.__cause__ or stop, KeyboardInterrupt) else OUT_OF_TIME


def heed() -> None:
    """Call this at least every half second. It raises whatever the present check does."""
    _CHECK.get()()


@contextmanager
def heeding(check: Check) -> Iterator[None]:
    """In this thread, and for the ``with`` block, `heed` calls this."""
    token = _CHECK.set(check)
    try:
        yield
    finally:
        _CHECK.reset(token)


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """`heed` raises `OutOfTime` once ``time.monotonic`` passes this."""

    def check() -> None:
        if monotonic() >= deadline:
            raise OutOfTime

    with heeding(check):
        yield


def seconds_allowed(time_limit: float | None) -> float:
    """A user's time limit, checked."""
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit {time_limit} is not a number of seconds above 0")
    return inf if time_limit is None else time_limit
