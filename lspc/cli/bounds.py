"""``lspc bounds``."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import asdict
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import any_pair_option, json_option, method_option
from lspc.cli.output import print_facts, print_json, print_table, show
from lspc.cli.source import Source, source_options
from lspc.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from lspc.bounds import Bounds, Explanation, PairBound

log = logging.getLogger(__name__)

_FILE = click.Path(dir_okay=False, path_type=Path)
_WITHOUT_A_PATH = {
    "gamma": "This is the sum of the weights of all corridors.",
    "unlinked": "No plan links these buses, so they have no bound.",
    "work_limit": "The search stopped at its work limit. The bound is valid, but may be loose.",
}


@click.command()
@source_options
@method_option
@click.option(
    "--pair", "pairs", nargs=2, multiple=True, metavar="A B", help="Bound these two buses."
)
@any_pair_option
@click.option("--explain", is_flag=True, help="Show the path behind each bound.")
@click.option(
    "--work-limit",
    type=click.FloatRange(min=0),
    metavar="UNITS",
    help="The most search for each large mesh of CASE. A unit is a few seconds.  [default: 3]",
)
@click.option("--out", type=_FILE, help="Write the candidates' bounds as CSV, in radians and MW.")
@click.option("--inequalities", type=_FILE, help="Write the path inequalities as CSV.")
@click.option("--matrix", type=_FILE, help="Write the bounds of all pairs, as .csv or .npz.")
@click.option("--bus", "buses", multiple=True, metavar="ID", help="Keep --matrix to these buses.")
@json_option
def bounds(
    source: Source,
    method: str | None,
    pairs: tuple[tuple[str, str], ...],
    any_pair: bool | None,
    explain: bool,
    work_limit: float | None,
    out: Path | None,
    inequalities: Path | None,
    matrix: Path | None,
    buses: tuple[str, ...],
    as_json: bool,
) -> None:
    """Bound the angle across each candidate, or between any buses.

    theta_bar is the most that two buses' angles need differ, whatever is built. big_m is the
    constant for a corridor's first new circuit. Both are in radians, and hold for the intact grid
    only: --security adds theta_bar_n1 and big_m_n1. --pair and --bus may be repeated.
    """
    if buses and not matrix:
        raise click.UsageError("--bus chooses the buses of --matrix FILE")
    if matrix and matrix.suffix.lower() not in (".csv", ".npz"):
        raise click.UsageError("the name of the --matrix file must end in .csv or .npz")
    if any_pair is not None:
        _set_any_pair(source, method, any_pair)
    found, answers = _compute(source, method, pairs, work_limit)
    if found.grid.has_outages and (matrix or inequalities):
        log.warning("--matrix and --inequalities hold for the intact grid only")
    if matrix:
        _write_matrix(found.matrix(buses or None), matrix)
    if out:
        _write(found.in_megawatts(), out)
    if inequalities:
        _write_inequalities(found.path_inequalities(), inequalities)

    if as_json:
        answers = [found.explain(a, b) for a, b in pairs] if explain else answers
        _print_json(found, answers, explain_corridors=explain and not pairs)
    elif explain:
        _print_explanations(found, pairs or _ends(found))
    elif pairs:
        _print_pairs(answers)
    elif not (out or inequalities or matrix):
        _print_corridors(found)


def _set_any_pair(source: Source, method: str | None, is_on: bool) -> None:
    if (name := source.stored_name()) is None:
        raise click.UsageError("--any-pair applies to a stored grid: give --grid NAME")
    from lspc.service import connect

    with connect() as store:
        store.refresh(name, method, any_pair=is_on)


def _compute(
    source: Source, method: str | None, pairs: tuple[tuple[str, str], ...], work_limit: float | None
) -> tuple[Bounds, list[PairBound]]:
    name = source.stored_name()
    if name is None:
        from lspc.bounds import Bounds

        limit = {} if work_limit is None else {"work_limit": work_limit}
        found = Bounds(source.read_case(), method or "exact", **limit)
        return found, [found.between(a, b) for a, b in pairs]
    if work_limit is not None:
        raise click.UsageError("--work-limit applies to CASE: a stored grid uses the default")
    if source.changes:
        found = source.bounds(method)
        return found, [found.between(a, b) for a, b in pairs]
    from lspc.service import connect

    with connect() as store:
        return store.bounds(name, method), [store.between(name, a, b, method) for a, b in pairs]


def _ends(found: Bounds) -> tuple[tuple[str, str], ...]:
    return tuple(zip(found.corridors["from_bus"], found.corridors["to_bus"], strict=True))


def _print_json(found: Bounds, answers: list[PairBound], *, explain_corridors: bool) -> None:
    corridors: list[dict[str, Any]] = found.corridors.to_dict("records")
    if explain_corridors:
        reasons = (asdict(found.explain(a, b)) for a, b in _ends(found))
        corridors = [row | reason for row, reason in zip(corridors, reasons, strict=True)]
    pairs = [asdict(answer) for answer in answers]
    print_json(
        {"method": found.method, "gamma": found.gamma, "corridors": corridors, "pairs": pairs}
    )


def _print_corridors(found: Bounds) -> None:
    table = found.corridors
    facts = {"method": found.method, "gamma (rad)": found.gamma, "candidates": len(table)}
    if len(table):
        print_table(table)
        click.echo()
        facts["exact"] = int(table["exact"].sum())
        facts["mean theta_bar (rad)"] = float(table["theta_bar"].mean())
        if found.grid.has_outages:
            facts["mean theta_bar_n1 (rad)"] = float(table["theta_bar_n1"].mean())
    print_facts(facts)


def _print_pairs(answers: list[PairBound]) -> None:
    import pandas as pd

    print_table(pd.DataFrame(answers))


def _print_explanations(found: Bounds, pairs: tuple[tuple[str, str], ...]) -> None:
    from lspc.bounds.records import SecureExplanation

    for number, (a, b) in enumerate(pairs):
        why = found.explain(a, b)
        value = "no bound" if why.theta_bar is None else f"{show(why.theta_bar)} rad"
        click.echo("\n" * bool(number) + f"{show(a)} to {show(b)}: {value}, by rule {why.rule}")
        _print_cause(why.projects, why.stage)
        _print_path(why.buses, why.corridors, why.weights, why.built)
        click.echo(_conclusion(why, [*why.projects, *why.built]))
        if isinstance(why, SecureExplanation) and why.theta_bar_n1 is not None:
            state = f"with {show(why.outage)} out" if why.outage else "at emergency ratings"
            click.echo(f"Under outages: {show(why.theta_bar_n1)} rad, {state}")
            _print_cause(why.projects_n1, why.stage_n1)
            _print_path(why.buses_n1, why.corridors_n1, why.weights_n1, why.built_n1)
            click.echo(_conclusion(why, [*why.projects_n1, *why.built_n1]))


def _print_cause(projects: Sequence[str], stage: str | None) -> None:
    if stage is not None:
        click.echo(f"It is set in stage {show(stage)}.")
    if projects:
        click.echo(f"It is set by what these projects replace: {', '.join(map(show, projects))}.")


def _print_path(
    buses: Sequence[str], corridors: Sequence[str], weights: Sequence[float], built: Sequence[str]
) -> None:
    import pandas as pd

    if corridors:
        steps = {
            "from_bus": buses[:-1],
            "to_bus": buses[1:],
            "corridor": corridors,
            "line": ["candidate" if name in built else "existing" for name in corridors],
            "weight": weights,
            "sum": list(accumulate(weights)),
        }
        print_table(pd.DataFrame(steps))


def _conclusion(why: Explanation, built: Sequence[str]) -> str:
    if why.rule in _WITHOUT_A_PATH:
        return _WITHOUT_A_PATH[why.rule]
    if not why.exact:
        return "The bound is valid, but --method exact may give a smaller one."
    plan = f"only {', '.join(map(show, built))}" if built else "nothing"
    return f"With {plan} built this is the shortest path, so no smaller bound would do."


def _write(table: pd.DataFrame, path: Path) -> None:
    from lspc.ingest import write_csv

    write_csv(table, path)
    log.info("wrote %s rows to %s", show(len(table)), path)


def _write_inequalities(table: pd.DataFrame, path: Path) -> None:
    import json

    # As JSON lists, since an id may hold any separator.
    lists = {name: table[name].map(json.dumps) for name in ("path", "candidates")}
    _write(table.assign(**lists), path)


def _write_matrix(matrix: pd.DataFrame, path: Path) -> None:
    import numpy as np

    if path.suffix.lower() == ".csv":
        _write(matrix.reset_index(names="bus", allow_duplicates=True), path)
        return
    with replacing(path, binary=True) as file:
        np.savez(file, buses=matrix.index.to_numpy(dtype=str), theta_bar=matrix.to_numpy())
    log.info("wrote %s rows to %s", show(len(matrix)), path)
