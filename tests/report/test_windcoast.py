"""The example shows what docs/tutorial.md says that it does."""

import re
import shutil
from itertools import product

import networkx as nx
import pytest

import lspc
from tests.grids import EXAMPLES

RING = ["N-HOL", "W-EAS", "S-GUL", "N-E", "E-S", "S-W", "W-N"]


@pytest.fixture(scope="module")
def bounds(windcoast):
    return {
        method: lspc.compute_bounds(windcoast, method).corridors.set_index("id")
        for method in ("exact", "lspc", "gamma")
    }


def test_it_has_both_phases_and_a_mesh_where_exact_beats_them(bounds):
    exact, paper, gamma = (table["theta_bar"] for table in bounds.values())
    rule = bounds["lspc"]["rule"]
    assert rule[["MOOR-DUN", "FELL-ALD"]].tolist() == ["phase_1", "phase_2"]
    assert exact["MOOR-DUN"] == paper["MOOR-DUN"]
    assert exact["FELL-ALD"] < paper["FELL-ALD"] < gamma["FELL-ALD"]
    assert rule[rule == "gamma"].index.tolist() == RING
    assert (4 * exact[RING] < paper[RING]).all()


def test_the_ring_has_the_bounds_that_trying_every_plan_gives(windcoast, bounds):
    ring = bounds["exact"].loc[RING]
    worst = dict.fromkeys(RING, 0)
    existing = windcoast.to_networkx(candidates=False)
    for built in product([False, True], repeat=len(RING)):
        graph = existing.copy()
        graph.add_weighted_edges_from(ring[list(built)][["from_bus", "to_bus", "weight"]].values)
        for id, a, b in ring[["from_bus", "to_bus"]].itertuples():
            if nx.has_path(graph, a, b):
                worst[id] = max(worst[id], nx.shortest_path_length(graph, a, b, "weight"))
    assert ring["theta_bar"].to_dict() == pytest.approx(worst)


def test_its_plan_reaches_every_wind_farm(windcoast):
    plan = lspc.solve(windcoast)
    assert windcoast.notes == ()
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(372.6))
    assert (plan.dispatch.set_index("id")["mw"].filter(like="wind") > 0).sum() == 7


def test_the_tutorial_gives_the_figures_that_it_prints(windcoast, bounds, cli, tmp_path):
    tutorial = (EXAMPLES.parent / "docs/tutorial.md").read_text(encoding="utf-8")
    for id in ("ALD-EAS", "MOOR-DUN", "FELL-ALD", "N-E"):
        values = (f"{bounds[m]['theta_bar'][id]:g}" for m in ("gamma", "lspc", "exact"))
        assert re.search(rf"`{id}` .*" + re.escape(" | ".join(values)), tutorial)

    corridors = windcoast.corridors.query("id != 'W-EAS'").copy()
    corridors.loc[corridors["id"] == "S-GUL", ["capacity_mw", "cost"]] = 1000, 60
    edited = windcoast.replace(corridors=corridors)
    assert f"to {lspc.compute_bounds(edited).between('N', 'E').theta_bar:g}," in tutorial

    shutil.copytree(EXAMPLES / "windcoast", tmp_path, dirs_exist_ok=True)
    corridors.to_csv(tmp_path / "corridors.csv", index=False)
    explanation, plan = re.findall("```text\n(.*?)```", tutorial, re.S)
    assert (
        explanation == cli("bounds", EXAMPLES / "windcoast", "--pair", "N", "E", "--explain").stdout
    )
    assert cli("solve", tmp_path).stdout.startswith(plan)
