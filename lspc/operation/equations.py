"""The DC optimal power flow in terms of bus angles, a family of variables or rows at a time."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.grid.limits import Interfaces
from lspc.operation.lines import Lines
from lspc.operation.offers import Offers
from lspc.solvers.program import About, Program, Term

#: Angle variables count hundredths of a radian, which makes them about as large as flows in MW.
RADIANS = 0.01


def variable_dispatch(program: Program, offers: Offers) -> Ints:
    """p, the MW of each segment. Their cost joins the objective."""
    program.offset += offers.constant
    about = About("", "injection", offers.owner)
    return program.add_variables(len(offers), offers.lower, offers.upper, offers.cost, about=about)


def variable_angles(program: Program, component: Ints) -> Ints:
    """θ, with one reference in each component, and no box: that could cut off a plan."""
    reach = np.full(len(component), np.inf)
    reach[np.unique(component, return_index=True)[1]] = 0
    about = About("angle in 0.01 rad", "bus", np.arange(len(component)))
    return program.add_variables(len(component), -reach, reach, about=about)


def variable_flows(program: Program, lines: Lines, watched: Ints, rating: Floats) -> Ints:
    """f, the MW on each line. Only the ``watched`` ones have limits."""
    low, high = np.outer([-np.inf, np.inf], np.ones(len(lines)))
    low[watched], high[watched] = lines.within(rating, watched)
    about = About("flow on the circuits that stay", "corridor", lines.rows)
    return program.add_variables(len(lines), low, high, about=about)


def constraint_current_law(
    program: Program, offers: Offers, dispatch: Ints, leaving: Sequence[Term]
) -> Ints:
    """At each bus, what leaves over the lines is what is injected. Gives the rows."""
    about = About("current law", "bus", np.arange(len(offers.fixed)))
    return program.add_rows(offers.fixed, [*leaving, (-offers.at, dispatch)], offers.fixed, about)


def constraint_interfaces(
    program: Program,
    interfaces: Interfaces,
    offers: Offers,
    dispatch: Ints,
    *flows: tuple[Ints, Ints],
) -> None:
    """Each sum of flows keeps to its range. ``flows`` are corridors, with their variables."""
    if interfaces.names:
        terms = [(interfaces.corridors[:, rows], variables) for rows, variables in flows]
        terms.append((offers.injections.crossing @ offers.sums, dispatch))
        about = About("interface limit", "interface", np.arange(len(interfaces.names)))
        program.add_rows(interfaces.range[0], terms, interfaces.range[1], about)


def constraint_voltage_law(program: Program, lines: Lines, angles: Ints, flows: Ints) -> None:
    """θ_from − θ_to − x f = shift, on each line."""
    unit = np.where(lines.reactance == 0, RADIANS, lines.reactance)
    terms = [across(lines.incidence, angles, unit), (-lines.reactance / unit, flows)]
    about = About("voltage law", "corridor", lines.rows)
    program.add_rows(lines.shift / unit, terms, lines.shift / unit, about)


def constraint_one_way(program: Program, offers: Offers, dispatch: Ints, widest: float) -> None:
    """A lossy link runs one way at a time. Both ways at once, it could burn power.

    No binary can switch a range beyond ``widest``. Such a link is left to the power flow's check.
    """
    forwards, backwards = offers.injections.directions
    most, least = offers.needs.upper[forwards], offers.needs.lower[backwards]
    kept = np.maximum(most, -least) <= widest
    forwards, backwards, most, least = (a[kept] for a in (forwards, backwards, most, least))
    way, limit = (About(what, "injection", forwards) for what in ("1 if forwards", "one way"))
    ahead = program.add_variables(len(most), 0, 1, integer=True, about=way)
    program.add_rows(-np.inf, [(offers.sums[forwards], dispatch), (-most, ahead)], 0, limit)
    program.add_rows(least, [(offers.sums[backwards], dispatch), (least, ahead)], np.inf, limit)


def constraint_response(program: Program, offers: Offers, dispatch: Ints, response: Ints) -> None:
    """After an outage, what the rule holds stays as it was, and no bus sheds more."""
    injections = offers.injections
    for columns, least in ((injections.held, 0), (injections.capped, -np.inf)):
        change = [(1, response[columns]), (-offers.sums[columns], dispatch)]
        program.add_rows(least, change, 0, About("as before the outage", "injection", columns))


def across(incidence: sparse.csr_array, angles: Ints, unit: Floats) -> Term:
    """The angle differences of these corridors, each over its ``unit`` of radians."""
    return sparse.diags_array(RADIANS / unit) @ incidence, angles
