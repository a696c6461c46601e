"""Where chunks of hours run: on this machine's cores, or on a Dask cluster."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from lspc.errors import InputError, SolverError

log = logging.getLogger(__name__)

T = TypeVar("T")

_PATIENCE_SECONDS = 10
_POLL_SECONDS = 0.1


class Workers:
    """Runs tasks in any order, and gives their results in order. With no executor, one by one."""

    def __init__(self, executor: Executor | None = None, *, remote: bool = False) -> None:
        self._executor, self._remote = executor, remote

    def map(
        self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], check: Callable[[], None]
    ) -> list[T]:
        """``check`` may raise to give up. It is called meanwhile, also by local ``work``."""
        work = work if self._remote else partial(work, check=check)
        if not self._executor or (len(tasks) == 1 and not self._remote):
            return [work(*task) for task in tasks]
        futures = []
        try:
            futures = [self._executor.submit(work, *task) for task in tasks]
            while wait(futures, _POLL_SECONDS).not_done:
                check()
            if self._remote and (failure := next(filter(None, map(_failure, futures)), None)):
                raise SolverError(f"the Dask cluster failed: {failure}")
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()


def _failure(future: Any) -> str:
    error = "the scheduler has gone" if future.cancelled() else future.exception()
    return repr(error) if isinstance(error, BaseException) else error or ""


@contextmanager
def workers(scheduler: str | None) -> Iterator[Workers]:
    """The local cores, or the cluster of the Dask scheduler at this address."""
    # Threads of BLAS that wait for a busy core slow everything tenfold.
    with threadpool_limits(1, "blas"):
        if scheduler is not None:
            with _client(scheduler) as client:
                yield Workers(client.get_executor(pure=False), remote=True)
            return
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        pool = ThreadPoolExecutor(cores)
        try:
            yield Workers(pool)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install lspc as lspc[dask]") from error
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    if not client.nthreads():
        log.warning("the Dask scheduler at %s has no workers yet: waiting for one", address)
    return client
