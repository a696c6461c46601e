"""``lspc watch``."""

import logging
import os
import re
import signal
from contextlib import closing
from functools import partial
from threading import Event, Thread

import click

log = logging.getLogger(__name__)

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_GRACE_SECONDS = 2


def _interval(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]*\.?[0-9]+)([smhd]?)", text.strip())
    if not match or not float(match[1]):
        raise click.BadParameter(f"{text!r} is not a time such as 30s, 5m or 1h")
    return float(match[1]) * _SECONDS[match[2]]


@click.command()
@click.option("--grid", "name", metavar="NAME", help="The grid to watch.  [default: all]")
@click.option("--every", metavar="TIME", callback=_interval, help="The pause.  [default: 30s]")
@click.option("--cron", metavar="EXPR", help="A cron expression, in local time.")
@click.option("--once", is_flag=True, help="Make one pass, for an outside scheduler.")
@click.option("--solve", is_flag=True, help="Plan again when the plan does not match its grid.")
@click.option(
    "--time-limit",
    type=click.FloatRange(min=0, min_open=True),
    metavar="S",
    help="The most seconds for each solve.",
)
def watch(
    name: str | None,
    every: float | None,
    cron: str | None,
    once: bool,
    solve: bool,
    time_limit: float | None,
) -> None:
    """Keep stored bounds fresh, whoever edits the grid and however.

    Each event is one line on standard error. With --once, the exit code is 2 if a grid is invalid.
    """
    if sum([every is not None, cron is not None, once]) > 1:
        raise click.UsageError("give only one of --every, --cron and --once")
    if time_limit is not None and not solve:
        raise click.UsageError("--time-limit needs --solve")
    stop = Event()
    if not once:
        for number in (signal.SIGTERM, signal.SIGINT):
            before = signal.signal(number, lambda *_: stop.set())
            click.get_current_context().call_on_close(partial(signal.signal, number, before))

    from lspc.service import watch as watching

    for handler in logging.getLogger("lspc").handlers:
        handler.addFilter(_is_an_event)
    schedule = watching.every(every or 30) if cron is None else watching.cron(cron)
    limit = {} if time_limit is None else {"time_limit": time_limit}
    with closing(watching.Watcher(name, limit if solve else None)) as watcher:
        if once:
            raise SystemExit(watcher.check())
        _run_until(stop, Thread(target=watcher.run, args=(schedule, stop), daemon=True))


def _is_an_event(record: logging.LogRecord) -> bool:
    """The progress of a solver, or of a long transaction, would drown the log."""
    is_progress = record.name.startswith(("lspc.planning", "lspc.waiting"))
    return record.levelno >= logging.WARNING or not is_progress


def _run_until(stop: Event, worker: Thread) -> None:
    """The work has a thread of its own, since a long search would keep a signal waiting."""
    worker.start()
    while not stop.is_set():
        worker.join(0.1)
        if not worker.is_alive() and not stop.is_set():
            raise SystemExit(1)
    worker.join(_GRACE_SECONDS)
    log.info("stopped")
    if worker.is_alive():
        os._exit(0)  # solvers end with this process, and Neo4j rolls back what is not committed
