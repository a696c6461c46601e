"""Seeded PyPSA studies, with all that lspc claims to read exactly. Each has a solution."""

import numpy as np
import pandas as pd
import pypsa

from tests.ingest.random_networks import mesh

BUSES = ["north", "east", "south", "west"]


class Dice:
    """Adds components to a network, some of whose attributes are there only sometimes."""

    def __init__(self, seed):
        self.rng, self.network = np.random.default_rng(seed), pypsa.Network()

    def sometimes(self, chance, **attributes):
        return attributes if self.rng.random() < chance else {}

    def series(self, low, high):
        return self.rng.uniform(low, high, len(self.network.snapshots)).round(3)

    def add(self, kind, name=None, **attributes):
        """Numbered within its kind, so that lines, transformers and links share their names."""
        name = name or str(len(self.network.components[kind].static))
        self.network.add(kind, name, **attributes)
        return name

    def growth(self, size, now):
        """In modules, and never below the present size."""
        module = self.rng.choice([10, 20])
        limits = {"": now, "_min": now, "_max": now + self.rng.integers(20, 70), "_mod": module}
        price = {"capital_cost": self.rng.integers(5, 250), f"{size}_extendable": True}
        return {size + ending: value for ending, value in limits.items()} | price


def pypsa_study(seed):
    dice = Dice(seed)
    rng, network = dice.rng, dice.network
    network.snapshots = pd.date_range("2030-01-01", periods=rng.integers(2, 4), freq="3h")
    if periods := [2030, 2035, 2045][: (2, 3, 0, 3, 1)[seed % 5]]:
        network.investment_periods = periods
        network.investment_period_weightings["objective"] = rng.uniform(1, 6, len(periods))
    network.snapshot_weightings["objective"] = rng.choice([0, 0.5, 2, 7], len(network.snapshots))
    network.snapshot_weightings.iloc[0, 0] = 3.0
    # HiGHS takes no squares beside whole numbers, nor PyPSA 1.2 beside inactive assets.
    is_curved, has_pairs = seed % 7 == 6, seed % 2 == 1
    for bus in BUSES:
        dice.add("Bus", bus, v_nom=220)
        # Where it pays to waste power, PyPSA runs both halves of a cable at once.
        _add_injections(dice, bus, is_curved, dumping=0 if has_pairs else 30)
    _add_corridors(dice, grows=not is_curved)
    for a, b in mesh(rng, len(BUSES))[-3:]:
        _add_link(dice, BUSES[a], BUSES[b], grows=not is_curved, has_pairs=has_pairs)
    for bus in () if is_curved else BUSES[:2]:
        _add_candidate(dice, bus)
    return network


def _add_candidate(dice, bus):
    """It may have to grow, and may be active in only some periods."""
    rng, sometimes = dice.rng, dice.sometimes
    unit = {"p_nom_extendable": True, "capital_cost": rng.integers(5, 250), "marginal_cost": 8}
    unit |= {"p_max_pu": dice.series(0.3, 1), "p_nom_min": rng.choice([0, 15])}
    unit |= sometimes(0.5, p_nom_max=70) | sometimes(0.3, p_min_pu=0.2)
    unit |= sometimes(0.5, build_year=rng.choice([2020, 2033]), lifetime=rng.choice([12, 40]))
    dice.add("Generator", f"{bus} candidate", bus=bus, **unit)


def _add_injections(dice, bus, is_curved, dumping):
    rng, sometimes, series = dice.rng, dice.sometimes, dice.series
    dice.add("Load", bus=bus, p_set=series(0, 160))
    dice.add("Load", bus=bus, p_set=12, **sometimes(0.4, sign=1), **sometimes(0.3, active=False))
    dice.add("Generator", f"{bus} peaker", bus=bus, p_nom=900, marginal_cost=rng.integers(70, 120))
    dice.add("Generator", f"{bus} sink", bus=bus, p_nom=900, sign=-1, marginal_cost=dumping)
    for name in (bus, f"{bus}/2"):
        unit = {"p_nom": rng.integers(50, 130), "marginal_cost": rng.integers(1, 60)}
        unit |= sometimes(0.6, p_max_pu=series(0.4, 1))
        unit |= sometimes(0.4, marginal_cost=series(1, 60))
        if is_curved:
            unit |= sometimes(0.5, marginal_cost_quadratic=0.05) | sometimes(0.3, p_min_pu=0.2)
            unit |= sometimes(0.3, p_min_pu=series(0, 0.4))
        else:
            least = sometimes(0.25, p_min_pu=series(-0.4, 0.4)) or sometimes(0.2, p_min_pu=0.2)
            set_point = np.where(series(0, 1) < 0.3, np.nan, series(-20, 19))
            unit |= least | sometimes(0.1, active=False)
            unit |= sometimes(0.25, p_set=set_point, p_min_pu=-0.5)
            unit |= sometimes(0.2, sign=rng.choice([-1, 0.5]), marginal_cost=rng.integers(-40, 40))
            unit |= sometimes(
                0.3, build_year=rng.choice([2020, 2033]), lifetime=rng.choice([12, 40])
            )
        dice.add("Generator", name, bus=bus, **unit)


def _add_corridors(dice, grows):
    rng = dice.rng
    for a, b in mesh(rng, len(BUSES))[:-1]:
        branch = {"bus0": BUSES[a], "bus1": BUSES[b], "s_nom": rng.integers(15, 60)}
        branch |= dice.sometimes(0.3, s_max_pu=0.7)
        branch |= dice.sometimes(0.4, s_max_pu=dice.series(0.5, 1.2))
        typed = {"type": "Al/St 240/40 2-bundle 220.0", "length": rng.uniform(50, 200)}
        if rng.random() < 0.3:
            dice.add("Transformer", x=0.1, tap_ratio=rng.uniform(0.9, 1.1), **branch)
        else:
            kind = dice.sometimes(0.5, **typed, num_parallel=rng.choice([1, 1.5, 2, 3]))
            dice.add("Line", **branch, **kind or {"x": rng.uniform(20, 90)})
    if grows:
        # Only where a line is in no loop is it all one whether its reactance falls as it grows.
        dice.add("Bus", "spur", v_nom=220)
        dice.add("Generator", "wind", bus="spur", p_nom=120, p_max_pu=dice.series(0, 1))
        size = dice.growth("s_nom", rng.choice([0, 20, 40]))
        dice.add("Line", bus0="spur", bus1=rng.choice(BUSES), x=30, **size)


def _add_link(dice, tail, head, grows, has_pairs):
    rng, sometimes, periods = dice.rng, dice.sometimes, dice.network.periods
    now = rng.choice([0, 20, 40])
    link = dice.growth("p_nom", now) if grows and rng.random() < 0.8 else {"p_nom": now + 20}
    if not link["p_nom"] and len(periods):
        link |= sometimes(0.6, build_year=rng.choice(periods))
    elif len(periods) and "p_nom_mod" not in link:
        link |= sometimes(0.6, build_year=rng.choice([2020, 2033]), lifetime=rng.choice([12, 40]))
    if grows and "p_nom_mod" not in link:  # PyPSA 1.2 fails on modules that are not active.
        link |= sometimes(0.4, active=False)
    link |= sometimes(0.3, p_max_pu=0.9)
    link |= sometimes(0.4, marginal_cost=1.5) | sometimes(0.5, efficiency=0.95)
    if has_pairs and rng.random() < 0.7:
        name = dice.add("Link", bus0=tail, bus1=head, **link, reversed=False)
        link |= {"capital_cost": 0, "reversed": True} | sometimes(0.3, efficiency=0.9)
        dice.add("Link", f"{name}-reversed", bus0=head, bus1=tail, **link)
        return
    if "build_year" not in link:
        most = link["p_nom"] + 20 * ("p_nom_mod" in link)
        link |= sometimes(0.3, p_set=rng.uniform(0.2, 0.9) * most)
    if "efficiency" not in link:
        link |= sometimes(0.6, p_min_pu=-1)
    dice.add("Link", bus0=tail, bus1=head, **link)
