"""The DC optimal power flow in terms of bus angles, a family of variables or rows at a time."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.grid.limits import Interfaces
from lspc.operation.lines import Lines
from lspc.operation.offers import Offers
from lspc.solvers.program import Program, Term

#: Angle variables count hundredths of a radian, which makes them about as large as flows in MW.
RADIANS = 0.01


def variable_dispatch(program: Program, offers: Offers) -> Ints:
    """p, the MW of each segment. Their cost joins the objective."""
    program.offset += offers.constant
    return program.add_variables(len(offers), offers.lower, offers.upper, offers.cost)


def variable_angles(program: Program, component: Ints) -> Ints:
    """θ, with one reference in each component, and no box: that could cut off a plan."""
    reach = np.full(len(component), np.inf)
    reach[np.unique(component, return_index=True)[1]] = 0
    return program.add_variables(len(component), -reach, reach)


def variable_flows(program: Program, lines: Lines, watched: Ints, rating: Floats) -> Ints:
    """f, the MW on each line. Only the ``watched`` ones have limits."""
    low, high = np.outer([-np.inf, np.inf], np.ones(len(lines)))
    low[watched], high[watched] = lines.within(rating, watched)
    return program.add_variables(len(lines), low, high)


def constraint_current_law(
    program: Program, offers: Offers, dispatch: Ints, leaving: Sequence[Term]
) -> Ints:
    """At each bus, what leaves over the lines is what is injected. Gives the rows."""
    return program.add_rows(offers.fixed, [*leaving, (-offers.at, dispatch)], offers.fixed)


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
        program.add_rows(interfaces.range[0], terms, interfaces.range[1])


def constraint_voltage_law(program: Program, lines: Lines, angles: Ints, flows: Ints) -> None:
    """θ_from − θ_to − x f = shift, on each line."""
    unit = np.where(lines.reactance == 0, RADIANS, lines.reactance)
    terms = [across(lines.incidence, angles, unit), (-lines.reactance / unit, flows)]
    program.add_rows(lines.shift / unit, terms, lines.shift / unit)


def constraint_one_way(program: Program, offers: Offers, dispatch: Ints, widest: float) -> None:
    """A lossy link runs one way at a time. Both ways at once, it could burn power.

    No binary can switch a range beyond ``widest``. Such a link is left to the power flow's check.
    """
    forwards, backwards = offers.injections.directions
    most, least = offers.needs.upper[forwards], offers.needs.lower[backwards]
    kept = np.maximum(most, -least) <= widest
    forwards, backwards, most, least = (a[kept] for a in (forwards, backwards, most, least))
    ahead = program.add_variables(len(most), 0, 1, integer=True)
    program.add_rows(-np.inf, [(offers.sums[forwards], dispatch), (-most, ahead)], 0)
    program.add_rows(least, [(offers.sums[backwards], dispatch), (least, ahead)], np.inf)


def constraint_response(program: Program, offers: Offers, dispatch: Ints, response: Ints) -> None:
    """After an outage, what the rule holds stays as it was, and no bus sheds more."""
    injections = offers.injections
    for columns, least in ((injections.held, 0), (injections.capped, -np.inf)):
        program.add_rows(least, [(1, response[columns]), (-offers.sums[columns], dispatch)], 0)


def across(incidence: sparse.csr_array, angles: Ints, unit: Floats) -> Term:
    """The angle differences of these corridors, each over its ``unit`` of radians."""
    return sparse.diags_array(RADIANS / unit) @ incidence, angles
