"""Nobody waits in silence."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from time import monotonic

from filelock import FileLock

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LINES = 10.0
_SECONDS_FOR_A_LOCK = 1.0
_BAR_WIDTH = 30


@contextmanager
def announced(what: Callable[[], str], after: float | None = None) -> Iterator[None]:
    """Say now and then what a long ``with`` block does: first ``after`` so many seconds."""
    done, started = Event(), monotonic()

    def tell() -> None:
        pause = _SECONDS_BETWEEN_LINES if after is None else after
        while not done.wait(pause):
            log.info("%s (%.0f s)", what(), monotonic() - started)
            pause = _SECONDS_BETWEEN_LINES

    Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextmanager
def locked(path: Path, busy_with: str) -> Iterator[None]:
    """Hold a lock, which another lspc may have because it is ``busy_with`` something."""
    with announced(lambda: f"Waiting for another lspc, which is {busy_with}", _SECONDS_FOR_A_LOCK):
        held = FileLock(path).acquire()
    with held:
        yield


@contextmanager
def progress_bar(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with how many are done. With no terminal, the bar is logged."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    is_drawn = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    columns = what, BarColumn(_BAR_WIDTH), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=Console(stderr=True))
    task = bar.add_task(what, total=total)

    def in_text() -> str:
        done = int(bar.tasks[0].completed)
        return f"{what} [{'#' * (_BAR_WIDTH * done // total):.<{_BAR_WIDTH}}] {done}/{total}"

    with bar if is_drawn else announced(in_text):
        yield lambda done: bar.update(task, completed=done)
