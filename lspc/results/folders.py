"""A plan in a folder: its tables as CSV for people, and a record of it with its grid."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lspc.errors import InputError
from lspc.files import Replacement
from lspc.grid import Grid
from lspc.ingest import write_csv
from lspc.ingest.draft import Options
from lspc.ingest.tables.reader import read_plan
from lspc.results.given import built_from
from lspc.results.plan import TABLES, Plan
from lspc.results.saving import RECORD, record_of, recorded

#: Under their own names these would overwrite a case's tables, were they written beside them.
_BY = ("stage", "point", "corridor", "link", "interface", "zone", "project", "scenario")
_FILES = {f"{name}s": f"by_{name}" for name in _BY} | {"buses": "by_bus", "storage": "by_storage"}
_PROOF = ("status", "solver", "seconds", "method", "lower_bound", "gap", "at_stake", "saving")


class Saved(NamedTuple):
    """What a plan builds and, as far as they are known, its grid and how it ran there."""

    build: pd.DataFrame
    grid: Grid | None = None
    plan: Plan | None = None

    @classmethod
    def of(cls, plan: Plan) -> "Saved":
        return cls(plan.build, plan.grid, plan)


def write_folder(plan: Plan, folder: Path) -> None:
    """A check of the plan that is already there keeps that one's proof in the record."""
    kept = plan
    with suppress(InputError):
        if plan.verified and plan.lower_bound is None and (earlier := recorded(folder)):
            kept = _with_proof(plan, earlier)
    with Replacement() as files:
        # Even an empty one, or an earlier plan's table would pass for this one's.
        for name in TABLES:
            with files.open(folder / f"{_FILES.get(name, name)}.csv") as stream:
                write_csv(getattr(plan, name), stream)
        with files.open(folder / RECORD, binary=True) as stream:
            stream.write(record_of(kept))


def read_saved(path: Path, options: Options) -> Saved:
    """From a folder, or a table. Once build.csv is edited, only the record's grid still counts."""
    if not path.is_dir():
        return Saved(read_plan(path, options))
    build, plan = read_plan(path / "build.csv", options), recorded(path)
    if not plan:
        return Saved(build)
    return Saved.of(plan) if _builds(plan, build) else Saved(build, plan.grid)


def _with_proof(plan: Plan, earlier: Plan) -> Plan:
    if not earlier.verified or earlier.grid != plan.grid or not _builds(earlier, plan.build):
        return plan
    proof = {name: getattr(earlier, name) for name in _PROOF}
    return replace(plan, **proof, message=plan.message or earlier.message)


def _builds(plan: Plan, table: pd.DataFrame) -> bool:
    if plan.build.empty or table.empty:
        return len(plan.build) == len(table)
    with suppress(InputError):
        own, other = (built_from(plan.grid, each).new for each in (plan, table))
        return bool(np.allclose(own, other, rtol=1e-12, atol=0))
    return False
