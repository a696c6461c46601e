"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from threading import Event
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from lspc.operation.cluster import Cluster
from lspc.stopping import heed, heeding

T = TypeVar("T")

_POLL_SECONDS = 0.1


class Workers:
    """Runs tasks in any order. With no ``cores``, one by one."""

    def __init__(self, cores: Executor | None = None, cluster: Cluster | None = None) -> None:
        self._cores, self._cluster = cores, cluster

    def local(self) -> "Workers":
        """Without the cluster."""
        return Workers(self._cores)

    def finished(
        self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]]
    ) -> Generator[tuple[int, T], None, None]:
        """Each task's position and result, as it ends. The rest are given up if `heed` raises.

        A task may run twice, once on the cluster and once here, so it must change nothing that
        outlives its result.
        """
        if not (cores := self._cores) or (len(tasks) == 1 and not self._cluster):
            yield from enumerate(work(*task) for task in tasks)
            return
        abandoned = Event()

        def submit(job: Callable[[], T]) -> Future[T]:
            here = partial(cores.submit, _unless, abandoned, job)
            return self._cluster.submit(job, here) if self._cluster else here()

        waiting: dict[Future[T], int] = {}
        try:
            heed()
            for position, task in enumerate(tasks):
                waiting[submit(partial(work, *task))] = position
            while waiting:
                for future in wait(waiting, _POLL_SECONDS, FIRST_COMPLETED).done:
                    yield waiting.pop(future), future.result()
                if waiting:
                    heed()
        finally:
            abandoned.set()
            for future in waiting:
                future.cancel()


def _unless(abandoned: Event, job: Callable[[], T]) -> T:
    def check() -> None:
        if abandoned.is_set():
            raise CancelledError

    with heeding(check):
        return job()


@contextmanager
def workers(scheduler: str | None) -> Iterator[Workers]:
    """The local cores, behind the cluster of the Dask scheduler at this address if there is one."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Threads of BLAS that wait for a busy core slow everything tenfold.
    with threadpool_limits(1, "blas"), ExitStack() as stack:
        cores = ThreadPoolExecutor(count)
        stack.callback(cores.shutdown, wait=False, cancel_futures=True)
        cluster = None if scheduler is None else stack.enter_context(closing(Cluster(scheduler)))
        yield Workers(cores, cluster)
