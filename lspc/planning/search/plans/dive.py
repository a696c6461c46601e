"""From a relaxation's optimum to plans: its fractions are settled one by one, and then rounded."""

from collections.abc import Callable
from math import inf

import numpy as np

from lspc.arrays import Counts, Floats, key_of
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem
from lspc.planning.search.node import Node, Relaxation

#: With less of a circuit than this, a dive also tries leaving it out.
_DOUBTFUL = 0.7
#: A rounding builds each circuit of which the optimum has more than one of these shares.
_SHARES = (0.0, 0.05, 0.15, 0.3, 0.5)


def dive(
    relaxation: Relaxation, node: Node, has_time: Callable[[], bool], flow: Floats | None = None
) -> Node:
    """Go on into the cheaper half of the corridor that is most in doubt. ``node`` is solved.

    That can strand a grid which needs its lines to serve load. Given the ``flow`` of a circuit in
    each corridor, it follows Garver's rule: always build, and first where most is carried.
    """
    while node.bound < inf and has_time():
        urgency = node.doubt[0] if flow is None else flow * (node.floor + node.beyond)
        urgency = urgency * (node.fewest < node.most) * (flow is None or node.beyond > 0)
        if not urgency.any():
            break
        corridor = int(urgency.argmax())
        is_sure = flow is not None or node.beyond[corridor] >= _DOUBTFUL
        halves = [relaxation.solve(half) for half in node.halves(corridor)[::-1][: 2 - is_sure]]
        if (best := min(halves, key=lambda half: half.bound)).bound == inf:
            break
        node = best
    return node


def roundings(node: Node, disjuncts: Disjuncts, problem: Problem) -> list[Counts]:
    """Each once, and as the rules allow."""
    leaning, plans = node.floor + node.beyond, dict[bytes, Counts]()
    for share in _SHARES:
        plan = disjuncts.sized(disjuncts.rounded_up(np.ceil(leaning - share - 1e-9)), leaning)
        plan[problem.assets.new] = np.maximum.accumulate(plan[problem.assets.new])
        if (key := key_of(plan)) not in plans:
            plans[key] = problem.allowed(plan, leaning, share)
    return list(plans.values())
