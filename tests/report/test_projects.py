"""A project is shown as one thing, with what it takes away."""

import lspc
from tests.projects.grids import HARBOUR
from tests.projects.test_cases import LOOP
from tests.report.looking import strokes


def test_a_project_in_the_table_on_the_map_and_in_the_money(opened):
    page = opened(lspc.check(lspc.read_grid(HARBOUR), LOOP, security="preventive"))
    assert "3 circuits in 3 corridors, in place of 1 line" in page.inner_text("h1")
    assert page.inner_text("tr.project").split() == [
        "ridge",
        "loop",
        "2030",
        "replaces",
        "north",
        "23,000,000",
    ]
    assert page.locator("tr.part").count() == 2
    assert "Replaced, or out of service" in page.text_content("#map .legend")
    assert "Costs by scenario" in page.locator(".panel h3").all_inner_texts()

    page.click("tr.project")
    said = page.inner_text("#choice")
    assert "part of ridge loop, which builds ridge west, ridge east and replaces north" in said
    assert (strokes(page, "chosen"), strokes(page, "taken")) == (2, 1)
