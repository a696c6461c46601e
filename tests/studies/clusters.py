"""A real Dask cluster on the loopback address, and tasks that say in which process they ran."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from lspc import InputError

ROOT = Path(__file__).parents[2]

_SCHEDULER = """
async def main():
    options = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(dashboard=False, **options) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
"""
_WORKER = """
async def main():
    options = {"host": "127.0.0.1", "nthreads": 1, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Worker(sys.argv[1], **options) as worker:
        print(worker.address, flush=True)
        await worker.finished()
"""


class Cluster:
    """Its scheduler cannot import lspc."""

    def __init__(self):
        self._processes = []
        self.scheduler = self._start(_SCHEDULER, None)
        self.address = self.scheduler.address

    def add_worker(self, code=ROOT):
        """One that imports lspc from the folder ``code``, or with None cannot import it."""
        return self._start(_WORKER, code, self.address)

    def close(self):
        for process in self._processes:
            process.kill()
            process.communicate()

    def _start(self, main, code, *arguments):
        hidden = "" if code else "sys.modules['lspc'] = None"
        script = f"import asyncio, sys, distributed\n{hidden}\n{main}\nasyncio.run(main())"
        process = subprocess.Popen(
            [sys.executable, "-c", script, *arguments],
            cwd=code or ROOT,
            env=os.environ | {"DASK_LOGGING__DISTRIBUTED": "error"},
            stdout=subprocess.PIPE,
            text=True,
        )
        self._processes.append(process)
        process.address = process.stdout.readline().strip()
        assert process.address.startswith("tcp://127.0.0.1:")
        return process


def process_id():
    return os.getpid()


def die_in(process):
    if os.getpid() == process:
        os.kill(process, signal.SIGKILL)
    return os.getpid()


def stuck_in(process, folder):
    while os.getpid() == process and not (folder / "free").exists():
        time.sleep(0.05)
    return os.getpid()


def signal_to(process, number, client):
    """Only a worker sends it."""
    if os.getpid() != client:
        os.kill(process, number)
    return os.getpid()


def refuse(message):
    raise InputError(message)
