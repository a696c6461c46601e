"""A saved network's series. PyPSA matches their rows to the snapshots by position alone."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.errors import Finding, InputError, listed
from lspc.ingest.pypsa.sources import Part

_MOST_FINDINGS = 10


@dataclass(frozen=True)
class Series:
    """``labels`` are the one or two columns of text that come before the ``values``."""

    part: Part
    labels: pd.DataFrame
    values: pd.DataFrame

    @classmethod
    def read(cls, part: Part) -> "Series":
        """Its rows have their line numbers as their index."""
        text = part.read()
        top = len(text) - len(text := text.lstrip("\n")) + 1
        header = next(csv.reader([text.partition("\n")[0]]), [])
        if len(header) < 2 and any(mark in "".join(header) for mark in ";\t"):
            raise InputError(Finding("needs commas between its cells", part.source, top))
        width = 2 if [name.lower() for name in header[:2]] == ["period", "timestep"] else 1
        try:
            table = pd.read_csv(
                io.StringIO(text),
                header=None,
                skiprows=1,
                names=range(max(len(header), 1) + 1),
                dtype=dict.fromkeys(range(width), str),
                skip_blank_lines=False,
            )
        except pd.errors.ParserError as error:
            raise InputError(Finding(f"has uneven rows ({error})", part.source)) from None
        if not isinstance(table.index, pd.RangeIndex) or table.iloc[:, -1].notna().any():
            raise InputError(Finding("has more cells than the header", part.source))
        table = table.iloc[:, : len(header)].set_axis(header, axis=1)
        table = table.set_axis(table.index + top + 1).dropna(how="all")
        values = table.iloc[:, width:]
        values = values.loc[:, (values.columns != "") | values.notna().any().to_numpy()]
        return cls(part, table.iloc[:, :width].fillna(""), values)

    def checked(self, kind: str, names: pd.Index) -> pd.DataFrame:
        """The values as numbers, in a column for each of some components that have these names."""
        source, values = self.part.source, self.values
        faults = dict.fromkeys(values.columns[values.columns.duplicated()], "is there twice")
        faults |= dict.fromkeys(values.columns.difference(names), f"is not one of the {kind}")
        if faults:
            raise InputError(Finding(fault, source, 1, value=n) for n, fault in faults.items())
        numbers = values.apply(pd.to_numeric, errors="coerce").astype(float)
        if len(bad := np.argwhere((numbers.isna() & values.notna()).to_numpy())):
            raise InputError(
                Finding(
                    "is not a number",
                    source,
                    int(values.index[r]),
                    values.columns[c],
                    values.iat[r, c],
                )
                for r, c in bad[:_MOST_FINDINGS]
            )
        return numbers.rename_axis(columns="name")

    def rows_of(self, snapshots: pd.Index, keys: list[str], notes: list[str]) -> Ints:
        """The row for each snapshot: that which has its name, its time or its key.

        The ``keys`` are the first column of the table of snapshots, as an export writes it.
        """
        source, count = self.part.source, len(snapshots)
        if len(self.labels) != count:
            message = f"has {len(self.labels):,} rows, for the {count:,} snapshots of snapshots.csv"
            raise InputError(Finding(message, source))
        unknown = np.ones(count, dtype=bool)
        for own, wanted in self._readings(snapshots, keys):
            if own.equals(wanted):
                return np.arange(count)
            if own.is_unique and (rows := own.get_indexer(wanted)).min() >= 0 and wanted.is_unique:
                return np.asarray(rows, dtype=np.int64)
            unknown &= ~own.isin(wanted) | own.duplicated()
        first = self.labels.iloc[:, -1]
        is_counted = (np.diff(pd.to_numeric(first, errors="coerce")) == 1).all()
        if not (unknown.all() or is_counted):
            message = "names only some of the snapshots, and not each once"
            raise InputError(
                Finding(f"{message}: see lines {listed(first.index[unknown])}", source)
            )
        notes.append(f"{self.part.name}: its rows name no snapshots, so they were taken in order")
        return np.arange(count)

    def _readings(
        self, snapshots: pd.Index, keys: list[str]
    ) -> Iterator[tuple[pd.Index, pd.Index]]:
        """Each way to read the labels, with the snapshots as they would be written that way."""
        labels = self.labels.apply(lambda column: column.str.strip())
        width = labels.shape[1]
        names = snapshots.to_frame(index=False).iloc[:, -width:].astype(str)
        by_key = [(pd.Index(labels.iloc[:, 0]), pd.Index(keys))] * (len(keys) == len(snapshots))
        by_name = [(_index(labels), _index(names))]
        # Snapshots that are numbers look like keys, and then the header decides.
        yield from by_name + by_key if labels.columns[0] else by_key + by_name
        for day_first in (False, True):
            own, wanted = _as_times(labels, day_first), _as_times(names, False)
            if own is not None and wanted is not None:
                yield own, wanted


def _index(labels: pd.DataFrame) -> pd.Index:
    return pd.Index(list(map(" ".join, labels.to_numpy())), dtype=object)


def _as_times(labels: pd.DataFrame, day_first: bool) -> pd.Index | None:
    """With one spelling for the times in the last column, or None if those are no times."""
    texts = labels.iloc[:, -1]
    if not texts.str.contains(r"\d[./-]\d+[./-]\d").all():
        return None
    day_first &= not texts.str.match(r"\d{4}").any()
    times = pd.to_datetime(texts, format="mixed", dayfirst=day_first, errors="coerce", utc=True)
    if times.isna().any():
        return None
    return _index(pd.concat([labels.iloc[:, :-1], times.dt.round("s").astype(str)], axis=1))
