"""The commands that show and write a grid's data: ``info``, ``export`` and ``template``."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import json_option
from lspc.cli.output import print_facts, print_json, print_table, show
from lspc.cli.source import Source, source_options
from lspc.errors import Finding, InputError, listed

if TYPE_CHECKING:
    from lspc.grid import Grid

log = logging.getLogger(__name__)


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
    labelled = _labelled(facts) | (_of_points(facts) if len(grid.points) else {})
    print_facts(labelled | (_of_outages(facts) if grid.has_outages else {}))
    if len(grid.stages):
        click.echo()
        print_table(facts["stages"].dropna(axis=1, how="all"))
    for title, sentences in (("Assumed or left out", notes), ("Suspicious", suspicious)):
        if sentences:
            click.echo("\n".join([f"\n{title}", *(f"- {show(text)}" for text in sentences)]))


@click.command()
@source_options
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="A folder for CSV files, or a workbook if it ends in .xlsx.",
)
def export(source: Source, out: Path) -> None:
    """Write a grid as tables that read back as the same grid.

    A stored grid that is invalid is written as it stands, to be mended and loaded again.
    """
    from lspc.ingest import write_grid

    if (name := source.stored_name()) is not None and not source.rule:
        from lspc.service import connect

        with connect() as store:
            store.export(name, out)
    else:
        grid = source.read()
        if source.case and out.exists() and out.samefile(source.case):
            raise InputError(Finding("is CASE itself, whose other columns would be lost", str(out)))
        write_grid(grid, out)
    log.info("Wrote %s", out)


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path, dir_okay=False))
@click.option("--out", type=click.Path(path_type=Path, dir_okay=False), help="The same as FILE.")
def template(file: Path | None, out: Path | None) -> None:
    """Write an empty workbook to fill in.

    FILE is case.xlsx by default. A file that exists is never replaced.
    """
    from lspc.ingest import write_template

    path = out or file or Path("case.xlsx")
    if path.suffix.lower() != ".xlsx":
        raise InputError(Finding("does not end in .xlsx", str(path)))
    if path.exists():
        raise InputError(Finding("exists already: choose another name", str(path)))
    write_template(path)
    log.info("Wrote %s", path)


def _facts(grid: Grid) -> dict[str, Any]:
    import numpy as np

    from lspc.grid import Network
    from lspc.grid.outages import Outages
    from lspc.grid.periods import Periods
    from lspc.grid.schema import SERIES
    from lspc.grid.stages import weighted_stages

    network = Network(grid)
    facts = grid.info() | {
        "island_sizes": sorted(np.bincount(network.island).tolist(), reverse=True),
        "new_bus_ids": network.bus_ids[network.is_new].tolist(),
        "unrated_corridors": int(np.isinf(network.capacity).sum()),
        "min_generation_mw": float(grid.generators["min_mw"].sum()),
        "cost_of_all_candidates": float(
            sum(t["cost"] @ t["max_new"] for t in (grid.corridors, grid.links))
        ),
        "base_mva": grid.base_mva,
        "sigma": grid.sigma,
        "shed_cost": grid.shed_cost,
        "peak_demand_mw": Periods(grid).most_demand(),
        "series": {name: getattr(grid, name).shape[1] - 1 for name in SERIES},
        "stages": weighted_stages(grid)[: len(grid.stages)],
        "security": grid.security,
        "emergency_factor": grid.emergency_factor,
        "emergency_ratings": int(grid.corridors["emergency_mw"].count()),
    }
    if grid.has_outages:
        outages = Outages(grid, network)
        facts["outages"] = int(outages.required.sum())
        facts["excused"] = outages.ids[outages.excused].tolist()
    return facts


def _labelled(facts: dict[str, Any]) -> dict[str, Any]:
    text = {key: show(value) for key, value in facts.items() if key != "stages"}
    new = f" ({listed(facts['new_bus_ids'])})" if facts["new_buses"] else ""
    return {
        "Grid": facts["name"],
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


def _of_points(facts: dict[str, Any]) -> dict[str, str]:
    return {
        "Points": f"{facts['points']:,}, for {show(facts['hours'])} hours, each on its own: "
        "there is no storage, ramping or unit commitment",
        "Series": ", ".join(f"{count:,} of {name}" for name, count in facts["series"].items()),
        "Peak demand": f"{show(facts['peak_demand_mw'])} MW",
    }


def _of_outages(facts: dict[str, Any]) -> dict[str, str]:
    excused, own = facts["excused"], facts["emergency_ratings"]
    return {
        "Security": f"{facts['security']}, against {facts['outages']:,} outages",
        "Emergency ratings": f"{show(facts['emergency_factor'])} times the normal ones"
        + f", but {own:,} corridors have their own" * bool(own),
        "Excused outages": f"{len(excused):,}" + f" ({listed(excused)})" * bool(excused),
    }
