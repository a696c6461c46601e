"""A Dask cluster that no result depends on: what it cannot do is done on this machine.

A call to a scheduler that hangs would hang too. So all calls are made on the client's own event
loop, and the caller holds only futures, which it can give up at any time.
"""

import asyncio
import logging
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar

from lspc.errors import InputError
from lspc.operation.fingerprint import FINGERPRINT

log = logging.getLogger(__name__)

T = TypeVar("T")

_PATIENCE_SECONDS = 10
_POLL_SECONDS = 0.25
_SECONDS_TO_CLOSE = 1
_LOST, _NO_WORKER = "does not answer", "has no worker"


class Cluster:
    """Raises `InputError` if there is no scheduler at ``address``. Later trouble is a warning."""

    def __init__(self, address: str) -> None:
        self._address, self._client = address, _client(address)
        self._loop = self._client.loop.asyncio_loop
        #: Set while the cluster can be expected to finish nothing.
        self._stalled = asyncio.Event()
        self._is_answering = True
        self._warned: set[str] = set()
        self._watch = asyncio.run_coroutine_threadsafe(self._keep_watch(), self._loop)

    def submit(self, work: Callable[[], T], here: Callable[[], Future[T]]) -> Future[T]:
        """``here`` starts the same work on this machine, should the cluster fail or stall."""
        return asyncio.run_coroutine_threadsafe(self._either(work, here), self._loop)

    def close(self) -> None:
        self._watch.cancel()
        # A client that is stopped while it tries to reconnect logs a traceback.
        noisy = logging.getLogger("distributed.client")
        noisy.addFilter(quiet := lambda record: not record.exc_info)
        try:
            with suppress(Exception):  # a broken connection must not cost the caller its result
                self._client.close(_SECONDS_TO_CLOSE)
        finally:
            noisy.removeFilter(quiet)

    async def _either(self, work: Callable[[], T], here: Callable[[], Future[T]]) -> T:
        """A stalled cluster keeps its task, so that workers that join can still take it."""
        if not self._is_answering:
            return await asyncio.wrap_future(here())
        there = asyncio.create_task(self._there(work))
        started: list[asyncio.Future[Any]] = [there, asyncio.create_task(self._stalled.wait())]
        try:
            await asyncio.wait(started, return_when=asyncio.FIRST_COMPLETED)
            if self._has_result(there):
                return there.result()
            started.append(local := asyncio.wrap_future(here()))
            await asyncio.wait([there, local], return_when=asyncio.FIRST_COMPLETED)
            return there.result() if self._has_result(there) else await local
        finally:
            for future in started:
                future.cancel()

    async def _there(self, work: Callable[[], T]) -> T:
        sent = self._client.submit(_envoy(), FINGERPRINT, pickle.dumps(work), pure=False)
        result: T = pickle.loads(await sent)
        return result

    def _has_result(self, there: asyncio.Task[Any]) -> bool:
        """If it has failed, this says why."""
        if not there.done() or there.cancelled():
            return False
        if not (error := there.exception()):
            return True
        if self._client.status != "running":
            self._warn(_LOST)
        else:
            self._warn(f"failed a task with {type(error).__name__}", f": {error}")
        return False

    async def _keep_watch(self) -> None:
        while True:
            trouble = await self._roll_call()
            self._is_answering = trouble != _LOST
            if trouble:
                self._warn(trouble)
                self._stalled.set()
            else:
                self._stalled.clear()
            await asyncio.sleep(_POLL_SECONDS)

    async def _roll_call(self) -> str:
        """What stalls the cluster, if anything. Workers paused for lack of memory do not count."""
        deadline = monotonic() + _PATIENCE_SECONDS
        # How the call fails depends on how far the client has got with closing itself.
        with suppress(Exception):
            call = asyncio.create_task(self._client.scheduler.ncores_running())
            try:
                while self._client.status == "running" and monotonic() < deadline:
                    await asyncio.wait([call], timeout=_POLL_SECONDS)
                    if call.done():
                        return "" if call.result() else _NO_WORKER
            finally:
                call.cancel()
        return _LOST

    def _warn(self, trouble: str, detail: str = "") -> None:
        """Once for each kind of trouble, since every task is apt to meet the same."""
        if trouble not in self._warned:
            self._warned.add(trouble)
            message = "the Dask cluster at %s %s, so the local cores stand in%s"
            log.warning(message, self._address, trouble, detail)


def _envoy() -> Callable[[str, bytes], bytes]:
    """A nested function is pickled whole, not by name, and this one takes and gives only bytes.

    So the scheduler needs no lspc, and a worker unpacks nothing until its code is known to be ours.
    Each task asks anew, which covers workers that join late.
    """

    def lspc_task(ours: str, work: bytes) -> bytes:
        from distributed import get_worker

        try:
            from lspc.operation.fingerprint import FINGERPRINT as theirs
        except ImportError:
            theirs = ""
        if theirs != ours:
            has = f"another release of lspc (code {theirs}, not {ours})"
            has = has if theirs else "no lspc, or an older release"
            raise ImportError(f"the worker {get_worker().address} has {has}")
        return pickle.dumps(pickle.loads(work)())

    return lspc_task


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install lspc as lspc[dask]") from error
    try:
        return Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
