"""Saves random PyPSA networks as grids, each with PyPSA's own optimum: ``FILE SEED...``

That takes a process of its own, since PyPSA's HiGHS and that of OR-Tools clash.
"""

import pickle
import sys
from pathlib import Path

import pypsa

import lspc
from tests.ingest.pypsa.random_studies import pypsa_study
from tests.ingest.random_networks import pypsa_network


def tie_halves(network, _):
    """As PyPSA-Eur does, give both halves of a cable one size."""
    links = network.links[network.links["p_nom_extendable"]]
    for name in links.index[links.index.str.endswith("-reversed")]:
        size = network.model["Link-p_nom"]
        other = size.sel(name=name.removesuffix("-reversed"), drop=True)
        network.model.add_constraints(size.sel(name=name, drop=True) == other)


def optimum(network):
    """Less the capital cost of what is there already. None if the solver gives up."""
    weights = network.investment_period_weightings["objective"].to_dict() or {None: 1}
    sunk = 0
    for kind, size in (("lines", "s_nom"), ("transformers", "s_nom"), ("links", "p_nom")):
        component = network.components[kind]
        table = component.static
        for period, weight in weights.items():
            counts = table[f"{size}_extendable"] & component.get_active_assets(period)
            sunk += weight * (table[size] * table["capital_cost"])[counts].sum()
    _, condition = network.optimize(
        multi_investment_periods=None not in weights,
        extra_functionality=tie_halves,
        include_objective_constant=False,
        log_to_console=False,
        time_limit=20,
        mip_rel_gap=0,
    )
    return network.objective - sunk if condition == "optimal" else None


def as_saved(network, seed, folder):
    """By turns the network itself, its folder and its workbook."""
    path = folder / f"{seed}.xlsx" if seed % 3 == 2 else folder / str(seed)
    if seed % 3:
        (network.export_to_excel if path.suffix else network.export_to_csv_folder)(path)
    return path if seed % 3 else network


if __name__ == "__main__":
    pypsa.options.general.allow_network_requests = False
    file, found = Path(sys.argv[1]), {}
    for seed in map(int, sys.argv[2:]):
        network, study = pypsa_network(seed), pypsa_study(seed)
        found[seed, "hour"] = lspc.read_grid(network), optimum(network)
        grid = lspc.read_grid(as_saved(study, seed, file.parent), snapshot="all", extendable=True)
        found[seed, "study"] = grid, optimum(study)
    file.write_bytes(pickle.dumps(found))
