"""The panels on prices and zones, and an outage of several lines."""

import pytest

import lspc
from tests.limits.grids import UPLANDS
from tests.report.looking import strokes


def test_prices_rents_and_zones_are_drawn_in_the_currency(opened):
    plan = lspc.check(lspc.read_grid(UPLANDS), {"id": ["pass"], "circuits": 1}, benefits=True)
    page = opened(plan)
    assert "investing 26,000,000 EUR" in page.inner_text("h1")

    def panel(title):
        return page.locator(".panel", has=page.get_by_role("heading", name=title, exact=True))

    def drawn(title, what):
        return (
            panel(title)
            .locator(".plot")
            .evaluate(f"plot => Array.from(plot._fullData.at(-1).{what})")
        )

    assert drawn("Prices", "marker.color") == pytest.approx(sorted(plan.buses["mean_price"]))
    assert "EUR per MWh" in panel("Prices").text_content()
    rent = plan.corridors["congestion_rent"]
    assert f"{rent.max():,.0f}" in panel("Corridors by congestion rent").inner_text()
    assert (
        f"With the plan: {rent.sum():,.0f} EUR"
        in panel("Corridors by congestion rent").inner_text()
    )
    own = plan.zone_benefits.query("id == 'pass'")["benefit"]
    assert f"{own.max() / 1e6:.3g}M" in panel("Benefits by zone").locator("td").all_inner_texts()


def test_each_line_of_a_named_outage_is_crossed_out(opened):
    outages = {"outage": "crossing", "corridor": ["gorge", "bank"]}
    page = opened(lspc.check(lspc.read_grid(UPLANDS).replace(outages=outages)))
    page.click("#outages tr:has(td:first-child:text-is('crossing'))")
    assert "Without crossing" in page.inner_text("#choice")
    assert strokes(page, "lost") == 2
