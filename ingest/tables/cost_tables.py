"""MATPOWER's ``gencost`` and ``dclinecost`` as spreadsheets, whose columns count by position."""

from collections.abc import Sequence
from math import nan

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid.intake.headers import simplified
from lspc.ingest.costs import Curve, with_costs
from lspc.ingest.devices import with_link_costs
from lspc.ingest.draft import Draft
from lspc.ingest.matpower.costs import cost_curve
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.finding import RawTable
from lspc.ingest.spreadsheets.sheets import HEADER_ROWS, Sheet, Unusable
from lspc.ingest.spreadsheets.values import read_number

#: The table of costs of each table that may have one.
COST_TABLES = {"generators": "gencost", "links": "dclinecost"}


def header_score(row: Sequence[object]) -> int:
    return len({"model", "startup", "shutdown", "n", "ncost"} & set(map(simplified, row[:200])))


def with_cost_table(
    name: str, table: pd.DataFrame, raw: RawTable, sheet: Sheet, decimal: str | None, draft: Draft
) -> pd.DataFrame:
    """The table with the costs in the sheet, which has a row for each row of ``raw``."""
    heads = [list(map(simplified, row)) for _, row in sheet.rows[:HEADER_ROWS]]
    top = next((at for at, head in enumerate(heads) if "model" in head), None)
    if top is None:
        raise InputError(Finding("needs a header with MATPOWER's column model", sheet.source))
    rows, first = sheet.rows[top + 1 :], heads[top].index("model")
    if len(rows) not in (len(raw.lines), 2 * len(raw.lines)):
        message = f"has {len(rows)} rows, and there are {len(raw.lines)} {name}"
        raise InputError(Finding(message, sheet.source))
    if costs := [column for column in table if column.startswith("cost")]:
        message = f"gives the {name} a cost, and so does their column {costs[0]}"
        raise InputError(Finding(message, sheet.source))
    decimal = decimal or min(cells.decimal_marks(c for _, r in rows for c in r), default=None)
    curves = {}
    for owner, (line, row) in zip(raw.lines, rows, strict=False):
        numbers = [read_number(str(cell), decimal) for cell in row[first:]]
        curve = cost_curve([nan if isinstance(n, Unusable) else n for n in numbers])
        if isinstance(curve, str):
            draft.findings.append(Finding(curve, sheet.source, line))
        curves[owner] = Curve() if isinstance(curve, str) else curve
    table = table.assign(min_mw=table.reindex(columns=["min_mw"])["min_mw"].fillna(0))
    priced = with_link_costs if name == "links" else with_costs
    return priced(table, [curves[line] for _, line in table.index], name, draft)
