import pytest

from lspc.planning.search import models, strategy

#: Thresholds that send a tiny grid down each of the roads that real grids take.
ROADS = {
    "hull": {},
    "lazy lines": {"MANY_LINES": 0, "MOST_FACTORS": 0},
    "heuristics": {"FEW_CANDIDATES": 0},
    "large, by angles": {"MANY_LINES": -1, "BUSES_PER_INJECTION": 1000},
    "large, by shift factors": {"MANY_LINES": -1, "BUSES_PER_INJECTION": 0},
}


@pytest.fixture(params=ROADS)
def road(request, monkeypatch):
    for name, value in ROADS[request.param].items():
        [home] = [m for m in (strategy, models) if name in vars(m)]
        monkeypatch.setattr(home, name, value)
