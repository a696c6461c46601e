"""Programs written against a release keep working, and what it stored opens whole."""

import json
from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import pytest

import lspc
from lspc.store.kinds import GRID, KINDS, STUDY
from tests.releases.record import surface
from tests.service.checks import computed_bounds, is_fresh, stored_bounds

RECORDS = sorted(Path(__file__).parent.glob("*.json"))
WITH_A_STUDY = [path for path in RECORDS if "study" in json.loads(path.read_text())]


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def restore(cypher, release):
    def typed(properties):
        times = [key for key in properties if key == "at" or key.endswith("_at")]
        return properties | {key: datetime.fromisoformat(properties[key]) for key in times}

    cypher(
        "UNWIND $nodes AS node CREATE (n:$(node[1])) SET n = node[2], n.restoring = node[0]",
        nodes=[[key, labels, typed(properties)] for key, labels, properties in release["nodes"]],
    )
    cypher(
        "UNWIND $rows AS row MATCH (a {restoring: row[0]}), (b {restoring: row[2]}) "
        "CREATE (a)-[r:$(row[1])]->(b) SET r = row[3]",
        rows=release["relationships"],
    )
    cypher("MATCH (n) REMOVE n.restoring")


def is_within(old, new):
    """Whether some JSON is the same as it was, but for further keys."""
    if isinstance(old, dict):
        return all(key in new and is_within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new or (old != old and new != new)


def test_every_name_argument_flag_and_key_remains():
    released = {line for path in RECORDS for line in json.loads(path.read_text())["surface"]}
    assert released - set(surface()) == set()


def test_its_store_and_its_export_open_whole(release, store, cypher, tmp_path):
    restore(cypher, release)
    for name, text in release["export"].items():
        (tmp_path / name).write_text(text)
    exported, history = lspc.read_grid(tmp_path), store.query("history", grid="old")
    for _ in ("as it was left", "after a refresh"):
        assert is_fresh(cypher, "old")
        assert store.grid("old") == exported
        assert is_within(release["plan"], store.plan("old").to_dict())
        assert stored_bounds(cypher, "old") == computed_bounds(exported)
        assert cypher("MATCH ({grid: 'old'})-[p:BOUND]->() RETURN p.theta_bar AS t") == [
            {"t": release["theta_bar"]}
        ]
        assert not store.refresh("old")
    assert store.query("history", grid="old").equals(history)
    assert store.query("plan", grid="old")["matches_grid"].all()
    assert cypher(
        "MATCH (g:Grid {name: 'old'}), (u {owner: 'us'}) RETURN g.format_version AS v"
    ) == [{"v": 1}]
    assert store.solve("old").objective == pytest.approx(release["plan"]["objective"])


@pytest.mark.parametrize("release", WITH_A_STUDY, indirect=True, ids=lambda path: path.stem)
def test_its_secure_study_opens_whole(release, store, cypher, tmp_path):
    def is_fresh_to_both():
        [by_its_own_query] = cypher(release["fresh"], grid="study")
        return is_fresh(cypher, "study"), by_its_own_query["fresh"]

    restore(cypher, release)
    study = release["study"]
    for name, text in study["export"].items():
        (tmp_path / name).write_text(text)
    exported, history = lspc.read_grid(tmp_path), store.query("history", grid="study")
    assert (exported.security, len(exported.points), len(exported.stages)) == ("preventive", 12, 2)
    for _ in ("as it was left", "after a refresh"):
        assert is_fresh_to_both() == (True, True)
        assert store.grid("study") == exported
        assert is_within(study["plan"], store.plan("study").to_dict())
        assert store.query("plan", grid="study")["matches_grid"].all()
        assert stored_bounds(cypher, "study") == computed_bounds(exported)
        assert is_within(study["pair"], asdict(store.between("study", "ridge", "lake")))
        assert not store.refresh("study")
    assert store.query("history", grid="study").equals(history)
    assert cypher("MATCH (g:Grid {name: 'study'}) RETURN g.format_version AS v") == [{"v": 2}]
    checked = lspc.check(exported, study["plan"]["build"])
    assert checked.objective == pytest.approx(study["plan"]["objective"])
    assert len(store.query("congested", grid="study"))
    assert store.compare("study:1").regrets["objective"][0] == pytest.approx(checked.objective)
    cypher("MATCH (b:Bus {grid: 'study', id: 'mill'}) REMOVE b.group")
    assert is_fresh_to_both() == (False, False)
    assert store.compare("1", grid="study").plans["case"].tolist() == [None]


@pytest.mark.parametrize("release", WITH_A_STUDY, indirect=True, ids=lambda path: path.stem)
def test_what_it_did_not_know_makes_its_grids_stale(release, cypher):
    restore(cypher, release)
    for kind in STUDY:
        cypher("CREATE (:Lspc:$($label) {grid: 'study', id: 'further'})", label=kind.name)
        assert not is_fresh(cypher, "study"), kind.name
        cypher("MATCH (n {id: 'further'}) DELETE n")
    for kind in (GRID, *KINDS):
        pattern = "(e:$($label))" if kind.is_node else "(a)-[e:$($label)]->()"
        owner = "coalesce(e.grid, e.name)" if kind.is_node else "a.grid"
        for key in (*kind.inputs, *kind.texts, *kind.series):
            if cypher(
                f"MATCH {pattern} WHERE {owner} = 'study' AND e[$key] IS NULL "
                "WITH e LIMIT 1 SET e[$key] = $value RETURN 1",
                label=kind.name,
                key=key,
                value="further" if key in kind.texts else 12345.0,
            ):
                assert not is_fresh(cypher, "study"), (kind.name, key)
                cypher(
                    f"MATCH {pattern} WHERE e[$key] IN ['further', 12345.0] REMOVE e[$key]",
                    label=kind.name,
                    key=key,
                )
    assert is_fresh(cypher, "study")
