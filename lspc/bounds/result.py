"""`compute_bounds`, and the `Bounds` that it returns."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import astuple, replace
from functools import cached_property
from math import isfinite, isinf, isnan
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.bounds.choices import bits
from lspc.bounds.existing import Existing
from lspc.bounds.inequalities import path_inequalities
from lspc.bounds.leaving import Answer, Leaving, Question
from lspc.bounds.longest import Exact, LongestSimplePath
from lspc.bounds.matrix import require_room
from lspc.bounds.method import Gamma
from lspc.bounds.phases import Phases
from lspc.bounds.records import (
    OF_A_CORRIDOR,
    OF_A_PAIR,
    TICKS_PER_RADIAN,
    WORK_LIMIT,
    Explanation,
    PairBound,
    SecureBound,
    SecureExplanation,
    Way,
    columns,
)
from lspc.bounds.refusals import infinite_bound, some
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.grid.display import Displayed

log = logging.getLogger(__name__)

#: The search that one block may take, in CP-SAT's deterministic time.
DEFAULT_WORK_LIMIT = 3.0

METHODS: dict[str, type[Gamma]] = {
    "exact": Exact,
    "lspc": Phases,
    "lpp": LongestSimplePath,
    "gamma": Gamma,
}
#: The other columns are angles.
_TYPES = {"rule": object, "exact": bool, "outage": object}
#: A solve asks for the bounds after many outages, and has others to fall back on.
_WORK_FOR_ONE_OUTAGE = 0.1


def compute_bounds(
    grid: Grid, method: str = "exact", *, work_limit: float = DEFAULT_WORK_LIMIT
) -> Bounds:
    """Bound the angle difference across every candidate corridor, and each that one may replace.

    ``method`` is ``exact``, ``lspc``, ``lpp`` or ``gamma``. ``work_limit`` caps the search in each
    large mesh of candidates. It counts work, not time, so a result can always be repeated; a unit
    is a few seconds. Past it a bound is still valid, but its rule is ``work_limit``.

    Under the grid's security rule there are also bounds that hold whichever circuit fails.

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
        if method not in METHODS:
            raise InputError(f"the method {method!r} is not one of {', '.join(METHODS)}")
        if not work_limit >= 0:
            raise InputError(f"the work limit {work_limit} is not a number of 0 or more")
        self.grid = grid
        self.method = method
        self._network = Network(grid)
        self._leaving = Leaving(self._network, METHODS[method], work_limit)
        self._ways: dict[tuple[int, int], list[Answer]] = {}
        self._columns = columns(OF_A_CORRIDOR, grid.has_outages)
        self.fingerprint = self._network.fingerprint

    @classmethod
    def from_table(cls, grid: Grid, method: str, corridors: pd.DataFrame) -> Bounds:
        """Bounds with stored values, which are trusted and not computed again.

        ``corridors`` has ``id``, ``theta_bar``, ``big_m``, ``rule`` and ``exact``, in any order of
        rows, and under a security rule its three columns too. Raises `InputError` unless it gives
        each candidate of the grid one finite bound.
        """
        bounds = cls(grid, method)
        ids = bounds._network.ids[bounds._network.bounded]
        if missing := [name for name in ("id", *bounds._columns) if name not in corridors]:
            raise InputError(f"the table of bounds has no column {', '.join(missing)}")
        stored = corridors.drop_duplicates("id", keep=False).set_index("id").reindex(ids)
        angles = (stored[name] for name in bounds._columns if name not in _TYPES)
        values = np.array([pd.to_numeric(cells, "coerce") for cells in angles], dtype=float)
        unusable = ~(np.isfinite(values) & (values >= 0)).all(axis=0)
        unusable |= stored[["rule", "exact"]].isna().any(axis=1).to_numpy()
        if unusable.any():
            raise InputError(f"the table lacks one finite bound for {some(ids[unusable].tolist())}")
        bounds.corridors = bounds._table(stored)
        return bounds

    @cached_property
    def gamma(self) -> float:
        """γ, the sum of the weights of all corridors. It may be infinite."""
        return Existing(self._network).gamma / TICKS_PER_RADIAN

    @cached_property
    def corridors(self) -> pd.DataFrame:
        """A row for each corridor that may get a circuit or be replaced, in input order.

        ``theta_bar`` bounds the angle difference of its ends in every plan. ``big_m`` bounds the
        mismatch in Kirchhoff's voltage law while its first new circuit is not built, or once it is
        replaced. Both hold for the intact grid only. Under a security rule ``theta_bar_n1`` and
        ``big_m_n1`` hold after any outage too, and ``outage`` is the one that sets the first.
        """
        questions = _of_corridors(self._network)
        found = self._leaving.answers(questions)
        values: dict[str, Any] = {
            "rule": [each.worst.way.rule for each in found],
            "exact": np.array([each.worst.way.exact for each in found], dtype=bool),
        }
        values["theta_bar"], values["big_m"] = self._finite(found, intact=True)
        if self.grid.has_outages:
            found = self._leaving.answers(questions, any_outage=True)
            values["theta_bar_n1"], values["big_m_n1"] = self._finite(found, intact=False)
            values["exact"] &= np.array([each.worst.way.exact for each in found], dtype=bool)
            values["outage"] = [self._name(each.worst.outage) for each in found]
        return self._table(pd.DataFrame(values))

    def between(self, from_bus: str, to_bus: str) -> PairBound:
        """The bound of any two buses. Raises `InputError` for an unknown bus or an infinite bound.

        >>> import lspc
        >>> lspc.compute_bounds(lspc.read_grid("examples/garver6")).between("1", "2")
        PairBound(from_bus='1', to_bus='2', theta_bar=0.4, rule='shortest_path', exact=True)
        """
        ends = str(from_bus), str(to_bus)
        if "corridors" in vars(self) and (known := self._known.get(frozenset(ends))):
            return replace(known, from_bus=ends[0], to_bus=ends[1])
        return self._bound(ends, self._search(*self._network.positions(list(ends)).tolist()))

    def explain(self, from_bus: str, to_bus: str) -> Explanation:
        """`between`, with the path that attains the bound and the candidates to build for it.

        >>> import lspc
        >>> why = lspc.compute_bounds(lspc.read_grid("examples/garver6")).explain("2", "6")
        >>> why.buses, why.weights, why.built
        (('2', '1', '6'), (0.4, 0.476), ('1-6',))
        """
        ends = str(from_bus), str(to_bus)
        a, b = self._network.positions(list(ends)).tolist()
        found = self._search(a, b)
        bound = self._bound(ends, found)
        intact, *worst = (
            self._leaving.fewest(Question(a, b), answer, any_outage=bool(number))
            for number, answer in enumerate(found)
        )
        path = _path(self._leaving.existing(intact), a, intact.worst.way, b)
        cause = self._cause(intact, "")
        if not worst:
            return Explanation(*astuple(bound), *path, **cause)
        [((way, outage), _, choices, choice)] = worst
        after = _path(Existing(choices.grid(choice).after(outage)), a, way, b)
        values: tuple[Any, ...] = *astuple(bound)[:-1], self._name(outage), *path, *after
        return SecureExplanation(*values, **cause | self._cause(worst[0], "_n1"))

    def matrix(self, buses: Iterable[str] | None = None) -> pd.DataFrame:
        """The bounds of all pairs of the given buses, or of all buses. NaN where no plan links two.

        They hold for the intact grid only. Raises `InputError` if it would not fit in memory. Where
        lines can be replaced, those of more than 100 buses may be looser than `between` gives them.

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
        matrix, ids = self._leaving.matrix(chosen), network.bus_ids[chosen]
        if (infinite := np.isinf(matrix)).any():
            a, b = np.unravel_index(infinite.argmax(), matrix.shape)
            what = f"the buses {ids[a]!r} and {ids[b]!r}"
            raise infinite_bound(network, self.method, what, chosen[a])
        matrix /= TICKS_PER_RADIAN
        return pd.DataFrame(matrix, index=ids, columns=ids, copy=False)

    def in_megawatts(self) -> pd.DataFrame:
        """`corridors`, with the big-M of models that write ``|flow − Δθ / x| ≤ M (1 − built)``.

        ``big_m_mw`` holds for a corridor's first new circuit, if the later ones are tied to it.
        ``any_circuit_big_m_mw`` holds for each circuit on its own. Both are NaN for zero reactance.
        A security rule adds ``big_m_n1_mw`` and ``any_circuit_big_m_n1_mw``.
        """
        table, rows = self.corridors, self._network.bounded
        reactance = np.abs(self._network.reactance[rows])
        reactance[reactance == 0] = np.nan
        shift, more = np.abs(self._network.shift[rows]), {}
        for end in ("", "_n1") if self.grid.has_outages else ("",):
            more[f"big_m{end}_mw"] = table[f"big_m{end}"] / reactance
            more[f"any_circuit_big_m{end}_mw"] = (table[f"theta_bar{end}"] + shift) / reactance
        return table.assign(**more)

    def path_inequalities(self, per_pair: int = 3) -> pd.DataFrame:
        """The paper's path inequalities: at most ``per_pair`` between the ends of each candidate.

        A row says that the angles of ``from_bus`` and ``to_bus`` differ by no more than
        ``path_weight + (theta_bar − path_weight) × n``, where n of its ``candidates`` are not
        built. That is valid because ``path_weight < theta_bar``. All rows hold together with every
        ``big_m``, in the intact grid only. A line that can leave counts as a candidate, which is
        built while it is in service.

        >>> import lspc
        >>> table = lspc.compute_bounds(lspc.read_grid("examples/garver6")).path_inequalities()
        >>> table[table["path"].map(len) > 1].head(1)
          from_bus to_bus  theta_bar  path_weight        path candidates
        2        1      6       0.88       0.6758  (1-5, 5-6)     (5-6,)
        """
        if per_pair < 0:
            raise InputError(f"{per_pair} is not a number of inequalities")
        return path_inequalities(Existing(self._network.steady()), self.corridors, per_pair)

    @cached_property
    def _known(self) -> dict[frozenset[str], PairBound]:
        has_outages = self.grid.has_outages
        names = ("from_bus", "to_bus", *columns(OF_A_PAIR, has_outages))
        rows = zip(*(self.corridors[name].tolist() for name in names), strict=True)
        return {frozenset(r[:2]): (SecureBound if has_outages else PairBound)(*r) for r in rows}

    def _search(self, a: int, b: int) -> list[Answer]:
        """The way in the intact grid, and under a security rule the worst after an outage."""
        if (b, a) in self._ways:
            return [each.reversed() for each in self._ways[b, a]]
        if (a, b) not in self._ways:
            ids, found = self._network.bus_ids, self._leaving.answers([Question(a, b)])
            what = f"the buses {ids[a]!r} and {ids[b]!r}"
            if isinf(found[0].worst.way.length):
                raise infinite_bound(self._network, self.method, what, a)
            if self.grid.has_outages:
                found += self._leaving.answers([Question(a, b)], any_outage=True)
                if isinf(found[1].worst.way.length):
                    raise infinite_bound(self._network, None, f"{what} after an outage", a)
            self._ways[a, b] = found
        return self._ways[a, b]

    def _cause(self, answer: Answer, suffix: str) -> dict[str, Any]:
        projects, stages = self._network.projects, self.grid.stages["stage"]
        is_timed = not projects.serves[:, : len(self._network.ids)].all()
        return {
            f"projects{suffix}": tuple(projects.names[at] for at in bits(answer.choice)),
            f"stage{suffix}": stages.iloc[answer.choices.stage] if is_timed else None,
        }

    def _bound(self, ends: tuple[str, str], found: list[Answer]) -> PairBound:
        (intact, _), (worst, outage) = found[0].worst, found[-1].worst
        values = *ends, _radians(intact), intact.rule, intact.exact and worst.exact
        if len(found) == 1:
            return PairBound(*values)
        return SecureBound(*values, _radians(worst), self._name(outage))

    def _name(self, outage: int) -> str | None:
        return None if outage < 0 else str(self._network.outage_ids[outage])

    def _finite(self, found: list[Answer], *, intact: bool) -> Floats:
        network, angles = self._network, _angles(self._network, found)
        for row in network.bounded[np.isinf(angles[0])]:
            what = f"the candidate {network.ids[row]!r}" + " after an outage" * (not intact)
            raise infinite_bound(network, self.method if intact else None, what, network.tail[row])
        return angles

    def _table(self, values: pd.DataFrame) -> pd.DataFrame:
        network = self._network
        rows = network.bounded
        table = {
            "id": pd.Series(network.ids[rows], dtype=object),
            "from_bus": pd.Series(network.bus_ids[network.tail[rows]], dtype=object),
            "to_bus": pd.Series(network.bus_ids[network.head[rows]], dtype=object),
            "weight": network.weight[rows],
        }
        for name in self._columns:
            cells = values[name].to_numpy(dtype=object, na_value=None)
            table[name] = pd.Series(cells, dtype=_TYPES.get(name, float))
        return pd.DataFrame(table)

    def _summary(self) -> dict[str, str]:
        table = self.corridors
        facts = {"grid": self.grid.name, "method": self.method}
        facts["corridors"] = f"{len(table):,} ({table['exact'].sum():,} exact)"
        if len(table):
            facts["mean bound"] = f"{table['theta_bar'].mean():.4g} rad"
        return facts | {"gamma": f"{self.gamma:.4g} rad" if isfinite(self.gamma) else "infinite"}


def after_outage(bounds: Bounds, failed: int) -> Floats:
    """Each row's θ̄ and big-M once this outage has taken its existing circuits.

    They hold for every candidate, even one that a named outage always takes.
    """
    worst: Floats = bounds.corridors[["theta_bar_n1", "big_m_n1"]].to_numpy(dtype=float).T
    if bounds.method not in ("exact", "lspc"):
        return worst
    network = bounds._network.after()
    leaving = Leaving(network, METHODS[bounds.method], _WORK_FOR_ONE_OUTAGE, failed)
    own = _angles(network, leaving.answers(_of_corridors(network)))
    return np.minimum(worst, own) if failed < len(network.projects.branches) else own


def _of_corridors(network: Network) -> list[Question]:
    rows = network.bounded
    return list(
        map(Question, *(a.tolist() for a in (network.tail[rows], network.head[rows], rows)))
    )


def _angles(network: Network, found: list[Answer]) -> Floats:
    """Two rows: each corridor's θ̄, and its big-M."""
    ticks = np.array([(each.worst.way.length, each.unbuilt) for each in found]).reshape(-1, 2).T
    angles: Floats = ticks / TICKS_PER_RADIAN
    angles[1] += np.abs(network.shift[network.bounded])
    return angles


def _path(existing: Existing, a: int, way: Way, b: int) -> tuple[Any, ...]:
    """The buses, corridors and weights along a way, and the candidates among them."""
    network, hops = existing.network, existing.walk(a, way, b)
    rows = [hop.row for hop in hops]
    return (
        tuple(network.bus_ids[[a, *(hop.end for hop in hops)]]) if hops or a == b else (),
        tuple(network.ids[rows]),
        tuple((existing.weight[rows] / TICKS_PER_RADIAN).tolist()),
        tuple(dict.fromkeys(network.ids[row] for row in rows if not network.existing[row])),
    )


def _radians(way: Way) -> float | None:
    return None if isnan(way.length) else way.length / TICKS_PER_RADIAN
