"""Several plans side by side: their costs, the projects that they share, and their regrets."""

import plotly.graph_objects as go

from lspc.planning import Comparison
from lspc.report.listings import Listing, listing
from lspc.report.panels import Panel, chart, label
from lspc.report.text import number, percent
from lspc.results.side_by_side import remarks, wide_projects, wide_regrets

_MOST_IN_A_COLUMN = 4
_HEADS = {
    "plan": "Plan",
    "case": "Made for",
    "fingerprint": "Input",
    "investment_cost": "Investment",
    "objective": "Total cost",
    "gap": "Gap",
}


def what_if_panels(found: Comparison) -> list[Panel]:
    plans, projects, are_many = found.plans, found.projects, len(found.plans) > _MOST_IN_A_COLUMN
    shown = plans.assign(gap=plans["gap"].map(percent, na_action="ignore").astype(object))
    shared = projects["project"][projects["shared"]].nunique()
    regrets = "What each plan would cost above the cheapest of them, if each case came true."
    return [
        Panel(
            "The plans",
            f"The rest of this report is about the first, {plans['plan'][0]}.",
            plans,
            _aligned(listing(shown[[*_HEADS]].rename(columns=_HEADS))),
            is_wide=True,
        ),
        Panel(
            "Regrets",
            " ".join([regrets, *remarks(found)]),
            found.regrets,
            _aligned(listing(wide_regrets(found, number))),
            is_wide=are_many,
        ),
        Panel(
            "Shared projects",
            f"All of them build {shared:,} of the {projects['project'].nunique():,} that any does. "
            "Those come first, each with its circuits or units.",
            projects,
            _aligned(listing(wide_projects(found, number))),
            is_wide=are_many,
        ),
    ]


def regret_chart(found: Comparison) -> go.Figure:
    """For a notebook. A plan that fails in a case has no bar there."""
    figure = chart(380).update_yaxes(title_text="Regret").update_xaxes(type="category")
    for plan, own in found.regrets.groupby("plan", sort=False):
        cases = [
            label(", ".join(filter(None, row))) for row in own[["case", "scenario"]].to_numpy()
        ]
        figure.add_bar(x=cases, y=own["regret"], name=label(str(plan)))
    return figure


def _aligned(text: Listing) -> Listing:
    """All but the first column as numbers are, though they are text."""
    for cells in (text.heads, *(row.cells for row in text.rows)):
        cells[1:] = [cell._replace(is_number=True) for cell in cells[1:]]
    return text
