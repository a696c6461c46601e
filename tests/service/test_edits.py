import json

import pandas as pd
import pytest

import lspc
from lspc import InputError
from tests.grids import EXAMPLES, GARVER, candidate
from tests.service.checks import computed_bounds, everything, is_fresh, stored_bounds

pytestmark = pytest.mark.usefixtures("garver")

HEADER = "id,from_bus,to_bus,existing,max_new,reactance_pu,capacity_mw,cost\n"
ONE = ["--from", "6", "--to", "7", "--reactance-pu", 0.5, "--capacity-mw", 80, "--cost", 9]


@pytest.fixture
def edit(cli):
    return lambda *arguments, **options: cli("candidates", *arguments, "--grid", "g", **options)


@pytest.fixture
def table(tmp_path):
    def written(*rows):
        path = tmp_path / "candidates.csv"
        path.write_text(HEADER + "\n".join(rows) + "\n")
        return path

    return written


def test_add_a_candidate_to_a_new_bus(edit, store, cypher):
    said = edit("add", *ONE, "--new-bus", 7, 25).stdout
    assert "Bus '7' added\nCANDIDATE '6-7' added" in said
    assert is_fresh(cypher, "g")
    assert stored_bounds(cypher, "g")["6-7"][:2] == [pytest.approx(0.4), 0]
    assert cypher("MATCH (b:Bus:Candidate {id: '7'}) RETURN b.demand_mw AS mw") == [{"mw": 25}]
    assert store.grid("g").corridors["id"].iloc[-1] == "6-7"


def test_add_a_file_that_names_new_buses(edit, table, store, cypher):
    done = edit("add", table(",1,2,0,1,0.2,50,5", ",1,2,0,1,0.2,50,5", "x,6,N,0,2,0.1,,5"))
    assert "new buses, given no demand" in done.stderr
    assert is_fresh(cypher, "g")
    grid = store.grid("g")
    assert grid.corridors["id"].tolist()[-3:] == ["1-2#2", "1-2#3", "x"]
    assert stored_bounds(cypher, "g") == computed_bounds(grid)


def test_add_from_python(store):
    buses = pd.DataFrame({"bus": ["N"], "demand_mw": [3], "name": ["North"]})
    row = {"from_bus": 1, "to_bus": "N", "reactance_pu": 0.1, "capacity_mw": 10, "cost": 1}
    change = store.add_candidates("g", [row], buses=buses)
    assert str(change) == "revision 2: Bus 'N' added; CANDIDATE '1-N' added; 1 bound moved"
    assert store.grid("g").buses["name"].iloc[-1] == "North"


def test_update_says_which_bounds_moved(edit, cypher):
    before = stored_bounds(cypher, "g")
    told = json.loads(edit("update", "2-6", "--reactance-pu", 2, "--json").stdout)
    after = stored_bounds(cypher, "g")
    assert told["changed"] == ["CANDIDATE '2-6': reactance_pu 0.3 -> 2"]
    assert {row["id"]: [row["old_big_m"], row["big_m"]] for row in told["moved"]} == {
        id: [before[id][1], after[id][1]] for id in after if before[id][:2] != after[id][:2]
    }
    assert "Nothing to change" in edit("update", "2-6", "--reactance-pu", 2).stdout
    assert "capacity_mw 100 -> none" in edit("update", "2-6", "--unset", "capacity_mw").stdout


def test_existing_lines_outlive_the_candidates_beside_them(edit, store, garver):
    edit("update", "1-2", "--reactance-pu", 0.01)
    edit("remove", "1-2", "1-4")
    old, new = (
        g.corridors.query("existing > 0").set_index("id") for g in (garver, store.grid("g"))
    )
    columns = ["existing", "reactance_pu", "capacity_mw"]
    assert new[columns].equals(old[columns])
    assert new["max_new"][["1-2", "1-4", "1-5"]].tolist() == [0, 0, 5]


def test_remove_a_new_bus(edit, store, garver):
    edit("add", *ONE, "--new-bus", 7, 25)
    assert "bus '7' has demand, but no line" in edit("remove", "6-7").stderr
    edit("add", *ONE)
    assert "CANDIDATE '6-7' deleted" in edit("remove", "--bus", 7).stdout
    assert store.grid("g") == garver


def test_sync_adds_changes_and_removes_and_can_be_repeated(edit, table, store, cypher):
    path = table("2-6,2,6,0,5,0.3,100,31", ",4,6,0,5,0.3,100,30", ",4,6,0,1,0.1,50,9")
    changed = json.loads(edit("sync", path, "--json").stdout)["changed"]
    assert changed[:2] == ["CANDIDATE '2-6': cost 30 -> 31", "CANDIDATE '4-6#2' added"]
    assert len(changed) == 2 + 13
    assert stored_bounds(cypher, "g") == computed_bounds(store.grid("g"))
    assert store.grid("g").info()["existing_circuits"] == 6
    assert "Nothing to change" in edit("sync", path).stdout


def test_sync_takes_a_whole_table_of_corridors(edit, store, garver):
    same = edit("sync", GARVER / "corridors.csv")
    assert "Nothing to change" in same.stdout
    assert same.stderr == ""
    edit("remove", "1-2", "2-6")
    edit("sync", GARVER / "corridors.csv")
    synced, loaded = (g.corridors.set_index("id").sort_index() for g in (store.grid("g"), garver))
    assert synced.equals(loaded)


def test_sync_a_workbook_with_a_new_bus_and_then_an_empty_table(edit, table, store, tmp_path):
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        pd.DataFrame([candidate("6", "N")]).to_excel(book, sheet_name="candidates", index=False)
        pd.DataFrame({"bus": ["N"], "demand_mw": [8]}).to_excel(
            book, sheet_name="buses", index=False
        )
    edit("sync", tmp_path / "study.xlsx")
    assert store.bounds("g").corridors["id"].tolist() == ["6-N"]
    assert store.grid("g").buses["demand_mw"].iloc[-1] == 8
    edit("sync", table())
    assert store.bounds("g").corridors.empty


def test_a_dry_run_tells_the_same_and_stores_nothing(edit, table, cypher):
    arguments = "sync", table("x,6,N,0,1,0.1,10,5"), "--json"
    before = everything(cypher)
    dry = json.loads(edit(*arguments, "--dry-run").stdout)
    assert everything(cypher) == before
    assert json.loads(edit(*arguments).stdout) == dry | {"dry_run": False}


def test_a_refused_edit_names_its_cause_and_stores_nothing(edit, table, cypher):
    good, before = "new,1,N,0,1,0.1,10,5", everything(cypher)
    for arguments, message in [
        (lambda: ("add", table(good, "y,1,2,0,1,high,10,5")), "line 3, column reactance_pu"),
        (lambda: ("add", table(good, "2-6,2,6,0,1,1,10,5")), "'2-6' is already a candidate"),
        (lambda: ("add", table(good, good)), "'new' is used more than once"),
        (lambda: ("add", table("y,1,2,1,1,0.1,10,5")), "line 2, column existing"),
        (lambda: ("add", *ONE), "'7' is not"),
        (lambda: ("add", *ONE, "--new-bus", 7, 0, "--new-bus", 1, 0), "'1' is used more than once"),
        (lambda: ("add", "--from", 1), "give either FILE"),
        (lambda: ("add", "absent.csv"), "absent.csv"),
        (lambda: ("update", "2-6", "--capacity-mw", -1), "id '2-6', column capacity_mw"),
        (lambda: ("update", "2-6", "--cost", "nan"), "id '2-6', column cost"),
        (lambda: ("update", "2-6", "--max-new", 10**30), "max_new"),
        (lambda: ("update", "9-9", "--cost", 1), "'9-9' is not one of the candidates"),
        (lambda: ("remove", "2-6", "9-9"), "'9-9' is not one of the candidates"),
        (lambda: ("remove", "2-6", "--bus", 1), "bus '1' is not new"),
        (lambda: ("remove", "--bus", 6), "Generator"),
        (lambda: ("sync", table(good, "y,1,3,1,0,0.1,10,5")), "does not match a stored line"),
    ]:
        assert message in edit(*arguments(), exit_code=2).stderr
        assert everything(cypher) == before


def test_python_arguments_are_checked(store):
    with pytest.raises(InputError, match="one or more of max_new"):
        store.update_candidate("g", "2-6", theta_bar=0)
    with pytest.raises(InputError, match="column cost: is not a number"):
        store.update_candidate("g", "2-6", cost="1")
    with pytest.raises(InputError, match="no grid named 'h'"):
        store.add_candidates("h", [candidate("1", "2")])


@pytest.mark.parametrize("mend", [("update", "2-6", "--reactance-pu", 1), ("remove", "2-6")])
def test_an_edit_can_mend_an_invalid_grid(edit, cli, cypher, mend):
    cypher("MATCH ()-[c:CANDIDATE {id: '2-6'}]->() SET c.reactance_pu = 'x'")
    cli("bounds", "--grid", "g", exit_code=2)
    assert "valid again" in edit(*mend).stdout
    assert is_fresh(cypher, "g")


@pytest.mark.parametrize("case", ["garver6", "valley"])
@pytest.mark.parametrize("out", ["g.xlsx", "tables"])
def test_an_export_can_be_synced(store, cli, tmp_path, case, out):
    store.refresh(store.load(lspc.read_grid(EXAMPLES / case), "h"))
    cli("export", "--grid", "h", "--out", tmp_path / out)
    store.remove_candidates("h", store.grid("h").corridors["id"].iloc[-1])
    cli("candidates", "sync", tmp_path / out, "--grid", "h")
    assert store.grid("h") == lspc.read_grid(EXAMPLES / case)


def test_a_file_is_read_with_the_user_s_headers_and_a_second_time_with_a_warning(
    store, cli, garver, tmp_path
):
    (path := tmp_path / "more.csv").write_text("Von;Nach;X;Rating;Cost\n1;6;0,25;120;1.250\n")
    flags = "--grid", "g", "--column", "Von=from_bus", "--column", "Nach=to_bus", "--decimal", ","
    assert "twice" not in cli("candidates", "add", path, *flags).stderr
    assert store.grid("g").corridors[["id", "cost"]].iloc[-1].tolist() == ["1-6#2", 1250]
    assert "(1-6#2), so each is now offered twice" in cli("candidates", "add", path, *flags).stderr


def test_a_table_of_candidates_has_the_spellings_of_a_file(store, garver):
    store.add_candidates(
        "g",
        [{"From": 6, "To": 7, "X": 0.2, "Rating": 90, "Cost": 5}],
        buses={"Node": [7], "Load": [1]},
    )
    added = store.grid("g").corridors.iloc[-1]
    assert added[["id", "max_new", "capacity_mw"]].tolist() == ["6-7", 1, 90]
