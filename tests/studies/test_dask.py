"""Work on a real Dask cluster, and what becomes of it when parts of the cluster fail."""

import json
import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import closing
from functools import partial

import pytest

import lspc
from lspc.operation import cluster as clusters
from lspc.operation import running
from lspc.operation.fingerprint import FINGERPRINT
from lspc.operation.workers import Workers, workers
from lspc.planning.model.recourse import Recourse
from lspc.planning.search.lower import subproblems
from lspc.stopping import heeding
from tests import roads
from tests.grids import VALLEY, candidate, line, make_grid
from tests.studies.clusters import ROOT, Cluster, die_in, process_id, refuse, signal_to, stuck_in

pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore")
valley = lspc.read_grid(VALLEY)


@pytest.fixture(scope="module")
def plan():
    return lspc.solve(valley)


@pytest.fixture
def cluster():
    with closing(Cluster()) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def sound():
    """With a worker, for the tests that do it no harm."""
    with closing(Cluster()) as cluster:
        cluster.add_worker()
        yield cluster


@pytest.fixture
def warnings(caplog, monkeypatch):
    """``warnings()`` gives those of lspc so far, and any traceback that a library has logged."""
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    return lambda: [
        record.getMessage()
        for record in caplog.get_records("call")
        if record.exc_info or (record.name.startswith("lspc") and record.levelno >= logging.WARNING)
    ]


def run(pool, work, tasks, check=lambda: None):
    with heeding(check):
        return [result for _, result in sorted(pool.finished(work, tasks))]


def copy_of_lspc(folder):
    """As a wheel installs it: with folders in place of links."""
    shutil.copytree(ROOT / "lspc", folder / "lspc", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def test_workers_give_the_same_result_and_the_scheduler_needs_no_lspc(
    sound, plan, warnings, monkeypatch
):
    assert lspc.solve(valley, scheduler=sound.address).objective == plan.objective
    monkeypatch.setattr(running, "_BATCH_CELLS", 80)
    remote = lspc.check(valley, plan, scheduler=sound.address, security="preventive")
    local = lspc.check(valley, plan, security="preventive")
    assert remote.points.equals(local.points)
    assert remote.corridors.equals(local.corridors)
    assert warnings() == []


def test_workers_die_and_others_join(cluster, warnings, tmp_path):
    first, second = cluster.add_worker().pid, cluster.add_worker().pid
    with workers(cluster.address) as pool:
        assert run(pool, die_in, [(first,)] * 8) == [second] * 8
        assert warnings() == []

        assert run(pool, die_in, [(second,)]) == [os.getpid()]
        assert warnings() == [
            f"the Dask cluster at {cluster.address} has no worker, so the local cores stand in"
        ]

        joined = []

        def join():
            joined[:] = joined or [cluster.add_worker().pid]

        assert run(pool, stuck_in, [(os.getpid(), tmp_path)] * 4, join) == joined * 4
        (tmp_path / "free").touch()


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_scheduler_that_dies_between_batches_costs_no_plan(
    command, cluster, plan, warnings, monkeypatch
):
    cluster.add_worker()
    batches, finished = [], Workers.finished

    def killing(*arguments):
        batches.append(list(finished(*arguments)))
        cluster.scheduler.kill()
        cluster.scheduler.wait()
        yield from batches[-1]

    monkeypatch.setattr(Workers, "finished", killing)
    if command == "solve":
        found = lspc.solve(valley, scheduler=cluster.address)
    else:
        found = lspc.check(valley, plan, benefits=True, scheduler=cluster.address)
    assert len(batches) > 1
    assert found.build.equals(plan.build)
    assert found.objective == pytest.approx(plan.objective)
    assert warnings() == [
        f"the Dask cluster at {cluster.address} does not answer, so the local cores stand in"
    ]


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
def test_a_scheduler_that_is_lost_during_a_batch(fate, cluster, warnings, monkeypatch):
    cluster.add_worker()
    with workers(cluster.address) as pool:
        monkeypatch.setattr(clusters, "_PATIENCE_SECONDS", 2)
        assert (
            run(pool, signal_to, [(cluster.scheduler.pid, fate, os.getpid())] * 3)
            == [os.getpid()] * 3
        )
        assert run(pool, process_id, [()]) == [os.getpid()]
    [warning] = warnings()
    assert "does not answer" in warning


def test_a_batch_can_be_given_up_while_the_scheduler_hangs(sound, request):
    def out_of_time():
        raise TimeoutError

    with workers(sound.address) as pool:
        request.addfinalizer(partial(sound.scheduler.send_signal, signal.SIGCONT))
        sound.scheduler.send_signal(signal.SIGSTOP)
        with pytest.raises(TimeoutError):
            run(pool, process_id, [()], out_of_time)


def test_a_cluster_with_no_worker_is_not_waited_for(cluster, plan, cli):
    result = cli("solve", VALLEY, "--scheduler", cluster.address, "--json")
    assert json.loads(result.stdout)["objective"] == plan.objective
    assert result.stderr.count("has no worker, so the local cores stand in") == 1


@pytest.mark.parametrize(
    ("release", "complaint"), [("changed", "another release of lspc"), (None, "no lspc")]
)
def test_a_late_worker_with_other_code_is_named_and_runs_nothing(
    release, complaint, cluster, warnings, tmp_path
):
    if release:
        with (copy_of_lspc(tmp_path) / "lspc/operation/offers.py").open("a") as file:
            file.write("NOTHING *= 2\n")
    ours = cluster.add_worker()
    with workers(cluster.address) as pool:
        assert run(pool, process_id, [()]) == [ours.pid]
        other = cluster.add_worker(release and tmp_path)
        assert set(run(pool, process_id, [()] * 12)) == {ours.pid, os.getpid()}
    [warning] = warnings()
    assert f"the worker {other.address} has {complaint}" in warning


def test_the_same_code_has_one_fingerprint_however_it_was_installed(tmp_path):
    module = copy_of_lspc(tmp_path) / "lspc/errors.py"
    module.write_bytes(module.read_bytes().replace(b"\n", b"\r\n"))
    (tmp_path / "lspc/.#errors.py").touch()
    script = "from lspc.operation import fingerprint as f; print(f.__file__, f.FINGERPRINT)"
    said = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert said == f"{tmp_path / 'lspc/operation/fingerprint.py'} {FINGERPRINT}\n"


def test_an_error_of_the_work_itself_is_raised_as_it_would_be_here(sound):
    with workers(sound.address) as pool, pytest.raises(lspc.InputError, match="no good"):
        run(pool, refuse, [("no good",)])


def test_a_scheduler_that_cannot_be_reached_is_named(cli, monkeypatch):
    monkeypatch.setattr(clusters, "_PATIENCE_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # It never listens, and nobody else can.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        message = cli("check", VALLEY, "--scheduler", address, exit_code=2).stderr
    assert f"cannot reach a Dask scheduler at {address!r}" in message


def test_the_proof_s_subproblems_run_on_the_cluster(sound, warnings, monkeypatch):
    roads.take([*roads.BENDERS, (subproblems, "SECONDS_WORTH_SENDING", 0)], monkeypatch)
    lines = [line("a", "b", existing=2, capacity=30), candidate("a", "b", max_new=2, capacity=30)]
    grid = make_grid(lines, {"b": 1}, {"a": 200}, security="preventive", shed_cost=1)
    grid = grid.replace(demand={"point": ["low", "high"], "b": [20, 65]})
    sent, submit = [], clusters.Cluster.submit
    monkeypatch.setattr(clusters.Cluster, "submit", lambda *a: sent.append(a[1]) or submit(*a))
    plan = lspc.solve(grid, gap=0, scheduler=sound.address)
    assert (plan.status, plan.objective, warnings()) == ("optimal", pytest.approx(15), [])
    assert any(job.func is Recourse.solved for job in sent)
