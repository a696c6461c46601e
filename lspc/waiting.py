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
_SECONDS_FOR_A_BAR = 3.0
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
    """Gives a function to call with how many more are done. With no terminal, the bar is logged.

    A step that ends within a moment shows nothing.
    """
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done = min(done + count, total)

    def in_text() -> str:
        bar = "#" * (_BAR_WIDTH * done // max(total, 1))
        return f"{what} [{bar:.<{_BAR_WIDTH}}] {done:,}/{total:,}"

    is_drawn = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    with _drawn(in_text) if is_drawn else announced(in_text, _SECONDS_FOR_A_BAR):
        yield advance


@contextmanager
def _drawn(what: Callable[[], str]) -> Iterator[None]:
    """A line at the foot of the terminal, which is gone at the end."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    started = monotonic()

    def line() -> Text:
        elapsed = monotonic() - started
        return Text(f"{what()} ({elapsed:.0f} s)" * (elapsed >= 1))

    with Live(
        console=Console(stderr=True), get_renderable=line, transient=True, redirect_stdout=False
    ):
        yield
