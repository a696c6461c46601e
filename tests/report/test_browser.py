"""The report as a planner uses it."""

import re

import numpy as np

import lspc
from tests.grids import VALLEY, candidate, line, make_grid

IMAGE = "<img src=x onerror=alert(1)>"
LIT = "#map .shapelayer path[style*='rgb(240, 228, 66)']"


def ids(page):
    return page.locator("#candidates tbody td:first-child").all_text_contents()


def centre(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def bus(page, name):
    return centre(page.locator("#map .textpoint text").get_by_text(name, exact=True))


def lit_buses(page, names):
    """The buses on the screen that each lit line joins."""
    page.wait_for_selector(LIT, state="attached")
    box = page.locator("#map").bounding_box()
    places = {name: bus(page, name) - [box["x"], box["y"]] for name in names}
    joined = []
    for curve in page.locator(LIT).get_attribute("d").split("M")[1:]:
        points = np.array(re.findall(r"[-\d.]+", curve), dtype=float).reshape(-1, 2)
        ends = points[[0, -1]]
        joined.append({n for n, at in places.items() if np.hypot(*(ends - at).T).min() < 5})
    return joined


def point_and_click(page, place):
    page.mouse.move(*place)
    page.wait_for_selector("#map .hovertext")
    page.mouse.click(*place)


def test_choosing_a_candidate_lights_its_path(opened, garver_plan):
    page = opened(garver_plan)
    assert page.inner_text("h1") == "Build 4 circuits in 2 corridors, investing 110"
    assert not page.evaluate("document.createElement('canvas').getContext('webgl')")
    assert page.locator(LIT).count() == 0

    page.click("#candidates tr[data-id='2-6']")
    assert lit_buses(page, "123456") == [{"2", "1"}, {"1", "6"}]
    assert "2 → 1 → 6: 0.4 + 0.476 = 0.876 rad" in page.inner_text("#choice")

    page.keyboard.press("Escape")
    page.wait_for_selector(LIT, state="detached")
    page.fill("#search", "4-5")
    point_and_click(page, (bus(page, "3") + bus(page, "6")) / 2)
    why = lspc.compute_bounds(garver_plan.grid).explain("3", "6")
    assert lit_buses(page, "123456") == [set(id.split("-")) for id in why.corridors]
    assert page.get_attribute("#candidates [aria-current=true]", "data-id") == "3-6"


def test_the_table_sorts_and_searches_and_the_map_pans_and_zooms(opened, windcoast):
    bounds = lspc.compute_bounds(windcoast)
    page = opened(bounds)
    assert ids(page) == bounds.corridors["id"].tolist()
    bound = bounds.corridors.set_index("id")["theta_bar"]
    page.click("th[data-key=bound]")
    assert bound[ids(page)].is_monotonic_increasing
    page.click("th[data-key=bound]")
    assert bound[ids(page)].is_monotonic_decreasing
    page.fill("#search", "outer BANK")
    assert ids(page) == ["N-E", "E-S"]
    assert page.inner_text("#count") == "2 of 17"

    view = "document.getElementById('map').layout.xaxis.range"
    left, right = page.evaluate(view)
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(400, 300, steps=3)
    page.mouse.up()
    page.wait_for_function(f"{view}[0] < {left - 0.05}")
    page.mouse.wheel(0, -200)
    page.wait_for_function(f"{view}[1] - {view}[0] < {0.95 * (right - left)}")


def test_users_text_stays_text(opened):
    tag, link = "</script><!--<script>", '<a href="x">$a$ &amp;</a>'
    lines = [line(IMAGE, tag), candidate(tag, link, id="__proto__"), candidate(IMAGE, link, cost=5)]
    grid = make_grid(lines, {link: 50}, {IMAGE: 60}, name=IMAGE, notes=(IMAGE,))
    page = opened(lspc.solve(grid))

    assert page.locator("img, a[href], #map a, #chart a").count() == 0
    assert page.title().startswith(IMAGE)
    assert ids(page) == ["__proto__", f"{IMAGE}-{link}"]
    assert f"{IMAGE}-{link}" in page.inner_text("#build")
    assert page.inner_text("#notes td + td") == IMAGE
    assert {IMAGE, tag, link} < set(page.locator("#map .textpoint text").all_text_contents())

    page.mouse.move(*centre(page.locator("#map .points .point[style*='rgb(159, 224, 198)']")))
    assert page.text_content("#map .hovertext").startswith(IMAGE)
    page.locator("#candidates tbody tr").first.click()
    assert f"{tag} → {IMAGE} → {link}" in page.inner_text("#choice")
    assert page.locator("img, a[href], #map a, #chart a").count() == 0


def test_a_large_grid_is_few_elements_and_zooms_to_the_chosen_path(opened):
    side = 35
    name = {(x, y): f"{x}.{y}" for x in range(side) for y in range(side)} | {(0, 0): IMAGE}
    lines = [
        line(name[x, y], name[other], max_new=int(y < 5))
        for x, y in name
        for other in ((x + 1, y), (x, y + 1))
        if other in name
    ]
    page = opened(make_grid(lines))
    offered = sum(row["max_new"] for row in lines)
    assert page.locator("#map path").count() < offered + 50
    assert len(ids(page)) < offered
    page.click("#more")
    assert len(ids(page)) == offered

    page.locator("#candidates tbody tr").first.click()
    page.wait_for_selector(LIT, state="attached")
    assert set(page.locator("#map .annotation-text").all_text_contents()) == {IMAGE, "1.0"}
    box = page.locator(LIT).bounding_box()
    assert max(box["width"], box["height"]) > 150


def test_a_candidate_with_no_finite_bound_lights_nothing(opened):
    page = opened(make_grid([line("a", "b", capacity=np.nan, shift_deg=5, max_new=1)] * 2))
    page.locator("#candidates tbody tr").first.click()
    assert "No finite bound holds" in page.inner_text("#choice")
    page.wait_for_selector("#map .tracechosen path", state="attached")
    assert page.locator(LIT).count() == 0


def test_without_candidates_the_map_has_the_page_to_itself(opened):
    page = opened(make_grid([line("a", "b")]))
    assert not page.locator("#candidates").is_visible()
    assert page.locator("#map").bounding_box()["width"] > 1200


def test_choosing_an_outage_recolours_the_map_until_it_is_cleared(opened):
    ring = [line("a", "b"), line("b", "c", capacity=120), line("a", "c", capacity=80, max_new=1)]
    page = opened(lspc.check(make_grid(ring, {"c": 96}, {"a": 200}, security="preventive")))

    def drawn(colour):
        return page.locator(f"#map .scatterlayer .js-line[style*='{colour}']").count()

    orange, red = "rgb(230, 159, 0)", "rgb(165, 28, 0)"
    page.click("#outages tr:has(td:first-child:text-is('a-c'))")
    assert lit_buses(page, "abc") == [{"a", "b"}]
    assert "a-b goes from 32% to 96%" in page.inner_text("#choice")
    assert {"Lost: a-c", "×"} < set(page.locator("#map .annotation-text").all_text_contents())
    assert (drawn(orange), drawn(red)) == (1, 1)

    page.click("#candidates tr[data-id='a-c']")
    page.wait_for_selector("#map .annotation-text:text('Lost')", state="detached")
    assert lit_buses(page, "abc") == [{"a", "b"}, {"b", "c"}]
    assert (drawn(orange), drawn(red)) == (0, 0)


def test_every_chart_of_a_study_is_drawn_and_its_text_stays_text(opened):
    valley = lspc.read_grid(VALLEY)
    renamed = {"ridge-mill": IMAGE, "2030": IMAGE, "winter evening": IMAGE}
    names = ("corridors", "stages", "points", "demand", "availability")
    valley = valley.replace(**{name: getattr(valley, name).replace(renamed) for name in names})
    plan = lspc.check(valley, {"id": [IMAGE], "circuits": [1]}, security="preventive")
    page = opened(plan)
    assert page.locator(".plot").count() == page.locator(".plot.js-plotly-plot").count() >= 8
    assert IMAGE in page.locator(".listing td").all_inner_texts()
    page.locator(".listing tr[data-line]", has_text=IMAGE).first.click()
    page.wait_for_selector("#map .annotation-text", state="attached")
    assert page.text_content("#map .annotation-text") == IMAGE
    assert f"Built in {IMAGE}" in page.locator("#map .legendtext").all_text_contents()
    page.locator("#outages tbody tr", has_text=IMAGE).first.click()
    page.wait_for_selector("#map .annotation-text", state="attached")
    assert page.locator("img, a[href], .plot a, #map a").count() == 0
