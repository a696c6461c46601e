"""Random PyPSA studies with storage, and their optima. PyPSA's HiGHS needs its own process."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

import lspc


def random_network(seed):
    rng, buses = np.random.default_rng(seed), ["a", "b", "c"]
    network = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=6, freq="2h"))
    for name in ("objective", "stores"):
        network.snapshot_weightings[name] = rng.choice([1.0, 2, 3], 6)
    network.add("Bus", buses)
    network.add("Line", buses, bus0=buses, bus1=np.roll(buses, 1), x=rng.uniform(1, 5, 3), s_nom=40)
    network.add("Generator", buses, bus=buses, p_nom=200, marginal_cost=rng.uniform(20, 90, 3))
    network.add("Generator", "wind", bus="a", p_nom=250, p_max_pu=rng.random(6).round(2) ** 2)
    for bus in buses:
        network.add("Load", bus, bus=bus, p_set=rng.uniform(10, 90, 6))
    for name in ("a", "lake"):
        sizes = {"p_nom": rng.uniform(10, 50), "max_hours": rng.uniform(1, 5)}
        sizes |= {"p_min_pu": rng.choice([-1, -0.5, 0]), "p_max_pu": rng.choice([1, 0.8])}
        sizes |= {"efficiency_store": 0.9, "efficiency_dispatch": rng.choice([1, 0.8])}
        sizes |= {"standing_loss": rng.choice([0, 0.05]), "marginal_cost": rng.choice([0, 3])}
        sizes |= {"cyclic_state_of_charge": rng.random() < 0.6, "inflow": rng.choice([0, 30], 6)}
        network.add("StorageUnit", name, bus=rng.choice(buses), **sizes)
    network.add("Store", "tank", bus="b", e_nom=25, e_cyclic=rng.random() < 0.5, standing_loss=0.02)
    if seed % 2:
        add_extendable(network, rng)
    return network


def add_extendable(network, rng):
    """One of each kind, which may be there in part, have a least or a largest size, or modules."""
    sun = {"p_max_pu": rng.random(6).round(2), "p_min_pu": rng.choice([0, -0.1])}
    battery = {"max_hours": 3, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    for kind, name, size, dearest, more in (
        ("Generator", "sun", "p_nom", 500, sun),
        ("Generator", "gas", "p_nom", 300, {"marginal_cost": 15, "p_min_pu": rng.choice([0, 0.2])}),
        ("StorageUnit", "battery", "p_nom", 60, battery),
        ("Store", "cavern", "e_nom", 20, {"e_cyclic": True}),
    ):
        sizes = {"": [0, 0, 12], "_min": [0, 0, 12, 20], "_max": [np.inf, 47.5], "_mod": [0, 0, 9]}
        more |= {size + end: rng.choice(values) for end, values in sizes.items()}
        more |= {f"{size}_extendable": True, "capital_cost": dearest * rng.uniform(0.2, 1)}
        network.add(kind, name, bus=rng.choice(network.buses.index), **more)


def credited(network):
    """What PyPSA's objective takes off for the present sizes, where it may do without them."""
    total = 0
    for kind, size in (("generators", "p_nom"), ("storage_units", "p_nom"), ("stores", "e_nom")):
        table = network.components[kind].static
        least, module = table[f"{size}_min"], table[f"{size}_mod"]
        least = least.mask(module > 0, np.ceil(least / module) * module)
        total += (table[size] - least).clip(lower=0) @ table["capital_cost"]
    return total


if __name__ == "__main__":
    found = {}
    for seed in map(int, sys.argv[2:]):
        grid = lspc.read_grid(network := random_network(seed), snapshot="all", extendable=True)
        network.optimize(log_to_console=False, mip_rel_gap=0)
        found[seed] = grid, network.objective + credited(network)
    Path(sys.argv[1]).write_bytes(pickle.dumps(found))
