"""What fails in a RAW file, and what the rest may then carry, in each version."""

import pytest

import lspc
from tests.ingest.helpers import notes, write

pytest.importorskip("powerio")


class Raw:
    """Buses 1 to 3, with free power at the first and a load of 150 MW at the second."""

    def __init__(self, path, version):
        self.path, self.version, self.is_new = path, version, version > 33
        self.settings, self.lines, self.switches, self.transformers = [], [], [], []
        self.loads, self.groups = ["2,'1',1,1,1,150,0"], []

    def ratings(self, given):
        return ",".join(map(str, [*given, *[0] * 12][: 12 if self.is_new else 3]))

    def line(self, a, b, *ratings, circuit="1", r=0, x=0.1):
        name = "'n'," * self.is_new
        self.lines.append(f"{a},{b},'{circuit}',{r},{x},0,{name}{self.ratings(ratings)},0,0,0,0,1")

    def switch(self, a, b, *ratings, kind=2, status=1):
        self.switches.append(f"{a},{b},'1',0.0001,{self.ratings(ratings)},{status},1,1,{kind},'s'")

    def transformer(self, a, b, *ratings, third=0, x=0.1, status=1):
        winding = f"1,0,0,{self.ratings(ratings)}"
        self.transformers += [f"{a},{b},{third},'1',1,1,1,0,0,2,'T',{status}"]
        if third:
            self.transformers += [f"0,{x},100," * 3 + "1,0", *[winding] * 3]
        else:
            self.transformers += [f"0,{x},100", winding, "1,0"]

    def read(self):
        unit = "1,'1',0,0,0,0,1,0," + "0," * (self.version > 34) + "100,0,1,0,0,1,1,100,500,0"
        buses = [f"{bus},'B',230,1" for bus in (1, 2, 3)]
        sections = [self.settings] * self.is_new + [buses, self.loads, [], [unit], self.lines]
        sections += [self.switches] * self.is_new + [self.transformers, *[[]] * 5, self.groups]
        rows = [row for section in sections for row in (*section, "0")]
        return lspc.read_grid(
            write(self.path, "\n".join([f"0,100,{self.version}", "", "", *rows, "Q"]))
        )

    def shed_mw(self):
        return lspc.check(self.read().replace(shed_cost=1), security="preventive").objective


@pytest.fixture(params=[33, 35])
def raw(tmp_path, request):
    return Raw(tmp_path / "case.raw", request.param)


@pytest.fixture
def station(raw):
    """Any two lines carry the load if buses 2 and 3 stay one. If not, 50 MW are shed."""
    for circuit, bus in enumerate((2, 3, 3)):
        raw.line(1, bus, 100, circuit=circuit)
    return raw


@pytest.mark.parametrize(
    ("coupler", "shed_mw"),
    [
        ({"circuit": "@1", "r": 0.0001, "x": 0.001}, 0),
        ({"circuit": "*A", "x": 0.001}, 0),
        ({"x": 0.0001}, 0),
        ({"x": 0}, 0),
        ({"x": 0.0001, "r": 0.00001}, 50),
        ({"x": 0.0002}, 50),
    ],
)
def test_breakers_switches_and_ties_among_the_branches(station, coupler, shed_mw):
    station.line(3, 2, **coupler)
    assert station.shed_mw() == pytest.approx(shed_mw)
    assert ("never fail: 3-2" in notes(station.read())) == (not shed_mw)


def test_a_transformer_is_never_a_tie(station):
    station.transformer(3, 2, x=0.0001)
    assert station.shed_mw() == pytest.approx(50)


@pytest.mark.parametrize("raw", [35], indirect=True)
@pytest.mark.parametrize(("kind", "status"), [(1, 1), (2, 1), (3, 1), (2, 2)])
def test_a_closed_switching_device_of_any_kind_stays_closed(station, kind, status):
    station.switch(3, 2, kind=kind, status=status)
    assert station.shed_mw() == 0


@pytest.mark.parametrize("raw", [34, 35], indirect=True)
def test_a_switching_device_keeps_to_its_ratings(station):
    station.switch(3, 2, 110, 130, 110)
    assert station.shed_mw() == pytest.approx(20)


@pytest.mark.parametrize("raw", [34, 35], indirect=True)
@pytest.mark.parametrize(("threshold", "shed_mw"), [("5E-4", 0), ("0.0", 50)])
def test_the_file_says_what_impedance_is_zero(station, threshold, shed_mw):
    station.settings.append(f"GENERAL, THRSHZ={threshold}, PQBRAK=0.7")
    station.line(3, 2, x=0.0003)
    assert station.shed_mw() == pytest.approx(shed_mw)


@pytest.mark.parametrize("raw", [32, 33, 34, 35], indirect=True)
def test_a_filler_does_not_hide_a_rating(raw):
    raw.line(1, 2, 100, 130, 100)
    raw.transformer(1, 2, 100, 130, 9999)
    raw.line(1, 3, 100, 110, 120)
    assert raw.read().corridors["emergency_mw"].tolist() == [130, 120, 130]
    assert raw.shed_mw() == pytest.approx(20)


def test_three_windings_fail_as_one_unless_they_alone_reach_a_load(raw):
    raw.transformer(1, 2, 100, 130, 100, third=3)
    grid = raw.read()
    assert grid.corridors["emergency_mw"].tolist() == [130] * 3
    assert "may be called secure that is not: star 1-2-3 1" in notes(grid)
    raw.line(1, 2, 120)
    raw.line(1, 3, 500)
    grid = raw.read()
    assert grid.outages.to_numpy().tolist() == [
        ["star 1-2-3 1", f"{bus}-star 1-2-3 1"] for bus in "123"
    ]
    assert "one at a time" not in notes(grid)
    assert raw.shed_mw() == pytest.approx(30, abs=1e-3)


def test_only_a_tapped_line_of_several_sections_gets_a_warning(raw):
    raw.line(1, 3)
    raw.line(3, 2)
    raw.groups.append("1,2,'&1',1,3")
    assert "one at a time" not in notes(raw.read())
    raw.loads.append("3,'1',1,1,1,5,0")
    assert "multi-section line fail one at a time" in notes(raw.read())
