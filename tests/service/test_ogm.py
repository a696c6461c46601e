import numpy as np
import pytest

import lspc
from lspc import InputError
from tests.grids import candidate, line, make_grid
from tests.service.checks import everything, is_fresh

py2neo = pytest.importorskip("py2neo")
ogm = pytest.importorskip("lspc.service.ogm")
Repository = pytest.importorskip("py2neo.ogm").Repository

GRID = make_grid(
    [
        line("a", "b", x=0.1, id="old 1"),
        line("a", "b", x=0.2, id="old 2"),
        candidate("a", "b", x=0.3, id="new 1"),
        candidate("a", "b", x=0.4, id="new 2"),
        candidate("c", "b", x=0.5, id="tie"),
    ]
)


@pytest.fixture
def repository(server, store):
    for name in ("g", "twin"):
        store.load(GRID, name)
        store.refresh(name)
    graph = py2neo.Graph(server.uri, auth=server.auth)
    yield Repository.wrap(graph)
    graph.service.connector.close()


def bus(repository, id):
    return ogm.Bus.match(repository).where(grid="g", id=id).first()


def test_lspc_works_from_an_open_graph(repository):
    with lspc.connect(repository.graph) as store:
        assert store.bounds("g").grid == GRID
    assert repository.graph.evaluate("RETURN 1") == 1


def test_each_parallel_circuit_shows_and_saving_a_bus_loses_none(repository, store, cypher):
    a = bus(repository, "a")
    assert [(type(c).__name__, c.id, c.reactance_pu) for c in a.corridors] == [
        ("Existing", "old 1", 0.1),
        ("Existing", "old 2", 0.2),
        ("Candidate", "new 1", 0.3),
        ("Candidate", "new 2", 0.4),
    ]
    before = everything(cypher)
    repository.save(a, *a.corridors)
    assert everything(cypher) == before
    cypher("MATCH (b:Bus {grid: 'g', id: 'a'}) SET b.name = 'set meanwhile'")
    a.demand_mw = 7
    repository.save(a)
    buses = GRID.buses.assign(demand_mw=[7, 0, 0], name=["set meanwhile", "", ""])
    assert store.grid("g") == GRID.replace(buses=buses)
    assert store.grid("twin") == GRID


def test_one_of_two_parallel_circuits_is_changed_or_deleted(repository, store):
    first, second, _ = ogm.Candidate.match(repository, "g")
    second.cost = 99
    repository.save(second)
    repository.delete(first)
    kept = GRID.corridors.assign(cost=[10, 10, 10, 99, 10]).drop(2)
    assert store.grid("g") == GRID.replace(corridors=kept)
    assert store.grid("twin") == GRID
    first.cost = 1
    with pytest.raises(InputError, match="is gone"):
        repository.save(first)


def test_a_new_bus_and_candidate_get_a_bound(repository, cypher):
    new = ogm.Bus(grid="g", id="d", demand_mw=0)
    inputs = {"max_new": 1, "reactance_pu": 0.7, "capacity_mw": 100, "cost": 1}
    tie = ogm.Candidate("g", "to d", "c", "d", **inputs)
    with pytest.raises(InputError, match="until it is saved"):
        tie.bound()
    repository.save(new, tie)
    assert not is_fresh(cypher, "g")
    assert tie.bound()["theta_bar"] == pytest.approx(0.7)
    assert [corridor.id for corridor in new.corridors] == ["to d"]
    with pytest.raises(InputError, match="its id is in use"):
        repository.save(ogm.Candidate("g", "tie", "a", "d", **inputs))
    with pytest.raises(AttributeError, match="theta_bar"):
        tie.theta_bar = 0


def test_numpy_numbers_and_whole_number_ids_are_taken_as_meant(repository, store):
    repository.save(ogm.Bus(grid="g", id=np.int64(7), demand_mw=np.float32(2), kv=np.nan))
    inputs = {"max_new": np.int64(1), "reactance_pu": np.float64(0.7), "cost": np.int32(1)}
    tie = ogm.Candidate("g", 8, "c", 7, capacity_mw=100, tap=np.float64("nan"), **inputs)
    repository.save(tie)
    assert tie.bound()["theta_bar"] == pytest.approx(0.7)
    assert bus(repository, 7).demand_mw == 2
    assert [found.id for found in ogm.Corridor.match(repository, "g", bus=7)] == ["8"]
    assert store.grid("g").corridors["to_bus"].iloc[-1] == "7"
