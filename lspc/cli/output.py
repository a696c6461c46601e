"""Results on standard output: tables for people, JSON for programs."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    import pandas as pd

# A user's text must not move the cursor or recolour the terminal.
_CONTROL_CHARACTERS = {code: repr(chr(code))[1:-1] for code in (*range(32), *range(127, 160))}


def print_json(value: Any) -> None:
    """Print strict JSON. A table becomes a list of records, and NaN or infinity becomes null."""
    click.echo(json.dumps(_plain(value), indent=2, allow_nan=False, default=str))


def print_table(table: pd.DataFrame) -> None:
    """Print every row and cell in full, with numbers aligned right."""
    columns = []
    for name, values in table.items():
        cells = [show(name), *map(show, values.tolist())]
        if name == "year" and values.dtype.kind in "iuf":
            cells = [cell.replace(",", "") for cell in cells]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        pad = str.rjust if values.dtype.kind in "iuf" else str.ljust
        columns.append([pad(cell, width) for cell in cells])
    click.echo("\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True)))


def print_facts(facts: Mapping[str, Any]) -> None:
    """Print a label and its value on each line."""
    width = max(map(len, facts))
    for label, value in facts.items():
        click.echo(f"{label:<{width}}  {show(value)}")


def show(value: Any) -> str:
    """A value as a person would write it.

    >>> [show(value) for value in (72870.0, 0.1 + 0.2, 11852301.27, None, True)]
    ['72,870', '0.3', '11,852,301', '-', 'yes']
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value + 0:,.6g}"
    if isinstance(value, int):
        return f"{value:,}"
    return str(value).translate(_CONTROL_CHARACTERS)


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "columns"):
        return _plain(value.to_dict("records"))
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
