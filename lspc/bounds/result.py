"""`compute_bounds`, and the `Bounds` that it returns."""

from __future__ import annotations

import logging
from functools import cached_property
from math import isfinite, isinf, isnan

import numpy as np
import pandas as pd

from lspc.bounds.existing import Existing
from lspc.bounds.longest import Exact, LongestSimplePath
from lspc.bounds.method import Gamma
from lspc.bounds.phases import Phases
from lspc.bounds.records import (
    SHORTEST_PATH,
    TICKS_PER_RADIAN,
    VIA,
    WORK_LIMIT,
    Explanation,
    Hop,
    PairBound,
    Way,
)
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.grid.display import Displayed

log = logging.getLogger(__name__)

#: The search that one block may take, in CP-SAT's deterministic time.
DEFAULT_WORK_LIMIT = 10.0

_METHODS: dict[str, type[Gamma]] = {
    "exact": Exact,
    "lspc": Phases,
    "lpp": LongestSimplePath,
    "gamma": Gamma,
}
_COLUMN_TYPES = {"theta_bar": float, "big_m": float, "rule": object, "exact": bool}
_MOST_NAMED = 10


def compute_bounds(
    grid: Grid, method: str = "exact", *, work_limit: float = DEFAULT_WORK_LIMIT
) -> Bounds:
    """Bound the angle difference across every candidate corridor of a grid.

    ``method`` is ``exact``, ``lspc``, ``lpp`` or ``gamma``. ``work_limit`` caps the search in each
    large mesh of candidates. It counts work, not time, so a result can always be repeated; a unit
    is about a second. Past it a bound is still valid, but its rule is ``work_limit``.

    Raises `InputError`, naming the lines, if one of the bounds is infinite.

    >>> import lspc
    >>> bounds = lspc.compute_bounds(lspc.read_grid("examples/garver6"))
    >>> bounds.corridors.set_index("id").loc["2-6", ["theta_bar", "rule", "exact"]].tolist()
    [1.38, 'longest_connection', True]
    """
    bounds = Bounds(grid, method, work_limit)
    cut_short = int((bounds.corridors["rule"] == WORK_LIMIT).sum())
    if cut_short:
        log.info("%d bounds reached the work limit: they are valid, but may be loose", cut_short)
    return bounds


class Bounds(Displayed):
    """The angle bounds of one grid by one method, in radians. Made by `compute_bounds`.

    ``fingerprint`` identifies the topology and weights that they were computed from.
    """

    def __init__(self, grid: Grid, method: str, work_limit: float = DEFAULT_WORK_LIMIT) -> None:
        if method not in _METHODS:
            raise InputError(f"the method {method!r} is not one of {', '.join(_METHODS)}")
        if not work_limit >= 0:
            raise InputError(f"the work limit {work_limit} is not a number of 0 or more")
        self.grid = grid
        self.method = method
        self._network = Network(grid)
        self._existing = Existing(self._network)
        self._method = _METHODS[method](self._existing, work_limit)
        self._ways: dict[tuple[int, int], Way] = {}
        self.fingerprint = self._network.fingerprint

    @classmethod
    def from_table(cls, grid: Grid, method: str, corridors: pd.DataFrame) -> Bounds:
        """Bounds with stored values, which are trusted and not computed again.

        ``corridors`` has ``id``, ``theta_bar``, ``big_m``, ``rule`` and ``exact``, in any order of
        rows. Raises `InputError` unless it gives each candidate of the grid one finite bound.
        """
        bounds = cls(grid, method)
        ids = bounds._network.ids[bounds._network.candidates]
        if missing := [name for name in ("id", *_COLUMN_TYPES) if name not in corridors]:
            raise InputError(f"the table of bounds has no column {', '.join(missing)}")
        stored = corridors.drop_duplicates("id", keep=False).set_index("id").reindex(ids)
        values = stored[["theta_bar", "big_m"]].to_numpy(dtype=float)
        unusable = ~(np.isfinite(values) & (values >= 0)).all(axis=1)
        if unusable.any():
            raise InputError(
                f"the table lacks one finite bound for {_some(ids[unusable].tolist())}"
            )
        bounds.corridors = bounds._table(stored)
        return bounds

    @property
    def gamma(self) -> float:
        """γ, the sum of the weights of all corridors. It may be infinite."""
        return self._method.gamma / TICKS_PER_RADIAN

    @cached_property
    def corridors(self) -> pd.DataFrame:
        """A row for each corridor that may get a circuit, in input order.

        ``theta_bar`` bounds the angle difference of its ends in every plan. ``big_m`` bounds the
        mismatch in Kirchhoff's voltage law while its first new circuit is not built.
        """
        network = self._network
        rows = network.candidates
        found = self._method.corridors(rows)
        for row, (way, _) in zip(rows.tolist(), found, strict=True):
            if isinf(way.length):
                raise self._infinite(f"the candidate {network.ids[row]!r}", network.tail[row])
        values = pd.DataFrame(
            [(way.length, unbuilt, way.rule, way.exact) for way, unbuilt in found],
            columns=list(_COLUMN_TYPES),
        ).astype(_COLUMN_TYPES)
        values[["theta_bar", "big_m"]] /= TICKS_PER_RADIAN
        values["big_m"] += np.abs(network.shift[rows])
        return self._table(values)

    def between(self, from_bus: str, to_bus: str) -> PairBound:
        """The bound of any two buses. Raises `InputError` for an unknown bus or an infinite bound.

        >>> import lspc
        >>> lspc.compute_bounds(lspc.read_grid("examples/garver6")).between("1", "2")
        PairBound(from_bus='1', to_bus='2', theta_bar=0.4, rule='shortest_path', exact=True)
        """
        ends = str(from_bus), str(to_bus)
        if known := self._known.get(frozenset(ends)):
            return PairBound(*ends, *known)
        way = self._way(*self._network.positions(list(ends)).tolist())
        return PairBound(*ends, _radians(way), way.rule, way.exact)

    def explain(self, from_bus: str, to_bus: str) -> Explanation:
        """`between`, with the path that attains the bound and the candidates to build for it.

        >>> import lspc
        >>> why = lspc.compute_bounds(lspc.read_grid("examples/garver6")).explain("2", "6")
        >>> why.buses, why.weights, why.built
        (('2', '1', '6'), (0.4, 0.476), ('1-6',))
        """
        network = self._network
        ends = str(from_bus), str(to_bus)
        a, b = network.positions(list(ends)).tolist()
        way = self._way(a, b)
        hops = self._walk(a, way, b)
        rows = [hop.row for hop in hops]
        has_path = bool(hops) or a == b
        return Explanation(
            *ends,
            _radians(way),
            way.rule,
            way.exact,
            buses=tuple(network.bus_ids[[a, *(hop.end for hop in hops)]]) if has_path else (),
            corridors=tuple(network.ids[rows]),
            weights=tuple((self._existing.weight[rows] / TICKS_PER_RADIAN).tolist()),
            built=tuple(dict.fromkeys(network.ids[r] for r in rows if not network.existing[r])),
        )

    @cached_property
    def _known(self) -> dict[frozenset[str], tuple[float, str, bool]]:
        columns = ("from_bus", "to_bus", "theta_bar", "rule", "exact")
        rows = zip(*(self.corridors[name].tolist() for name in columns), strict=True)
        return {frozenset((a, b)): (bound, rule, exact) for a, b, bound, rule, exact in rows}

    def _way(self, a: int, b: int) -> Way:
        if (b, a) in self._ways:
            return self._ways[b, a].reversed()
        if (a, b) not in self._ways:
            way = self._method.pair(a, b)
            if isinf(way.length):
                ids = self._network.bus_ids
                raise self._infinite(f"the buses {ids[a]!r} and {ids[b]!r}", a)
            self._ways[a, b] = way
        return self._ways[a, b]

    def _walk(self, start: int, way: Way, end: int) -> list[Hop]:
        """Every corridor along a way, with the existing lines between its hops."""
        if not way.hops and way.rule != SHORTEST_PATH:
            return []
        walk: list[Hop] = []
        for hop in way.hops:
            walk += [*self._existing.path(start, hop.start), hop]
            start = hop.end
        return [hop for hop in walk if hop.row != VIA] + self._existing.path(start, end)

    def _table(self, values: pd.DataFrame) -> pd.DataFrame:
        network = self._network
        rows = network.candidates
        columns = {
            "id": pd.Series(network.ids[rows], dtype=object),
            "from_bus": pd.Series(network.bus_ids[network.tail[rows]], dtype=object),
            "to_bus": pd.Series(network.bus_ids[network.head[rows]], dtype=object),
            "weight": network.weight[rows],
        }
        for name, kind in _COLUMN_TYPES.items():
            columns[name] = pd.Series(values[name].to_numpy(), dtype=kind)
        return pd.DataFrame(columns)

    def _infinite(self, what: str, bus: int) -> InputError:
        network = self._network
        lines = network.in_g & np.isinf(network.weight)
        if self.method in ("exact", "lspc"):
            # These methods go round a line wherever existing lines of finite weight allow it.
            piece = network.components((network.existing > 0) & ~lines)
            at_fault = lines & (piece[network.tail] != piece[network.head])
            at_fault &= network.component[network.tail] == network.component[bus]
            lines = at_fault if at_fault.any() else lines
        return InputError(
            f"no finite bound holds for {what}. Nothing limits the angle across "
            f"{_some(network.ids[lines].tolist())}: a line without a rating can carry any flow "
            "in a loop with a phase shifter or a negative reactance. Give such lines a rating or "
            "an angle limit, or set a limit for all of them with --max-angle-deg"
        )

    def _summary(self) -> dict[str, str]:
        table = self.corridors
        facts = {"grid": self.grid.name, "method": self.method}
        facts["corridors"] = f"{len(table):,} ({table['exact'].sum():,} exact)"
        if len(table):
            facts["mean bound"] = f"{table['theta_bar'].mean():.4g} rad"
        return facts | {"gamma": f"{self.gamma:.4g} rad" if isfinite(self.gamma) else "infinite"}


def _radians(way: Way) -> float | None:
    return None if isnan(way.length) else way.length / TICKS_PER_RADIAN


def _some(ids: list[str]) -> str:
    more = f" and {len(ids) - _MOST_NAMED:,} more" if len(ids) > _MOST_NAMED else ""
    return ", ".join(map(repr, ids[:_MOST_NAMED])) + more
