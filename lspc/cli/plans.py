"""What the commands that run a plan share: the options on it and its tables, and printing it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lspc.cli.options import folder_option, json_option, scheduler_option, together
from lspc.cli.output import print_facts, print_json, print_table, show
from lspc.errors import SolverError

if TYPE_CHECKING:
    from lspc.planning import Plan

_OF_AN_HOUR = ("flows", "dispatch", "angles", "shedding", "transfers", "prices")
_TABLES = (
    *_OF_AN_HOUR,
    "stages",
    "points",
    "corridors",
    "links",
    "buses",
    "zones",
    "zone_benefits",
)
#: These are printed unasked, if the plan has any rows of them.
_UNASKED = ("projects", "scenarios", "interfaces", "benefits", "unbuilt")
#: So are these, but only their first rows.
_TROUBLES = {
    "shortfall": "",
    "contingencies": "Overloads after an outage",
    "islanding": "Outages that cut off buses",
    "excused": "Excused outages, which no plan can help",
}
_MOST_ROWS = 30
#: These need input that few grids have, and are printed only if they have a figure.
_SELDOM = ("co2_t_avoided", "losses_mwh_avoided")

plan_option = click.option(
    "--plan",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A table of id, circuits and stage, or the folder of solve --out.",
)
running_options = together(
    click.option("--sigma", type=float, metavar="X", help="The weight on generation cost."),
    click.option(
        "--shed-cost", type=float, metavar="X", help="Allow shedding, at this cost a MWh."
    ),
    scheduler_option,
)
_OPTIONS = together(
    running_options,
    click.option(
        "--point", metavar="P", help="The point that tables show.  [default: the dearest]"
    ),
    click.option(
        "--show",
        "shown",
        type=click.Choice([*_TABLES, *_UNASKED, *_TROUBLES]),
        multiple=True,
        help="Print this table of the plan too.",
    ),
    folder_option("Write all the plan's tables there, as CSV."),
    json_option,
)


@dataclass(frozen=True)
class Delivery:
    """What the user wants to see of a plan."""

    shown: tuple[str, ...]
    out: Path | None
    as_json: bool

    def prepare(self) -> None:
        """Before the work, so that a bad path costs no time."""
        if self.out:
            self.out.mkdir(parents=True, exist_ok=True)

    def deliver(self, plan: Plan, heading: str) -> None:
        """Ends the command with an error if there is no verified plan."""
        tables = {name: getattr(plan, name) for name in self.shown}
        if self.as_json:
            print_json(plan.to_dict() | tables)
        else:
            click.echo(show(heading))
            if plan.is_sample:
                click.echo(f"That holds only for a sample of {len(plan.grid.points):,} points.")
            if plan.verified:
                _print_plan(plan)
            _print_troubles(plan, but=self.shown)
            for name, table in ({name: getattr(plan, name) for name in _UNASKED} | tables).items():
                if len(table) or (plan.verified and name in tables):
                    click.echo(f"\n{name.capitalize().replace('_', ' ')}\n")
                    print_table(table.loc[:, ~table.columns.isin(_SELDOM) | table.notna().any()])
        if self.out:
            from lspc.results.folders import write_folder

            write_folder(plan, self.out)
        if not plan.verified:
            raise click.exceptions.Exit(SolverError.exit_code)


def plan_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add these options to a command, which receives those on output as one, ``delivery``."""

    @wraps(command)
    def gathered(shown: tuple[str, ...], out: Path | None, as_json: bool, **others: Any) -> None:
        command(delivery=Delivery(shown, out, as_json), **others)

    return _OPTIONS(gathered)


def _print_troubles(plan: Plan, but: tuple[str, ...]) -> None:
    for name, title in _TROUBLES.items():
        if name not in but and len(table := getattr(plan, name)):
            click.echo(f"\n{title}\n" if title else "")
            print_table(table[:_MOST_ROWS])
            if (more := len(table) - _MOST_ROWS) > 0:
                click.echo(f"and {more:,} more, which --out and --json give")


def _print_plan(plan: Plan) -> None:
    click.echo()
    if len(plan.build):
        print_table(plan.build)
    else:
        click.echo("Build nothing.")
    is_study = len(plan.points) > 1
    facts: dict[str, Any] = {"Investment": plan.investment_cost}
    if plan.generation_cost:
        facts["Generation"] = plan.generation_cost
    if plan.shed_mwh:
        shed = f"{show(plan.shed_mwh)} MWh" if is_study else f"{show(plan.shed_mw)} MW"
        facts["Shedding"] = f"{show(plan.shedding_cost)} for {shed}"
    facts["Total cost"] = f"{show(plan.objective)} {plan.grid.currency}".rstrip()
    if plan.lower_bound is not None:
        gap = "" if plan.gap is None else f" (gap {plan.gap:.2%})"
        facts["Lower bound"] = show(plan.lower_bound) + gap
    if plan.at_stake:
        facts["At stake"] = f"{show(plan.at_stake)}, the most that a better plan could save"
    if plan.saving is not None and len(plan.build):
        facts["Saving"] = f"{show(plan.saving)} on building nothing, after the investment"
    if plan.co2_t is not None:
        facts["CO2"] = f"{show(plan.co2_t)} t"
    if plan.losses_mwh is not None:
        facts["Losses"] = f"about {show(plan.losses_mwh)} MW{'h' * is_study}, which are not costed"
    if plan.simultaneous_hours:
        facts["Storage"] = f"charges and discharges at once for {show(plan.simultaneous_hours)} h"
    loading = plan.corridors["max_loading"].max()
    fullest = f"; the fullest line is at {loading:.0%}" if loading > 0 else ""
    hours = f" of each of {len(plan.points):,} points" * is_study
    outages = f", and after each outage ({plan.grid.security})" * plan.grid.has_outages
    facts["Verified"] = f"by a DC power flow{hours}{outages}{fullest}"
    if is_study:
        facts["Tables show"] = " in ".join(filter(None, [plan.point, plan.stage, plan.scenario]))
    if plan.lower_bound is not None:
        facts["Solved"] = f"in {plan.seconds:.1f} s, by {plan.solver} with {plan.method} bounds"
    click.echo()
    print_facts(facts)
