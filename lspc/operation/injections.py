"""What can be set in a dispatch, and apart from that, what the hours ask of it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints, numbers
from lspc.grid import Grid
from lspc.grid.groups import UNMOVED, curvature
from lspc.grid.periods import Conditions
from lspc.operation.lines import FULLY_RATED, Lines
from lspc.operation.powerflow import Dispatch


class Needs(NamedTuple):
    """What each bus injects whatever is done, and the range of each of the `Injections`.

    Each has a row for each hour, or is the one row of a single hour.
    """

    fixed: Floats
    lower: Floats
    upper: Floats
    #: As in `Conditions`.
    price: Floats
    standing: Floats
    rating: Floats
    #: The least and the most MW of one unit of each plant, if it is still open what is built.
    unit_lower: Floats
    unit_upper: Floats

    def at(self, which: Ints | int) -> "Needs":
        return Needs(*(part[which] for part in self))


class Injections:
    """A column for each generator, then those of the links, sheddable demand and loops of couplers.

    At p MW a column costs ``cost × p + curvature × p²``. A link has a column for what it takes at
    its from_bus. One that loses power has another for what arrives there, as a negative number.
    Its last column counts its circuits in service, which bear its fixed losses and costs.
    """

    def __init__(self, grid: Grid, lines: Lines) -> None:
        self._grid, self._lines = grid, lines
        network, units, links = lines.network, grid.generators, grid.links
        demand, every = grid.buses["demand_mw"].to_numpy(), np.arange(len(links))
        self._sheddable = np.flatnonzero((demand > 0) & (grid.shed_cost is not None))
        least, most, lost = numbers(links, "min_mw", "max_mw", "loss_factor")
        back = np.flatnonzero((least < 0) & (lost != 0))
        #: The links' columns, the link of each, and the range of each for one circuit.
        self.link: Ints = np.concatenate([every, back, every])
        self.link_columns: Ints = len(units) + np.arange(len(self.link))
        forwards = np.array([least, most])
        backwards = forwards[:, back].clip(max=0) * (1 - lost[back])
        forwards[:, back] = forwards[:, back].clip(min=0)
        self.link_range: Floats = np.hstack([forwards, backwards, np.ones((2, len(links)))])
        #: The forward column of each link that has both, and its backward one.
        self.directions = len(units) + np.array([back, len(links) + np.arange(len(back))])

        def at(buses: Ints, share: Floats | float = 1.0) -> sparse.csc_array:
            entries = (np.broadcast_to(share, len(buses)), (buses, np.arange(len(buses))))
            return sparse.csc_array(entries, shape=(network.size, len(buses)))

        tails, heads = (network.positions(links[end]) for end in ("from_bus", "to_bus"))
        sent = self.link[: len(links) + len(back)]
        places = [
            at(network.positions(units["bus"])),
            at(heads[sent], np.append(1 - lost, 1 / (1 - lost[back]))) - at(tails[sent]),
            at(heads, -links["loss_mw"].to_numpy()),
            at(self._sheddable),
            -network.incidence[lines.loops].T,
        ]
        #: What a MW of each column adds at each bus.
        self.at = sparse.hstack(places, format="csc")
        prices = [units["cost_per_mwh"], links["cost_per_mwh"].take(sent), links["cost_per_hour"]]
        shedding = np.full(len(self._sheddable), grid.shed_cost or 0)
        #: That of a generator only shows how large its prices are.
        self.cost: Floats = self._padded(np.append(grid.sigma * np.concatenate(prices), shedding))
        squares = (links["cost_quadratic"] / links["existing"].clip(lower=1)).take(sent)
        self.curvature = self._padded(grid.sigma * np.append(curvature(units), squares))
        interfaces = network.interfaces
        #: What a MW of each column adds to each interface, beside what it puts on the lines.
        self.crossing: Floats = np.zeros((len(interfaces.names), self.at.shape[1]))
        self.crossing[:, self.link_columns[: len(sent)]] = interfaces.links[:, sent]

        #: How many columns any network of the grid has. Those of its own loops follow.
        self.common = len(units) + len(self.link) + len(self._sheddable)
        self.crossing[:, self.common :] = interfaces.corridors[:, lines.loops]
        is_corrective = grid.security == "corrective"
        moves = (units["group"].to_numpy() != UNMOVED) & is_corrective
        shedding_columns = np.arange(self.common - len(self._sheddable), self.common)
        #: After an outage: the generators that are set anew, the columns that may only fall, and
        #: those that stay as they were. Links and loops are always set anew.
        self.redispatched: Ints = np.flatnonzero(moves)
        self.capped, staying = np.split(shedding_columns, [len(shedding_columns) * is_corrective])
        self.held: Ints = np.append(np.flatnonzero(~moves), staying)

    def described(self) -> list[tuple[str, str, int]]:
        """For each column: what it is, and the kind and number of the thing that it belongs to."""
        links, back = len(self._grid.links), len(self.directions[1])
        of_links = ["MW sent"] * links + ["MW received backwards"] * back + ["in service"] * links
        return [
            *(("output", "generator", row) for row in range(len(self._grid.generators))),
            *((what, "link", row) for what, row in zip(of_links, self.link, strict=True)),
            *(("shedding", "bus", row) for row in self._sheddable.tolist()),
            *(("flow on a coupler", "corridor", row) for row in self._lines.loops.tolist()),
        ]

    def needs(self, conditions: Conditions, fewest: Ints, most: Ints) -> Needs:
        """With from ``fewest`` to ``most`` circuits of each link in service."""
        shed, no_links = conditions.load[..., self._sheddable], np.zeros(len(self.link))
        lower, upper = (conditions.least, no_links, 0 * shed), (conditions.most, no_links, shed)
        lowest, highest = (_joined(shed.shape[:-1], *parts) for parts in (lower, upper))
        no_plants = conditions.least[..., :0]
        rest = conditions.price, conditions.standing, conditions.rating, no_plants, no_plants
        return self.like(Needs(-conditions.demand, lowest, highest, *rest), fewest, most)

    def like(self, needs: Needs, fewest: Ints, most: Ints) -> Needs:
        """Needs of another network of the grid, on this one and with these links."""
        lower, upper = self.free_ranges(fewest, most, needs.rating)
        is_given = np.arange(self.common) < len(self._grid.generators)
        is_given[self.common - len(self._sheddable) :] = True
        for ends, given in ((lower, needs.lower), (upper, needs.upper)):
            np.copyto(ends[..., : self.common], given[..., : self.common], where=is_given)
        return needs._replace(lower=lower, upper=upper)

    def free_ranges(self, fewest: Ints, most: Ints, rating: Floats = FULLY_RATED) -> Floats:
        """Those of the links and the loops, with 0 for every other column."""
        lines, ranges = self._lines, np.zeros((2, *rating.shape[:-1], self.at.shape[1]))
        ends = np.array([self.link_range * count[self.link] for count in (fewest, most)])
        ranges[0][..., self.link_columns] = ends[:, 0].min(axis=0)
        ranges[1][..., self.link_columns] = ends[:, 1].max(axis=0)
        loops = lines.circuits[lines.loops] * lines.network.flow_limit[lines.loops]
        loops = loops * rating[..., lines.loops] if rating.shape[-1] else loops
        ranges[0][..., self.common :], ranges[1][..., self.common :] = -loops, loops
        return ranges

    def costs(self, needs: Needs) -> tuple[Floats, Floats]:
        """Each column's, with a row for each hour only if they differ. Then each hour's own."""
        price, sigma = needs.price, self._grid.sigma
        if price.ndim > 1 and (price == price[:1]).all():
            price = price[0]
        cost = _joined(price.shape[:-1], sigma * price, self.cost[price.shape[-1] :])
        return cost, sigma * needs.standing[..., 0]

    def sensitivities(self, prices: Floats, reduced: Floats, rating: Floats) -> Conditions:
        """How fast each hour's cost rises with its conditions, by prices and reduced costs."""
        load, first = np.zeros(prices.shape), len(self._grid.generators) + len(self.link)
        load[:, self._sheddable] = reduced[:, first : first + len(self._sheddable)].clip(max=0)
        output = reduced[:, : len(self._grid.generators)]
        costs = 0 * output, np.zeros((len(output), 1))
        ranges = output.clip(min=0), output.clip(max=0)
        return Conditions(prices, load, *ranges, *costs, rating, output[:, :0])

    def prices(self, of_power: Floats, of_shedding: Floats, needs: Needs) -> Floats:
        """What a MW more of demand adds, from what a MW injected would save, and a MW shed.

        That MW may be shed too.
        """
        if (shed_cost := self._grid.shed_cost) is None:
            return of_power
        saved = (of_shedding - shed_cost).clip(min=0)
        return np.where(needs.fixed <= 0, of_power - saved, of_power)

    def dispatch(self, power: Floats, flows: Floats) -> Dispatch:
        """These columns' values, and the corridors' flows, each with a row for each hour."""
        grid, (forwards, backwards) = self._grid, self.directions
        sizes = [len(grid.generators), len(grid.links), len(self.link) - len(grid.links)]
        parts = np.split(power, np.cumsum([*sizes, len(self._sheddable)]), axis=1)
        generation, transfers, _, sheddable, loops = parts
        transfers, flows = transfers.copy(), flows.copy()
        transfers[:, forwards - sizes[0]] += power[:, backwards]
        flows[:, self._lines.loops] += loops
        shed = np.zeros((len(power), len(grid.buses)))
        shed[:, self._sheddable] = sheddable
        return Dispatch(generation, shed, transfers, flows)

    def _padded(self, values: Floats) -> Floats:
        return np.pad(values.astype(float), (0, self.at.shape[1] - len(values)))


def _joined(shape: tuple[int, ...], *parts: Floats) -> Floats:
    return np.concatenate([np.broadcast_to(p, (*shape, p.shape[-1])) for p in parts], axis=-1)
