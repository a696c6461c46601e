"""Random edits, each made both to a stored grid and to a plain model of it."""

import random

import pytest

import lspc
from tests.grids import candidate, line
from tests.service.checks import computed_bounds, is_fresh, stored_bounds

EDITS_PER_SEED = 30
LINE = "MATCH (:Bus {grid: 'g'})-[r {id: $id}]->() "
CREATE = """
MATCH (a:Bus {grid: 'g', id: $row.from_bus}), (b:Bus {grid: 'g', id: $row.to_bus})
CREATE (a)-[r:$($kind) {id: $row.id, reactance_pu: $row.reactance_pu}]->(b)
SET r.capacity_mw = $row.capacity_mw, r.cost = $row.cost, r[$count] = 1
"""


class Editor:
    """Methods that start with ``command`` use the command line, and the others raw Cypher."""

    def __init__(self, seed, cli, cypher, folder):
        self.rng, self.cli, self.cypher, self.folder = random.Random(seed), cli, cypher, folder
        self.count = 0
        self.demand = {f"b{number}": 10 for number in range(8)}
        self.lines = {}
        for make in [line] * 4 + [candidate] * 7:
            self.new_line(make)

    def grid(self):
        buses = {"bus": list(self.demand), "demand_mw": list(self.demand.values())}
        return lspc.Grid(buses, None, list(self.lines.values()))

    def new_line(self, make, bus=None):
        a, b = self.rng.sample([other for other in self.demand if other != bus], 2)
        self.count += 1
        row = make(a, bus or b, x=self.reactance(), id=f"line {self.count}")
        self.lines[row["id"]] = row
        return row

    def new_bus(self):
        self.demand[bus := f"new {self.count}"] = 5
        return bus

    def reactance(self):
        return self.rng.randint(5, 90) / 100

    def pick(self, column):
        """A line with ``existing`` or with ``max_new`` circuits. There is always one to spare."""
        while len(rows := [row for row in self.lines.values() if row[column]]) < 2:
            self.raw_add(line if column == "existing" else candidate)
        return self.rng.choice(rows)

    def command(self, *arguments):
        self.cli("candidates", *arguments, "--grid", "g")

    def command_add(self):
        bus = self.new_bus() if self.rng.random() < 0.3 else None
        row = self.new_line(candidate, bus)
        self.command(
            *("add", "--id", row["id"], "--from", row["from_bus"], "--to", row["to_bus"]),
            *("--reactance-pu", row["reactance_pu"], "--capacity-mw", 100, "--cost", 10),
            *(["--new-bus", bus, 5] if bus else []),
        )

    def command_update(self):
        row = self.pick("max_new")
        row["reactance_pu"] = self.reactance()
        self.command("update", row["id"], "--reactance-pu", row["reactance_pu"])

    def command_remove(self):
        self.command("remove", self.lines.pop(self.pick("max_new")["id"])["id"])

    def command_sync(self):
        del self.lines[self.pick("max_new")["id"]]
        self.pick("max_new")["capacity_mw"] = self.rng.randint(20, 200)
        self.new_line(candidate)
        path = self.folder / "candidates.csv"
        self.grid().corridors.query("max_new > 0").to_csv(path, index=False)
        self.command("sync", path)

    def raw_add(self, make=None, bus=None):
        row = self.new_line(make or self.rng.choice([line, candidate]), bus)
        kind, count = ("EXISTING", "circuits") if row["existing"] else ("CANDIDATE", "max_new")
        self.cypher(CREATE, row=row, kind=kind, count=count)

    def raw_add_bus(self):
        self.cypher("CREATE (:Bus {grid: 'g', id: $id, demand_mw: 5})", id=(bus := self.new_bus()))
        self.raw_add(candidate, bus)

    def raw_update(self):
        row = self.pick(self.rng.choice(["existing", "max_new"]))
        choices = {"reactance_pu": self.reactance(), "tap": 1.1, "max_angle_deg": 9, "shift_deg": 3}
        key = self.rng.choice(list(choices))
        row[key] = choices[key]
        self.cypher(LINE + "SET r[$key] = $value", id=row["id"], key=key, value=row[key])

    def raw_delete(self):
        row = self.lines.pop(self.pick(self.rng.choice(["existing", "max_new"]))["id"])
        self.cypher(LINE + "DELETE r", id=row["id"])

    def raw_delete_bus(self):
        if not (added := list(self.demand)[8:]):
            return self.raw_add_bus()
        del self.demand[bus := self.rng.choice(added)]
        self.lines = {id: row for id, row in self.lines.items() if bus not in row.values()}
        return self.cypher("MATCH (b:Bus {grid: 'g', id: $id}) DETACH DELETE b", id=bus)

    def raw_forge(self):
        self.cypher(LINE + "SET r.theta_bar = 0, r.big_m = 0", id=self.pick("max_new")["id"])


@pytest.mark.parametrize("seed", [1, 2])
def test_stored_bounds_equal_those_from_scratch_after_each_edit(seed, store, cli, cypher, tmp_path):
    editor = Editor(seed, cli, cypher, tmp_path)
    store.load(editor.grid(), "g")
    store.between("g", "b0", "b7")
    kinds = [name for name in vars(Editor) if name.startswith(("command_", "raw_"))]
    edits = kinds * (EDITS_PER_SEED // len(kinds))
    editor.rng.shuffle(edits)
    assert len(edits) == EDITS_PER_SEED
    for step, edit in enumerate(edits):
        getattr(editor, edit)()
        if edit.startswith("raw"):
            store.refresh("g")
        grid = editor.grid()
        assert stored_bounds(cypher, "g") == computed_bounds(grid), (step, edit)
        assert is_fresh(cypher, "g")
        pair = lspc.Bounds(grid).between("b0", "b7")
        assert cypher("MATCH ()-[p:BOUND]->() RETURN p.theta_bar AS t") == [{"t": pair.theta_bar}]
