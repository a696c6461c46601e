"""`compute_bounds`, and the `Bounds` that it returns."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import isfinite, isinf, isnan

import numpy as np
import pandas as pd

from lspc.bounds.existing import Existing
from lspc.bounds.inequalities import path_inequalities
from lspc.bounds.longest import Exact, LongestSimplePath
from lspc.bounds.matrix import require_room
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
DEFAULT_WORK_LIMIT = 3.0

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
    is a few seconds. Past it a bound is still valid, but its rule is ``work_limit``.

    Raises `InputError`, naming the lines, if one of the bounds is infinite.

    >>> import lspc
    >>> bounds = lspc.compute_bounds(lspc.read_grid("examples/garver6"))
    >>> bounds.corridors.query("id == '2-6'")
        id from_bus to_bus  weight  theta_bar  big_m                rule  exact
    8  2-6        2      6     0.3      0.876  0.876  longest_connection   True
    """
    bounds = Bounds(grid, method, work_limit=work_limit)
    cut_short = int((bounds.corridors["rule"] == WORK_LIMIT).sum())
    if cut_short:
        log.info("%d bounds reached the work limit: they are valid, but may be loose", cut_short)
    return bounds


class Bounds(Displayed):
    """The angle bounds of one grid by one method, in radians.

    `compute_bounds` makes one with its corridors done. ``Bounds(grid, method)`` computes nothing
    until it is asked, which is quicker if all you want is a pair or two.
    ``fingerprint`` identifies the topology and weights that they were computed from.
    """

    def __init__(
        self, grid: Grid, method: str = "exact", *, work_limit: float = DEFAULT_WORK_LIMIT
    ) -> None:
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
        values = np.array(
            [pd.to_numeric(stored[name], "coerce") for name in ("theta_bar", "big_m")], dtype=float
        )
        unusable = ~(np.isfinite(values) & (values >= 0)).all(axis=0)
        unusable |= stored[["rule", "exact"]].isna().any(axis=1).to_numpy()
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
        if "corridors" in vars(self) and (known := self._known.get(frozenset(ends))):
            return replace(known, from_bus=ends[0], to_bus=ends[1])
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

    def matrix(self, buses: Iterable[str] | None = None) -> pd.DataFrame:
        """The bounds of all pairs of the given buses, or of all buses. NaN where no plan links two.

        Raises `InputError`, with the size, if it would not fit in memory.

        >>> import lspc
        >>> lspc.compute_bounds(lspc.read_grid("examples/garver6")).matrix(["1", "2"])
             1    2
        1  0.0  0.4
        2  0.4  0.0
        """
        network = self._network
        if isinstance(buses, str):
            raise InputError(f"give a list of buses, not the one text {buses!r}")
        chosen = np.arange(network.size)
        if buses is not None:
            chosen = network.positions(list(dict.fromkeys(map(str, buses))))
        require_room(len(chosen))
        matrix = self._method.matrix(chosen) if len(chosen) else np.zeros((0, 0))
        component, ids = network.component[chosen], network.bus_ids[chosen]
        np.copyto(matrix, np.nan, where=component[:, None] != component)
        if (infinite := np.isinf(matrix)).any():
            a, b = np.unravel_index(infinite.argmax(), matrix.shape)
            raise self._infinite(f"the buses {ids[a]!r} and {ids[b]!r}", chosen[a])
        matrix /= TICKS_PER_RADIAN
        return pd.DataFrame(matrix, index=ids, columns=ids, copy=False)

    def in_megawatts(self) -> pd.DataFrame:
        """`corridors`, with the big-M of models that write ``|flow − Δθ / x| ≤ M (1 − built)``.

        ``big_m_mw`` holds for a corridor's first new circuit, if the later ones are tied to it.
        ``any_circuit_big_m_mw`` holds for each circuit on its own. Both are NaN for zero reactance.
        """
        table, rows = self.corridors, self._network.candidates
        reactance = np.abs(self._network.reactance[rows])
        reactance[reactance == 0] = np.nan
        return table.assign(
            big_m_mw=table["big_m"] / reactance,
            any_circuit_big_m_mw=(table["theta_bar"] + abs(self._network.shift[rows])) / reactance,
        )

    def path_inequalities(self, per_pair: int = 3) -> pd.DataFrame:
        """The paper's path inequalities: at most ``per_pair`` between the ends of each candidate.

        A row says that the angles of ``from_bus`` and ``to_bus`` differ by no more than
        ``path_weight + (theta_bar − path_weight) × n``, where n of its ``candidates`` are not
        built. That is valid because ``path_weight < theta_bar``. All rows hold together with every
        ``big_m``.

        >>> import lspc
        >>> table = lspc.compute_bounds(lspc.read_grid("examples/garver6")).path_inequalities()
        >>> table[table["path"].map(len) > 1].head(1)
          from_bus to_bus  theta_bar  path_weight        path candidates
        2        1      6       0.88       0.6758  (1-5, 5-6)     (5-6,)
        """
        if per_pair < 0:
            raise InputError(f"{per_pair} is not a number of inequalities")
        return path_inequalities(self._existing, self.corridors, per_pair)

    @cached_property
    def _known(self) -> dict[frozenset[str], PairBound]:
        columns = ("from_bus", "to_bus", "theta_bar", "rule", "exact")
        rows = zip(*(self.corridors[name].tolist() for name in columns), strict=True)
        return {frozenset(row[:2]): PairBound(*row) for row in rows}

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
