"""Seeded PyPSA and pandapower networks, with links, set points, shifts and idle elements."""

import numpy as np


def mesh(rng, size):
    """A random tree, and a few lines more."""
    tree = [(int(rng.integers(bus)), bus) for bus in range(1, size)]
    return tree + [tuple(rng.choice(size, 2, replace=False).tolist()) for _ in range(3)]


def pypsa_network(seed):
    import pypsa

    rng, network, size = np.random.default_rng(seed), pypsa.Network(), 5
    version = tuple(map(int, pypsa.__version__.split(".")[:2]))

    # PyPSA 1.2 fails on a network that has both.
    curved, idle = (0.4, 0) if seed % 2 else (0, 0.2)

    def sometimes(chance, **attributes):
        return attributes if rng.random() < chance else {}

    def add(kind, **attributes):
        network.add(kind, f"{kind} {len(network.components[kind].static)}", **attributes)

    network.snapshot_weightings.loc[:, "objective"] = rng.choice([1, 3])
    for bus in range(size):
        name = f"Bus {bus}"
        add("Bus", v_nom=220)
        add("Load", bus=name, p_set=rng.integers(90), **sometimes(0.15, active=False))
        add("Generator", bus=name, p_nom=400, p_min_pu=0, marginal_cost=90 + bus)
        add("Generator", bus=name, p_nom=400, sign=-1, marginal_cost=50)
        extras = sometimes(0.25, p_set=15) | sometimes(0.2, p_min_pu=0.1)
        extras |= sometimes(idle, active=False) | sometimes(curved, marginal_cost_quadratic=0.05)
        if version >= (1, 4) and not extras and rng.random() < 0.5:
            extras = {"marginal_cost": {0: 0, 0.3: 4, 1: 30}}
        costs = {"marginal_cost": rng.integers(1, 40)} | extras
        add("Generator", bus=name, p_nom=rng.integers(60, 140), p_max_pu=0.9, **costs)
    for a, b in mesh(rng, size):
        branch = {"bus0": f"Bus {a}", "bus1": f"Bus {b}", "s_nom": rng.integers(40, 90)}
        branch |= sometimes(0.3, s_max_pu=0.7) | sometimes(0.1 * (version >= (1, 4)), active=False)
        branch |= sometimes(0.2 * (version >= (1, 4)), v_ang_max=3)
        if rng.random() < 0.7:
            add("Line", x=rng.uniform(20, 90), **branch | sometimes(0.1, s_nom=0))
        else:
            shift = sometimes(0.5 * (version >= (1, 3)), phase_shift=rng.uniform(-2, 2))
            add("Transformer", x=0.1, tap_ratio=rng.uniform(0.9, 1.1), **branch, **shift)
    for a, b in mesh(rng, size)[-2:]:
        way = sometimes(0.5, p_min_pu=-1) or {"efficiency": 0.9}
        way |= sometimes(0.3, p_set=10) | sometimes(curved, marginal_cost_quadratic=0.02)
        way |= sometimes(idle, active=False)
        add("Link", bus0=f"Bus {a}", bus1=f"Bus {b}", p_nom=40, marginal_cost=0.5, **way)
    return network


def pandapower_network(seed):
    import pandapower as pp

    rng, net, size = np.random.default_rng(seed), pp.create_empty_network(), 5
    no_q = {"min_q_mvar": 0, "max_q_mvar": 0}
    is_piecewise = rng.random() < 0.3

    def price(element, kind, linear):
        if is_piecewise and kind == "gen":
            pp.create_pwl_cost(net, element, kind, [[0, 30, linear], [30, 200, linear + 9]])
        else:
            curved = not is_piecewise and kind in ("gen", "sgen")
            more = {"cp2_eur_per_mw2": 0.05, "cp0_eur": 7} if curved else {}
            pp.create_poly_cost(net, element, kind, linear, **more)

    pp.create_buses(net, size, vn_kv=110)
    price(pp.create_ext_grid(net, 0, min_p_mw=-50, max_p_mw=300), "ext_grid", 30)
    for bus in range(size):
        pp.create_load(net, bus, rng.integers(60), scaling=0.9, in_service=rng.random() > 0.15)
        ample = {"min_p_mw": 0, "max_p_mw": 150, "controllable": True, **no_q}
        price(pp.create_sgen(net, bus, 0, **ample), "sgen", 90 + bus)
        price(pp.create_load(net, bus, 0, **ample), "load", rng.choice([-12, 40]))
        limits = ample | {"max_p_mw": 70, "controllable": rng.random() < 0.7, "scaling": 0.8}
        price(pp.create_gen(net, bus, 12, **limits), "gen", rng.integers(5, 40))
    price(pp.create_sgen(net, 2, 30, max_p_mw=20, scaling=0.5), "sgen", 45)
    pp.create_gen(net, 3, 10, min_p_mw=0, max_p_mw=90, in_service=False, **no_q)
    pp.create_storage(net, 1, 4, 10)
    pp.create_shunt(net, 4, 0, p_mw=1.5)
    for number, (a, b) in enumerate(mesh(rng, size)):
        branch = {"max_loading_percent": 80, "in_service": number < size or rng.random() < 0.7}
        if rng.random() < 0.7:
            km, parallel = rng.uniform(20, 80), rng.integers(1, 3)
            pp.create_line_from_parameters(
                net, a, b, km, 0.1, 0.4, 0, 0.2, parallel=parallel, **branch
            )
        else:
            shift = rng.uniform(-2, 2)
            pp.create_transformer_from_parameters(
                net, a, b, 60, 110, 108, 0.3, 12, 0, 0, shift_degree=shift, **branch
            )
    p_mw = rng.choice([-5, 0, 5])
    reactive = {f"{m}_q_{end}_mvar": 0 for m in ("min", "max") for end in ("from", "to")}
    link = pp.create_dcline(net, 1, 4, p_mw, 4 * (p_mw > 0), 0.5, 1, 1, max_p_mw=25, **reactive)
    price(link, "dcline", 1.5)
    return net
