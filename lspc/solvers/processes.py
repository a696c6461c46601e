"""Worker processes, kept between solves so that only the first waits for one to start."""

import atexit
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any

_MOST_IDLE = 2
_idle: list["Worker"] = []
_lock = Lock()


class Worker:
    """A running ``worker.py``. It ends when it is killed, or when this process does."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Ctrl-C is for the parent, which decides what to keep.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._replies: SimpleQueue[tuple[str, Any]] = SimpleQueue()
        Thread(target=self._listen, daemon=True).start()

    @classmethod
    def hire(cls) -> "Worker":
        """An idle worker, or else a new one."""
        with _lock:
            while _idle:
                if (worker := _idle.pop())._process.poll() is None:
                    return worker
        return cls()

    @classmethod
    def get_ready(cls, count: int) -> None:
        """Start so many, which will soon be hired, while the caller does something else."""
        with _lock:
            _idle.extend([cls() for _ in range(count - len(_idle))])

    def release(self) -> None:
        """Hand back a worker that has nothing more to say."""
        with _lock:
            if len(_idle) < _MOST_IDLE:
                _idle.append(self)
                return
        self.kill()

    def kill(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def send(self, request: object) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # `receive` will say how it died.
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> tuple[str, Any] | None:
        """The next reply, if one comes within this time."""
        try:
            return self._replies.get(timeout=max(seconds, 0))
        except Empty:
            return None

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._replies.put(pickle.load(pipe))
        code = self._process.wait()
        self._replies.put(("died", f"its process ended with code {code}, perhaps out of memory"))


@atexit.register
def _dismiss() -> None:
    while _idle:
        _idle.pop().kill()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
