"""What is declared of a table, a column, a series and a setting."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd

#: The words that a flag may have in place of 1 and 0.
FLAGS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}


class Need(Enum):
    """What a value needs in order to have an effect. Each says where it has none.

    ``grid/unused.py`` knows where each is met.
    """

    NEW = "in a row with nothing to build"
    ALONE = "in a row that is built in full with its project"
    RULE = "without a security rule"
    UNSET_EMERGENCY = "where no rated line lacks an emergency_mw"
    REACTANCE = "on a line of no reactance"
    SERIES = "where no series names it"
    ZONE = "where no series names it, other than as a zone of the results"
    RATING = "on a line with no rating"
    EMISSIONS = "where no generator has a co2_t_per_mwh"
    STORAGE = "without storage"
    RIVAL = "where no other project names that set"
    BASE = "where all that it multiplies is 0"
    DIFFERENCE = "where no point or factor names a scenario"
    SIGMA = "while sigma is 0"
    RUNNING_COST = "where nothing has a running cost"
    WEIGHT = "on what investment and running count for, which lspc info shows"


@dataclass(frozen=True)
class Column:
    """A column of a table. A *limit* is a number for which infinity is as good as an empty cell."""

    name: str
    kind: Literal["text", "number", "limit", "count", "flag"]
    meaning: str
    #: A pattern for its other headers, in lower case and without spaces or punctuation.
    spellings: str = ""
    _: KW_ONLY
    required: bool = False
    #: What an empty cell of a number means.
    default: float = nan
    needs: tuple[Need, ...] = ()
    #: The first format version to have it.
    since: int = 1
    #: Its powers of MW and of money, by which it is brought into a solver's units.
    unit: tuple[int, int] = (0, 0)
    #: What 100% is, if a percentage may stand in it.
    whole: float | None = None
    #: The table of which each cell names a row.
    refers_to: str | None = None
    #: Whether a cell may hold several names, with ``;`` between them.
    is_list: bool = False
    #: The count of the circuits that it speaks of, in a row that has both existing and new ones.
    speaks_of: Literal["", "existing", "max_new"] = ""
    #: Whether no plan or bound depends on it, so that any release may pass over it.
    is_remark: bool = False
    #: Whether a table without it is read otherwise than one in which it is empty.
    is_expected: bool = False
    #: Its property in the graph, if that has another name.
    stored_as: str = ""

    @property
    def key(self) -> str:
        """Its property in the graph."""
        return self.stored_as or self.name

    def is_idle(self, cells: pd.Series) -> pd.Series:
        """Marks the cells that say no more than an empty one."""
        return cells.isna() | (cells == ("" if self.kind == "text" else self.default))


@dataclass(frozen=True)
class Table:
    """A table. Its first column names its rows, unless it is kept ``as_lists``."""

    name: str
    #: A pattern for the names of a file or sheet that holds it.
    spellings: str
    columns: tuple[Column, ...]
    _: KW_ONLY
    #: Columns that say in another way what the others do. ``grid/intake`` turns them into those.
    aids: tuple[Column, ...] = ()
    required: bool = False
    #: Its label in the graph. Branches have two types: of what exists, and of what may be built.
    labels: tuple[str, ...] = ()
    #: Whether the graph keeps it as one node, with a list for each column.
    as_lists: bool = False

    @property
    def since(self) -> int:
        return self.columns[0].since

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


@dataclass(frozen=True)
class Series:
    """A table of ``point``, and then of a column for each member or group of them that varies."""

    name: str
    meaning: str
    #: The table of its members, and the column there that it takes the place of, if any.
    members: str
    replaces: str
    #: The label of each column's node in the graph, and the list that holds its values.
    label: str
    key: str = "mw"
    may_be_negative: bool = False
    since: int = 2
    needs: tuple[Need, ...] = ()
    #: What holds for a member that no column names, if it replaces nothing.
    base: float = 1.0

    @property
    def is_mw(self) -> bool:
        """Then a group's members share its value. Otherwise each takes it as it is."""
        return self.key == "mw"


@dataclass(frozen=True)
class Setting:
    """One of some ``choices``, a label, or a number that is not negative."""

    default: float | str | None
    meaning: str
    _: KW_ONLY
    choices: tuple[str, ...] = ()
    needs: tuple[Need, ...] = ()
    since: int = 1
    #: Whether a solve may take another value than the grid has.
    may_be_overridden: bool = False

    @property
    def is_text(self) -> bool:
        return isinstance(self.default, str)
