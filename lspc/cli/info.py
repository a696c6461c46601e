"""``lspc info``: what was understood of a grid."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import json_option
from lspc.cli.output import print_facts, print_json, print_table, show
from lspc.cli.source import Source, source_options
from lspc.errors import listed
from lspc.schema import SERIES

if TYPE_CHECKING:
    from lspc.grid import Grid


@click.command()
@source_options
@json_option
def info(source: Source, as_json: bool) -> None:
    """Show what was understood of a grid, and what looks wrong."""
    from lspc.ingest import review

    grid = source.read(warn=False)
    suspicious = review(grid)
    facts = _facts(grid)
    notes = [note for note in grid.notes if note not in suspicious]
    if as_json:
        print_json(facts | {"notes": notes, "suspicious": suspicious})
        return
    labelled = (
        _labelled(facts) | _of_weights(facts) | (_of_points(facts) if len(grid.points) else {})
    )
    labelled |= _of_projects(facts)
    print_facts(labelled | (_of_outages(facts) if grid.has_outages else {}))
    if len(grid.stages):
        click.echo()
        print_table(facts["stages"].dropna(axis=1, how="all"))
    for title, sentences in (("Assumed or left out", notes), ("Suspicious", suspicious)):
        if sentences:
            click.echo("\n".join([f"\n{title}", *(f"- {show(text)}" for text in sentences)]))


def _facts(grid: Grid) -> dict[str, Any]:
    import numpy as np

    from lspc.grid import Network
    from lspc.grid.digest import fingerprint_of
    from lspc.grid.intake.points import why_hours
    from lspc.grid.outages import Outages
    from lspc.grid.periods import Periods
    from lspc.grid.rules import rules_of
    from lspc.grid.stages import cost_taken_as, weighted_stages
    from lspc.grid.unused import replaced_by_series

    network, periods, stages = Network(grid), Periods(grid), weighted_stages(grid)
    projects = network.projects
    running = stages["operation_weight"].sum()
    series = [name for name in SERIES if SERIES[name].since == 2 or len(getattr(grid, name))]
    facts = grid.info() | {
        "fingerprint": fingerprint_of(grid),
        "island_sizes": sorted(np.bincount(network.island).tolist(), reverse=True),
        "new_bus_ids": network.bus_ids[network.is_new].tolist(),
        "unrated_corridors": int(np.isinf(network.capacity).sum()),
        "min_generation_mw": float((grid.generators["min_mw"] * grid.generators["existing"]).sum()),
        "cost_of_all_candidates": float(
            projects.circuit_cost @ projects.max_new + projects.cost.sum()
        ),
        "base_mva": grid.base_mva,
        "sigma": grid.sigma,
        "shed_cost": grid.shed_cost,
        "peak_demand_mw": periods.most_demand(),
        "series": {name: getattr(grid, name).shape[1] - 1 for name in series},
        "interfaces": network.interfaces.names,
        "named_outages": list(network.named),
        "stages": stages[: len(grid.stages)],
        "replaced_by_series": {
            n: ids for n, ids in replaced_by_series(grid).items() if n in series
        },
        "hours_from": why_hours(grid.points)
        if len(grid.points)
        else "as there is no table of points",
        "cost_taken_as": cost_taken_as(grid),
        "break_even_share": stages["investment_weight"].iloc[0] / running if running else None,
        "projects": projects.names,
        "replaceable": projects.ids[projects.is_replaceable].tolist(),
        "rules": [rule.text for rule in rules_of(grid, projects)],
        "scenarios": dict(grid.scenarios[["scenario", "probability"]].to_numpy().tolist()),
        "factors": len(grid.factors),
        "stores": grid.storage["id"].tolist(),
        "blocks": len(periods.timeline.spans) * periods.are_tied,
        "security": grid.security,
        "emergency_factor": grid.emergency_factor,
        "emergency_ratings": int(grid.corridors["emergency_mw"].count()),
    }
    if grid.has_outages:
        outages = Outages(grid, network)
        facts["outages"] = int(outages.required.any(axis=0).sum())
        facts["excused"] = outages.ids[outages.excused.any(axis=0)].tolist()
    return facts


def _labelled(facts: dict[str, Any]) -> dict[str, Any]:
    text = {key: show(value) for key, value in facts.items() if key != "stages"}
    new = f" ({listed(facts['new_bus_ids'])})" if facts["new_buses"] else ""
    return {
        "Grid": facts["name"],
        "Fingerprint": facts["fingerprint"],
        "Buses": facts["buses"],
        "New buses": text["new_buses"] + new,
        "Islands": f"{text['islands']} (buses in each: {listed(facts['island_sizes'])})",
        "Existing circuits": facts["existing_circuits"],
        "Candidate circuits": f"{text['candidate_circuits']} in {text['candidate_corridors']} "
        f"corridors, costing {text['cost_of_all_candidates']} in all",
        "Unrated corridors": facts["unrated_corridors"],
        "DC links": text["links"]
        + f" ({text['candidate_links']} may be built)" * bool(facts["candidate_links"]),
        "Demand": f"{text['demand_mw']} MW",
        "Generation": f"{text['min_generation_mw']} to {text['generation_mw']} MW, "
        f"in {text['generators']} units or cost segments",
        "Base": f"{text['base_mva']} MVA",
        "Sigma": facts["sigma"],
        "Shed cost": "none: all demand must be met"
        if facts["shed_cost"] is None
        else text["shed_cost"],
    }


def _of_weights(facts: dict[str, Any]) -> dict[str, str]:
    points = f"{facts['points']:,} point" + ("s stand" if facts["points"] > 1 else " stands")
    hours = f"{show(facts['hours'])} hour" + "s" * (facts["hours"] != 1)
    labelled = {
        "Hours": f"{points} for {hours}, {facts['hours_from']}",
        "Cost is taken": facts["cost_taken_as"],
    }
    if (share := facts["break_even_share"]) is not None:
        span = "in each year of every stage" if len(facts["stages"]) else f"in the {hours}"
        weighed = ", with generation times sigma" * (facts["sigma"] != 1)
        labelled["A project pays"] = f"if it saves {100 * share:,.4g}% of its cost {span}{weighed}"
    return labelled


def _of_points(facts: dict[str, Any]) -> dict[str, str]:
    def series(name: str, count: int) -> str:
        replaced = facts["replaced_by_series"][name]
        unused = f" (in place of the {SERIES[name].replaces} of {listed(replaced, 4)})"
        return f"{count:,} of {name}" + unused * bool(replaced)

    tied = "each on its own: there is no storage, "
    if facts["stores"]:
        tied = f"in blocks ({facts['blocks']:,}) for {listed(facts['stores'], 4)}, with no "
    return {
        "Points": f"{facts['points']:,}, {tied}ramping or unit commitment",
        "Series": ", ".join(series(*each) for each in facts["series"].items()),
        "Peak demand": f"{show(facts['peak_demand_mw'])} MW",
    }


def _of_projects(facts: dict[str, Any]) -> dict[str, str]:
    def counted(names: list[str]) -> str:
        return f"{len(names):,} ({listed(names)})" * bool(names)

    scenarios = [f"{name} at {100 * share:.4g}%" for name, share in facts["scenarios"].items()]
    labelled = {
        "Named projects": counted(facts["projects"]),
        "May be replaced": counted(facts["replaceable"]),
        "Rules": f"{len(facts['rules']):,} (--json lists them)" * bool(facts["rules"]),
        "Scenarios": counted(scenarios),
        "Interfaces": counted(facts["interfaces"]),
        "Named outages": counted(facts["named_outages"]),
        "Factors": f"{facts['factors']:,}" * bool(facts["factors"]),
    }
    return {label: text for label, text in labelled.items() if text}


def _of_outages(facts: dict[str, Any]) -> dict[str, str]:
    excused, own = facts["excused"], facts["emergency_ratings"]
    return {
        "Security": f"{facts['security']}, against {facts['outages']:,} outages",
        "Emergency ratings": f"{show(facts['emergency_factor'])} times the normal ones"
        + f", but {own:,} corridors have their own" * bool(own),
        "Excused outages": f"{len(excused):,}" + f" ({listed(excused)})" * bool(excused),
    }
