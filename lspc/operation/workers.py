"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from lspc.operation.cluster import Cluster

T = TypeVar("T")

_POLL_SECONDS = 0.1


class Workers:
    """Runs tasks in any order, and gives their results in order. With no ``cores``, one by one."""

    def __init__(self, cores: Executor | None = None, cluster: Cluster | None = None) -> None:
        self._cores, self._cluster = cores, cluster

    def map(
        self, work: Callable[..., T], tasks: Sequence[tuple[Any, ...]], check: Callable[[], None]
    ) -> list[T]:
        """``check`` may raise to give up. It is called meanwhile, also by local ``work``.

        A task may run twice, once on the cluster and once here, so it must change nothing.
        """
        if not (cores := self._cores) or (len(tasks) == 1 and not self._cluster):
            return [work(*task, check=check) for task in tasks]

        def submit(job: Callable[..., T]) -> Future[T]:
            here = partial(cores.submit, job, check=check)
            return self._cluster.submit(job, here) if self._cluster else here()

        futures = []
        try:
            futures = [submit(partial(work, *task)) for task in tasks]
            while wait(futures, _POLL_SECONDS).not_done:
                check()
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()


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
