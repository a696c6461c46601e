"""Chunks of points on a real Dask cluster, which the tests start on the loopback address."""

import os
import signal
import socket

import pytest

import lspc
from lspc.operation import running, workers
from tests.grids import VALLEY

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore")
valley = lspc.read_grid(VALLEY)


@pytest.fixture(autouse=True)
def _a_chunk_for_each_point(monkeypatch):
    monkeypatch.setattr(running, "_CHUNK_CELLS", 1)


def test_a_cluster_gives_the_same_result_even_if_a_worker_is_killed(monkeypatch):
    plan, killed, wait = lspc.solve(valley), [], workers.wait
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        address, pids = cluster.scheduler_address, list(client.run(os.getpid).values())

        def killing(futures, seconds):
            if not killed and any(client.processing().values()):
                os.kill(pids[0], signal.SIGKILL)
                killed.append(pids[0])
            return wait(futures, seconds)

        with monkeypatch.context() as patch:
            patch.setattr(workers, "wait", killing)
            checked = lspc.check(valley, plan, scheduler=address)
        solved = lspc.solve(valley, scheduler=address)
    assert killed
    assert len({*pids, os.getpid()}) == 3
    local = lspc.check(valley, plan)
    assert checked.points.equals(local.points)
    assert checked.corridors.equals(local.corridors)
    assert solved.objective == plan.objective


def test_a_scheduler_that_cannot_be_reached_is_named(cli, monkeypatch):
    monkeypatch.setattr(workers, "_PATIENCE_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # It never listens, and nobody else can.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        message = cli("check", VALLEY, "--scheduler", address, exit_code=2).stderr
    assert f"cannot reach a Dask scheduler at {address!r}" in message
