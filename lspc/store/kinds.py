"""The format of the graph: each kind of element and its properties, from the declared tables."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from lspc import schema
from lspc.schema import COLUMNS, SETTINGS, TABLES, Column

#: Stands for a missing number in a stamp, since a stored list cannot hold null.
UNSET = 1e300
_ENDS = ("from_bus", "to_bus")
_FLAGS = {name: column.default for name, column in COLUMNS.items() if column.kind == "flag"}


@dataclass(frozen=True, eq=False)
class Kind:
    """A node label or a relationship type.

    Users own the problem's ``inputs``, ``texts`` and ``series``, which are numbers, text and lists
    of numbers, and also ``remarks``. lspc derives ``results``, which are numbers, and ``marks``.
    An element's *stamp* keeps all but remarks and marks, with its id and ends, as they were when
    the bounds were computed.
    """

    name: str
    ends: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    results: tuple[str, ...] = ()
    marks: tuple[str, ...] = ("position",)
    texts: tuple[str, ...] = ()
    series: tuple[str, ...] = ()
    #: Those of its numbers that few elements have. A stamp keeps them as it does a series.
    seldom: tuple[str, ...] = ()
    #: The column that each of the users' properties holds.
    columns: Mapping[str, Column] = field(default_factory=dict)

    @property
    def ids(self) -> tuple[str, ...]:
        return ("id", *self.ends)

    @property
    def watched(self) -> tuple[str, ...]:
        return (*self.inputs, *self.results)

    @property
    def others(self) -> tuple[str, ...]:
        return (*self.texts, *self.series, *self.remarks, *self.marks)

    @property
    def is_node(self) -> bool:
        return self.ends != _ENDS

    @property
    def stamped(self) -> dict[str, list[str]]:
        """What its stamps hold, as the grid's node lists that for ``queries/fresh.cypher``."""
        keys = {"watched": self._always, "texts": self.texts, "lists": self._lists}
        return {f"{part}_{self.name}": list(names) for part, names in keys.items()}

    @cached_property
    def _always(self) -> tuple[str, ...]:
        return tuple(key for key in self.watched if key not in self.seldom)

    @cached_property
    def _lists(self) -> tuple[str, ...]:
        return (*self.seldom, *self.series)

    def stamp(self, row: Mapping[str, Any]) -> dict[str, list[Any]]:
        """The properties by which ``queries/fresh.cypher`` knows that an element is unchanged."""
        numbers = [*map(row.get, self._always), *_in_place(map(row.get, self._lists), UNSET)]
        return {
            "seen_ids": [row[key] for key in self.ids] + _in_place(map(row.get, self.texts), ""),
            "seen": [UNSET if number is None else float(number) for number in numbers],
        }


def _in_place(values: Iterable[Any], empty: object) -> list[Any]:
    """The values up to the last that is there, with each list's items in its place.

    So a value that moves to the next property changes the stamp, and a new property does not.
    """
    flat: list[Any] = []
    for value in reversed(list(values)):
        if flat or value is not None:
            flat[:0] = value if isinstance(value, list) else [empty if value is None else value]
    return flat


def _kind(
    label: str, columns: Iterable[Column], ends: tuple[str, ...] = (), **derived: Any
) -> Kind:
    """A node or a relationship for each row."""
    by_key = {column.key: column for column in sorted(columns, key=lambda column: column.since)}
    own = {key: column for key, column in by_key.items() if key not in ("id", *ends)}
    remarks = tuple(key for key, column in own.items() if column.is_remark)
    texts = tuple(key for key in own if own[key].kind == "text" and key not in remarks)
    inputs = tuple(key for key in own if key not in (*remarks, *texts))
    seldom = (*derived.pop("seldom", ()), *(key for key in inputs if own[key].since > 2))
    return Kind(label, ends, inputs, remarks, texts=texts, seldom=seldom, columns=by_key, **derived)


def _lists(table: schema.Table) -> Kind:
    """One node, with a list for each column."""
    texts = tuple(column.key for column in table.columns if column.kind == "text")
    series = tuple(column.key for column in table.columns if column.kind != "text")
    columns = {column.key: column for column in table.columns}
    return Kind(table.labels[0], texts=texts, series=series, columns=columns)


#: What the existing circuits of a corridor or link and its new ones do not share.
_COUNTS = ("existing", "max_new")
BOUNDS = ("theta_bar", "big_m", "theta_bar_n1", "big_m_n1")
_BOUNDED = {"results": ("weight", *BOUNDS), "marks": ("position", "rule", "exact", "outage")}
_DERIVED: dict[str, dict[str, tuple[str, ...]]] = {
    "Bus": {"marks": ("position", "component")},
    "Generator": {"ends": ("bus",)},
    "EXISTING": _BOUNDED | {"seldom": BOUNDS},
    "CANDIDATE": _BOUNDED,
    "Project": {"marks": ("position", "implied")},
}


def _kinds(table: schema.Table) -> tuple[Kind, ...]:
    if table.as_lists:
        return (_lists(table),)
    if len(table.labels) == 1:
        return (_kind(table.labels[0], table.columns, **_DERIVED.get(table.labels[0], {})),)
    return tuple(
        _kind(
            label, (c for c in table.columns if c.name != other), _ENDS, **_DERIVED.get(label, {})
        )
        for label, other in zip(table.labels, reversed(_COUNTS), strict=True)
    )


def physics(table: schema.Table) -> dict[str, Column]:
    """The properties in which an existing branch and a candidate must agree to be one row."""
    own = ("id", *_ENDS, *_COUNTS)
    shared = (c for c in table.columns if c.name not in own and not c.is_remark)
    return {column.name: column for column in shared if not column.speaks_of}


#: For each table. One of branches has two: of what exists, and of what may be built.
KINDS_OF = {name: _kinds(table) for name, table in TABLES.items()}
[BUS], [GENERATOR], [POINTS] = (KINDS_OF[name] for name in ("buses", "generators", "points"))
[PROJECT] = KINDS_OF["projects"]
EXISTING, CANDIDATE = KINDS_OF["corridors"]
#: By the table that they make up.
SERIES = {name: Kind(series.label, series=(series.key,)) for name, series in schema.SERIES.items()}
BOUND = Kind(
    "BOUND", _ENDS, results=("theta_bar", "theta_bar_n1"), marks=("rule", "exact", "outage")
)
KINDS = (*(kind for kinds in KINDS_OF.values() for kind in kinds), BOUND, *SERIES.values())
#: The nodes that belong to a grid by their label ``Lspc``.
STUDY = tuple(kind for kind in KINDS if kind.is_node and kind not in (BUS, GENERATOR))
#: The Grid node is stamped like the elements that it heads, with its method in place of an id.
GRID = Kind(
    "Grid",
    inputs=tuple(name for name, setting in SETTINGS.items() if not setting.is_text),
    texts=tuple(name for name, setting in SETTINGS.items() if setting.is_text),
    seldom=tuple(name for name, s in SETTINGS.items() if not s.is_text and s.since > 2),
)

#: A table for each kind. Its cells are plain Python values, and None where there is no property.
Elements = dict[Kind, pd.DataFrame]


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of plain values, with None for NaN, infinity and empty text: none is ever stored.

    Nor is a flag, unless it differs from its default.
    """
    missing = table.isna() | table.isin([float("inf"), float("-inf"), ""])
    for name in _FLAGS.keys() & {*table}:
        missing[name] |= table[name] == _FLAGS[name]
    return table.astype(object).where(~missing, None)


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """``table.to_dict("records")`` for a table of plain values, several times as fast."""
    columns = list(table.columns)
    return [dict(zip(columns, row, strict=True)) for row in table.to_numpy(dtype=object).tolist()]
