"""The report on paper, on a phone, by keyboard, and as a record that others can check."""

import re
from datetime import date

import pandas as pd
import pytest

import lspc
from tests.grids import GARVER, VALLEY, candidate, line, make_grid
from tests.report.looking import labels, overprinted, printed, strokes
from tests.report.reading import read, written
from tests.report.test_studies import STAGED

FAILING = {"id": ["3-5", "4-6"], "circuits": [1, 3]}


@pytest.fixture(scope="module")
def valley():
    return lspc.check(lspc.read_grid(VALLEY), STAGED, benefits=True)


def test_on_paper_nothing_overlaps_or_is_cut_off(opened, valley):
    grid = valley.grid
    more = grid.corridors.query("max_new > 0").head(1).loc[lambda row: row.index.repeat(90)]
    more = more.assign(id=[f"further {n}" for n in range(90)], existing=0)
    plan = lspc.check(grid.replace(corridors=pd.concat([grid.corridors, more])), STAGED)
    page, texts = opened({"plan": plan, "nothing": pd.DataFrame()}), []
    page.fill("#search", "lake")
    for width in 900, 1920:
        page.set_viewport_size({"width": width, "height": 900})
        sheets = printed(page)
        for sheet in sheets:
            words = sheet.extract_words(extra_attrs=["size", "fontname"])
            assert overprinted(words, 2) == []
            assert all(30 < w["x0"] < w["x1"] < sheet.width - 30 for w in words)
            assert min(word["size"] for word in words if word["upright"]) > 7
            last = max(words, key=lambda word: word["bottom"])
            assert not ("Bold" in last["fontname"] and last["size"] > 10), "a stranded heading"
        texts.append([sheet.extract_text() for sheet in sheets])
        [legend], [heading] = (sheets[0].search(words) for words in ("New circuits", "What the"))
        assert legend["bottom"] < heading["top"]
    assert texts[0] == texts[1]
    assert len(re.findall(r"further \d+ 0 of", " ".join(texts[0]))) == 90
    assert all("Big-M" in text for text in texts[0] if re.search(r"further \d+ 0 of", text))
    assert page.locator("#map .main-svg").first.bounding_box()["width"] > 1000


def test_nothing_stays_drawn_after_escape_or_clear(opened, windcoast):
    page = opened(lspc.check(windcoast.replace(security="preventive", shed_cost=1)))

    def drawn():
        return page.locator("#map .main-svg").first.locator("path[d]:not([d=''])").count()

    before = drawn()
    for row, mark, end in [
        ("#candidates tr[data-id='N-E']", "chosen", lambda: page.keyboard.press("Escape")),
        ("#outages tbody tr", "lost", lambda: page.click("#clear")),
    ]:
        page.locator(row).first.click()
        assert strokes(page, mark) == 1
        end()
        page.wait_for_selector("#map .tracehalo .js-line", state="detached")
        assert (drawn(), page.locator("#map .shapelayer path, #map .annotation").count()) == (
            before,
            0,
        )


def test_on_a_phone_the_labels_are_whole_and_apart(opened, windcoast):
    page = opened(lspc.solve(windcoast), width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    panes = page.locator(".scroll, .across")
    assert panes.evaluate_all("all => all.every(e => e.scrollWidth <= e.clientWidth)")
    for chart in page.locator(".js-plotly-plot").all():
        shown, box = labels(chart.locator("text")), chart.bounding_box()
        assert overprinted(shown, 2.5) == []
        assert all(box["x"] <= w["x0"] < w["x1"] <= box["x"] + box["width"] for w in shown)
    assert len(labels(page.locator("#map .tracenames text"))) >= 12


def test_the_keyboard_reaches_every_figure_and_each_table_can_be_saved(opened, valley):
    page, view = opened(valley), "map.layout.xaxis.range"
    left, right = page.evaluate(view)
    for key in "Tab", "ArrowRight", "+":
        page.keyboard.press(key)
    page.wait_for_function(f"{view}[0] > {left + (right - left) / 4}")

    page.focus("#build tr[tabindex='0']")
    page.keyboard.press("End")
    page.keyboard.press("Space")
    chosen = page.get_attribute("#build tr[aria-current=true]:focus", "data-id")
    saving = valley.benefits.set_index("id")["saving"][chosen]
    assert f"It saves {saving:,.0f}" in page.inner_text("#choice")
    order = page.locator("#map .scatterlayer .trace").evaluate_all(
        "all => all.map(e => e.__data__[0].trace).map(t => t.uid === 'chosen' ? t.uid : t.name)"
    )
    assert order.index("chosen") > max(order.index(f"Built in {year}") for year in (2030, 2035))

    lines = page.locator(".panel", has_text="Lines and links")
    lines.locator("summary").press("Enter")
    lines.locator("input").fill("plain–lake")
    lines.locator("tbody tr").first.press("Space")
    flow = valley.flows.set_index("id")["flow_mw"]["lake-plain"]
    assert f"Flow (MW) {flow:.4g}." in page.inner_text("#choice")

    for panel in page.locator(".panel:has(.plot, .listing)").all():
        assert panel.locator(".save").count() == 1
    with page.expect_download() as download:
        lines.locator(".save").press("Enter")
    saved = pd.read_csv(download.value.path(), index_col="Line")
    assert saved["Flow (MW)"]["lake-plain"] == pytest.approx(flow, abs=1e-3)


def test_one_value_either_order_and_a_bar_that_finds_its_line(opened):
    lines = [line("4054", "b", x=2.3195, id="=1+1"), line("b", "4038", x=2.319)]
    grid = make_grid([*lines, candidate("4054", "4038")], {"4038": 150}, {"4054": 200}, shed_cost=9)
    page = opened(lspc.check(grid.replace(points={"point": ["day", "night"]})))
    page.fill("#search", "4038-4054")
    page.click("#candidates tbody tr")
    assert set(re.findall(r"4\.6\d+", page.inner_text("main"))) == {"4.639"}

    congestion = page.locator(".panel", has_text="Corridors by hours at their limit")
    congestion.locator("tbody i").last.click()
    page.wait_for_selector("#map .annotation-text:text-is('b-4038')", state="attached")
    assert strokes(page, "chosen") == 1
    with page.expect_download() as download:
        congestion.locator(".save").click()
    assert pd.read_csv(download.value.path())["Corridor"].tolist() == ["'=1+1", "b-4038"]


def test_the_table_adds_up_to_the_headline(valley, tmp_path):
    text = written(valley, tmp_path).text
    steps = re.findall(r"Built in 20\d\d ([\d,]+) Weighted by ([\d.]+) ([\d,]+)", text)
    costs, weights, weighted = (
        [float(n.replace(",", "")) for n in own] for own in zip(*steps, strict=True)
    )
    assert costs == valley.build.groupby("stage")["cost"].sum().tolist()
    assert weighted == pytest.approx([c * w for c, w in zip(costs, weights, strict=True)], abs=1)
    assert sum(weighted) == pytest.approx(valley.investment_cost, abs=1)
    assert f"Investment in all {valley.investment_cost:,.0f}" in text
    assert "Discount rate 5% a year Lifetime 40 years" in text


def test_a_failing_plan_gets_one_account(tmp_path):
    plan = lspc.check(lspc.read_grid(GARVER), FAILING, security="preventive")
    report, worst = written(plan, tmp_path), plan.contingencies.iloc[0]
    assert report.data["outages"][0]["id"] == worst["outage"]
    assert (
        f"that of {worst['outage']}: it loads {worst['id']} to {worst['loading']:.0%}"
        in report.text
    )
    assert "given the outage" not in report.text
    assert "What to build" not in report.text
    assert plan.message.endswith(", one at a time")


def test_folders_bring_their_gap_and_benefits_and_stand_side_by_side(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("solve", VALLEY, "--out", "base", "--gap", 0.01)
    cli("check", VALLEY, "--plan", "base", "--benefits", "--out", "base")
    cli("solve", VALLEY, "--sigma", 0.1, "--out", "calm", "--gap", 0.01)
    fingerprint = re.search(r"Fingerprint +(\w+)", cli("info", VALLEY).stdout)[1]
    with monkeypatch.context() as patch:
        patch.delattr("lspc.results.appraisal.benefits_of")
        cli(
            "report",
            VALLEY,
            "--plan",
            "base",
            "--plan",
            "calm",
            "--title",
            "<Ours>",
            "--out",
            "r.html",
        )
    report = read(tmp_path / "r.html")
    assert report.text.startswith("<Ours> ·")
    assert f"{date.today()} · lspc " in report.text
    assert f"input {fingerprint}" in report.text
    assert "gap" in report.text.partition("Verified")[0]
    regrets = lspc.compare(["base", "calm"]).regrets["regret"]
    assert report.table("Regrets")["regret"].tolist() == pytest.approx(regrets.tolist())
    assert f"calm {regrets[2]:,.0f} 0" in report.text
    assert "is not shown" in cli("report", VALLEY, "--plan", "calm", "--out", "r.html").stderr
    assert read(tmp_path / "r.html").headline.startswith("The given plan")
