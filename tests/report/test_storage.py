"""Plants and storage in the report."""

import lspc
from tests.plants.oracle import FORELAND


def test_what_is_built_where_and_a_week_of_storage(opened):
    page = opened(lspc.solve(lspc.read_grid(FORELAND)))
    assert "1 circuit in 1 corridor and 7 units at 2 sites" in page.inner_text("h1")
    assert "battery at Town" in page.inner_text("#build")
    assert "All stores together give" in page.inner_text("body")
    page.click("#build tr[data-id=battery]")
    assert "It saves" in page.inner_text("#choice")
    page.wait_for_selector("#map .annotation-text:text-is('battery')", state="attached")
