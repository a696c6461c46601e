"""py2neo object-graph classes for buses and corridors. It needs the extra ``py2neo``.

py2neo's ``RelatedTo`` sees parallel relationships as one, and its ``save`` then overwrites them.
So a corridor here is an object of its own, and saving writes only what you have assigned.
docs/service.md has examples.
"""

from __future__ import annotations

from math import isnan
from typing import Any, ClassVar

import numpy as np
import pandas as pd

import lspc.queries as queries
from lspc.bounds.records import OF_A_CORRIDOR, columns
from lspc.errors import InputError
from lspc.grid.cells import as_text
from lspc.service.store import connect
from lspc.store import kinds

try:
    from py2neo.ogm import Model, ModelMatch, Property
except ImportError as error:
    raise ImportError("lspc.service.ogm needs py2neo: install lspc's extra 'py2neo'") from error

__all__ = ["Bus", "Candidate", "Corridor", "Existing"]

_TEXTS = ("grid", "id", "bus", "from_bus", "to_bus", "name")


class _Noted(Property):  # type: ignore[misc]
    """A property that notes its stored value when it is assigned another."""

    def __set__(self, bus: Bus, value: Any) -> None:
        bus.__dict__.setdefault("_stored", {}).setdefault(self.key, bus.__node__[self.key])
        super().__set__(bus, _plain(self.key, value))


class _PlainMatch(ModelMatch):  # type: ignore[misc]
    def where(self, *predicates: Any, **properties: Any) -> Any:
        return super().where(*predicates, **{k: _plain(k, v) for k, v in properties.items()})


class Bus(Model):  # type: ignore[misc]
    """A bus, found as in ``Bus.match(repository).where(grid="garver6", id="1").first()``."""

    grid = _Noted()
    id = _Noted()
    demand_mw = _Noted()
    name = _Noted()
    kv = _Noted()
    lon = _Noted()
    lat = _Noted()

    @classmethod
    def match(cls, repository: Any, primary_value: Any = None) -> Any:
        """py2neo's own, but ``where`` takes the same values as an assignment does."""
        found = super().match(repository, primary_value)
        found.__class__ = type("BusMatch", (_PlainMatch, type(found)), {})
        return found

    @property
    def corridors(self) -> list[Corridor]:
        """Each EXISTING and CANDIDATE that reaches it, parallel ones included."""
        graph = self.__node__.graph
        return [] if graph is None else Corridor.match(graph, self.grid, bus=self.id)

    def __repr__(self) -> str:
        return f"<Bus {self.id!r} of {self.grid!r}>"

    def __db_push__(self, transaction: Any) -> None:
        if self.__node__.graph is None:
            super().__db_push__(transaction)
        elif stored := self.__dict__.get("_stored"):
            key = {name: stored.get(name, self.__node__[name]) for name in ("grid", "id")}
            values = {name: self.__node__[name] for name in stored}
            _write(transaction, "ogm_set_bus", self, **key, values=values)
        self.__dict__.pop("_stored", None)


class Corridor:
    """An EXISTING or a CANDIDATE, with its stored inputs as attributes.

    Save and delete it through a py2neo ``Repository``. Its grid, id and ends are fixed.
    """

    _kind: ClassVar[kinds.Kind]
    grid: str
    id: str
    from_bus: str
    to_bus: str

    def __init__(self, grid: str, id: str, from_bus: str, to_bus: str, **inputs: Any) -> None:
        vars(self).update(dict.fromkeys(self._kind.inputs), _assigned={}, _graph=None)
        ids = {"grid": grid, "id": id, "from_bus": from_bus, "to_bus": to_bus}
        vars(self).update({key: _plain(key, value) for key, value in ids.items()})
        self._assigned: dict[str, Any]
        self._graph: Any
        for name, value in inputs.items():
            setattr(self, name, value)

    @classmethod
    def match(cls, repository: Any, grid: str, *, bus: str | None = None) -> list[Corridor]:
        """A grid's corridors of this class, or those that reach a bus. A ``Graph`` will do too."""
        graph = getattr(repository, "graph", repository)
        statement = queries.text("ogm_corridors" if bus is None else "ogm_corridors_at")
        found, key = [], {"grid": _plain("grid", grid), "bus": _plain("bus", bus)}
        for kind, from_bus, to_bus, stored in graph.run(statement, key):
            made = Existing if kind == kinds.EXISTING.name else Candidate
            corridor = made(grid, "", "", "")  # Its ids stay as stored, so that it can be found.
            vars(corridor).update({name: stored.get(name) for name in ("id", *made._kind.inputs)})
            vars(corridor).update(from_bus=from_bus, to_bus=to_bus, _graph=graph)
            found.append(corridor)
        return [corridor for corridor in found if isinstance(corridor, cls)]

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._kind.inputs:
            raise AttributeError(f"{name!r} is not one of {', '.join(self._kind.inputs)}")
        vars(self)[name] = self._assigned[name] = _plain(name, value)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id!r} from {self.from_bus!r} to {self.to_bus!r}>"

    def __db_push__(self, transaction: Any) -> None:
        statement = "ogm_create_corridor" if self._graph is None else "ogm_set_corridor"
        _write(transaction, statement, self, **self._key(), values=self._assigned)
        vars(self).update(_assigned={}, _graph=transaction.graph)

    def __db_delete__(self, transaction: Any) -> None:
        _write(transaction, "ogm_delete_corridor", self, **self._key())

    def _key(self) -> dict[str, str]:
        ends = {"from_bus": self.from_bus, "to_bus": self.to_bus}
        return {"grid": self.grid, "kind": self._kind.name, "id": self.id, **ends}


class Existing(Corridor):
    """Circuits in service: ``circuits``, ``reactance_pu``, ``capacity_mw`` and so on."""

    _kind = kinds.EXISTING


class Candidate(Corridor):
    """Circuits that may be built: ``max_new``, ``reactance_pu``, ``capacity_mw``, ``cost``..."""

    _kind = kinds.CANDIDATE

    def bound(self) -> dict[str, Any]:
        """Its ``theta_bar``, ``big_m``, ``rule`` and ``exact`` as saved, refreshed if need be.

        A security rule adds ``theta_bar_n1``, ``big_m_n1`` and ``outage``.
        """
        if self._graph is None:
            raise InputError(f"{self!r} has no bound until it is saved")
        with connect(self._graph) as store:
            row = store.query("bound", {"id": self.id}, grid=self.grid).to_dict("records")[0]
        return {key: row[key] for key in columns(OF_A_CORRIDOR, row["theta_bar_n1"] is not None)}


def _plain(key: str, value: Any) -> Any:
    """A value as the graph keeps it: ids are text, and NaN, as in a DataFrame, is no value."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA or (isinstance(value, float) and isnan(value)):
        return None
    return as_text(value) if key in _TEXTS and not isinstance(value, str) else value


def _write(transaction: Any, statement: str, subject: object, /, **parameters: Any) -> None:
    if transaction.evaluate(queries.text(statement), parameters) != 1:
        raise InputError(
            f"cannot write {subject!r}: it or a bus of it is gone, or its id is in use"
        )
