import random
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import pairwise, product
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import psutil
import pytest

from lspc.service import watch
from tests.grids import candidate, make_grid
from tests.service.checks import NEW_CANDIDATE, computed_bounds, is_fresh, stored_bounds, wait_for

CET = "CET-1CEST,M3.5.0,M10.5.0/3"
SET = "MATCH (:Bus {grid: $grid})-[c:CANDIDATE {id: '2-6'}]->() SET c += $values"


def test_once_logs_a_line_for_each_event(store, cypher, cli, garver):
    store.between("g", "1", "6")
    assert cli("watch", "--once").output == ""
    cypher(SET, grid="g", values={"reactance_pu": 3})
    [said] = cli("watch", "--once", "--grid", "g").output.splitlines()
    when, event = said.split(" ", 1)
    assert datetime.fromisoformat(when).tzinfo
    assert event.startswith("'g': revision 2: CANDIDATE '2-6': reactance_pu 0.3 -> 3; ")
    assert stored_bounds(cypher, "g") == computed_bounds(store.grid("g"))
    assert cypher("MATCH ()-[p:BOUND]->() RETURN p.theta_bar AS t") == [{"t": pytest.approx(3.4)}]


def test_an_invalid_grid_does_not_hold_up_the_others(store, cypher, cli, garver):
    for name in ("a", "b"):
        store.load(garver, name)
    cypher(SET, grid="a", values={"reactance_pu": "high", "cost": None})
    cypher("MATCH (g:Grid {name: 'b'}) SET g.format_version = 99")
    cypher(SET, grid="g", values={"cost": 1})
    a, b, g = cli("watch", "--once", exit_code=3).output.splitlines()
    assert "'a': invalid: CANDIDATE, id '2-6', column reactance_pu" in a
    assert "column cost" in a
    assert "Upgrade" in b
    assert "'g': revision 2" in g
    assert store.grids()["bounds"].tolist() == ["invalid", "newer format", "fresh"]
    cli("watch", "--once", "--grid", "a", exit_code=2)


@pytest.mark.usefixtures("garver")
def test_solve_plans_again_only_after_a_change(store, cypher, cli):
    [said] = cli("watch", "--once", "--solve").output.splitlines()
    assert said.endswith("'g': planned again: optimal, cost 110")
    assert cli("watch", "--once", "--solve").output == ""
    cypher(SET, grid="g", values={"cost": 0})
    cli("watch", "--once", "--solve", "--time-limit", 600)
    assert store.plan("g").objective < 110


@pytest.mark.usefixtures("garver")
def test_two_watchers_and_a_user_at_once(store, cypher, watcher):
    watchers = [watcher("--every", "0.01s"), watcher("--cron", "* * * * * *")]
    for watching in watchers:
        watching.wait_for("watching all grids")

    def by_command(number):
        store.add_candidates("g", [candidate("5", "6", x=1 + number, id=f"command {number}")])

    def in_cypher(number):
        cypher(NEW_CANDIDATE, grid="g", a="1", b="6", id=f"cypher {number}")

    with ThreadPoolExecutor(2) as pool:
        for job in [pool.submit(edit, n) for n in range(5) for edit in (by_command, in_cypher)]:
            job.result()
    cypher(SET, grid="g", values={"reactance_pu": 9})
    wait_for(lambda: is_fresh(cypher, "g"))
    logged = [line for watching in watchers for line in watching.stop()]
    assert not [line for line in logged if "warning" in line]
    assert len(stored_bounds(cypher, "g")) == 25
    assert stored_bounds(cypher, "g") == computed_bounds(store.grid("g"))
    history = store.query("history", {"limit": 99}, grid="g")
    assert history["revision"].tolist() == list(range(len(history), 0, -1))
    changes = [line for lines in history["changed"] for line in lines]
    assert len(changes) == len(set(changes)) == 1 + 10 + 1


@pytest.mark.usefixtures("garver")
def test_a_fault_is_logged_once_and_so_is_its_repair(store, cypher, watcher):
    store.load(make_grid([candidate("2", "6")]), "later")
    cypher(SET, grid="g", values={"cost": "dear"})
    watching = watcher("--every", "0.05")
    watching.wait_for("'later': revision 1")
    cypher(SET, grid="later", values={"cost": 1})
    watching.wait_for("'later': revision 2")
    cypher(SET, grid="g", values={"cost": 30})
    watching.wait_for("valid again")
    assert sum("invalid" in line for line in watching.stop()) == 1


def test_sigterm_stops_a_solve_and_its_processes(store, cypher, watcher):
    # A lattice with every line still to build is far beyond any solver's proof.
    rng, buses = random.Random(1), range(100)
    ends = [(a, b) for a in buses for b in (a + 1, a + 10) if b in buses]
    lines = [candidate(*e, 3, x=rng.uniform(0.1, 0.6), cost=rng.randint(20, 60)) for e in ends]
    demand = {bus: rng.randint(10, 60) for bus in buses}
    store.load(make_grid(lines, demand, dict.fromkeys(buses[::13], 500)), "hard")
    store.refresh("hard", "gamma")
    watching = watcher("--solve")
    wait_for(psutil.Process(watching.process.pid).children)
    solvers = psutil.Process(watching.process.pid).children()
    assert not any("planned" in line for line in watching.stop())
    wait_for(lambda: not any(map(is_alive, solvers)))
    assert store.plan("hard") is None
    assert is_fresh(cypher, "hard")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_cron_comes_due_in_local_time():
    due = datetime.fromtimestamp(watch.cron("30 4 * * 1")())
    assert (due.isoweekday(), due.hour, due.minute) == (1, 4, 30)
    assert 0 <= (due - datetime.now()).days <= 7


@pytest.fixture
def due_after(monkeypatch):
    """``due_after(zone, expression, now)``, in seconds since the epoch."""
    with monkeypatch.context() as patch:

        def due(zone, expression, now):
            patch.setenv("TZ", zone)
            time.tzset()
            patch.setattr(watch, "time", SimpleNamespace(time=lambda: now + 0.1))
            return watch.cron(expression)()

        yield due
    time.tzset()


@pytest.mark.parametrize(
    ("zone", "expression", "times"),
    [
        (CET, "0 6 * * *", "03-28T06:00+01 03-29T06:00+02"),
        (CET, "0 6 * * *", "10-24T06:00+02 10-25T06:00+01"),
        (CET, "30 2 * * *", "03-28T02:30+01 03-29T03:00+02 03-30T02:30+02"),
        (CET, "30 2 * * *", "10-24T02:30+02 10-25T02:30+02 10-26T02:30+01"),
        (CET, "30 * * * *", "10-25T01:30+02 10-25T02:30+02 10-25T02:30+01 10-25T03:30+01"),
        (CET, "* * * * * *", "10-25T02:59:58+02 10-25T02:59:59+02 10-25T02:00+01"),
        ("Europe/Dublin", "0 6 1 1,7 *", "01-01T00:00+00 01-01T06:00+00 07-01T06:00+01"),
        ("<+0545>-5:45", "@daily", "06-01T00:00+05:45 06-02T00:00+05:45"),
    ],
)
def test_cron_follows_a_change_of_the_clocks(due_after, zone, expression, times):
    stamps = [datetime.fromisoformat(f"2026-{text}").timestamp() for text in times.split()]
    for now, due in pairwise(stamps):
        assert due_after(zone, expression, now) == due


@pytest.mark.parametrize(
    "zone",
    [
        "Europe/Dublin",  # its winter is the exception, not its summer
        "Africa/Casablanca",  # likewise, for Ramadan
        "America/New_York",
        "America/Santiago",  # at midnight
        "Australia/Lord_Howe",  # by half an hour
        "Antarctica/Troll",  # by two hours
    ],
)
def test_cron_agrees_with_watching_the_clock_through_both_changes(due_after, zone):
    def face(moment):
        return datetime.fromtimestamp(moment, ZoneInfo(zone)).replace(tzinfo=None)

    def watched(moments, hours):
        """The clock is read every quarter of an hour. A job is due at a quarter past."""
        latest = face(moments[0])
        for moment in moments:
            passed = [face(moment)] if hours == "*" else []
            while latest < face(moment):
                passed.append(latest := latest + timedelta(minutes=15))
            if any(at.minute == 15 and hours in ("*", at.hour) for at in passed):
                yield moment

    day, start = 86400, int(datetime.fromisoformat("2024-01-01T00:00Z").timestamp())
    days = range(start, start + 366 * day, day)
    changes = [at for at in days if face(at + day) - face(at) != timedelta(days=1)]
    assert len(changes) == 2
    for change, hours in product(changes, ["*", 0, 1, 2, 6, 23]):
        dues = list(watched(range(change - day, change + 3 * day, 900), hours))
        for now in range(change, change + day, 900):
            assert due_after(zone, f"15 {hours} * * *", now) == min(at for at in dues if at > now)


@pytest.mark.usefixtures("cypher")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--every", "soon"], "not a time"),
        (["--every", "0s"], "not a time"),
        (["--cron", "often"], "not a usable cron expression"),
        (["--cron", "0 0 31 2 *"], "not a usable cron expression"),
        (["--once", "--every", "1m"], "only one of"),
        (["--once", "--time-limit", 5], "needs --solve"),
        (["--once", "--grid", "absent"], "no grid named 'absent'"),
    ],
)
def test_bad_options(cli, arguments, message):
    assert message in cli("watch", *arguments, exit_code=2).stderr
