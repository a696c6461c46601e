"""Options that several commands share."""

import click

method_option = click.option(
    "--method",
    type=click.Choice(["exact", "lspc", "lpp", "gamma"]),
    help="How to bound angle differences.  [default: exact]",
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON for programs.")
