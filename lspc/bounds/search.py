"""Longest detours: by listing every cycle of a small block, and by CP-SAT in a larger one."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from math import inf, isinf

from lspc.bounds.blocks import Tie
from lspc.bounds.mesh import NO_DETOUR, Budget, Detour, Mesh, cut_open
from lspc.bounds.records import Hop

# Listing this many partial cycles takes about as long as a few calls to CP-SAT.
_MOST_STEPS = 20_000
# With more independent loops of islands than this, listing is not even worth a try.
_MOST_LOOPS = 20
# The work that a step is charged, so that a budget shared by many searches does run out.
_WORK_PER_STEP = 1e-6
# On a larger model CP-SAT proves nothing, and spends long on work that its clock does not count.
_MOST_CHOICES = 2_500


def longest_detours(mesh: Mesh, wanted: list[Tie], budget: Budget) -> dict[Tie, Detour]:
    """The longest way round each of the wanted ties, or an upper bound once the budget is spent."""
    if len(mesh.ties) == 1:
        return {mesh.ties[0]: NO_DETOUR}
    if isinf(mesh.ceiling):
        return dict.fromkeys(wanted, Detour(inf, False))
    if _loops(mesh) <= _MOST_LOOPS and (listed := _by_listing(mesh, wanted, budget)) is not None:
        return listed
    if budget.left <= 0 or is_too_large(mesh):
        return {tie: Detour(mesh.ceiling - tie.weight, False) for tie in wanted}
    from lspc.bounds.circuit import by_circuit

    return by_circuit(mesh, wanted, budget)


def is_too_large(mesh: Mesh) -> bool:
    """Whether CP-SAT would get nowhere."""
    return len(mesh.ties) + sum(len(ports) ** 2 for ports in mesh.ports.values()) > _MOST_CHOICES


def _loops(mesh: Mesh) -> int:
    neighbours = {frozenset((mesh.island[tie.a], mesh.island[tie.b])) for tie in mesh.ties}
    return len(neighbours) - len(mesh.ports) + 1


def _by_listing(mesh: Mesh, wanted: list[Tie], budget: Budget) -> dict[Tie, Detour] | None:
    """Try every cycle through a wanted tie, or give up with None."""
    # Between two islands a cycle is just a pair of ties, and nothing is quicker than trying all.
    most_steps = inf if len(mesh.ports) == 2 else _MOST_STEPS
    longest: dict[int, tuple[float, tuple[Hop, ...]]] = defaultdict(lambda: (-1.0, ()))
    steps = 0
    for steps, (length, cycle) in zip(count(1), _partial_cycles(mesh, wanted), strict=False):
        if steps > most_steps:
            break
        for hop in cycle:
            if length > longest[hop.row][0]:
                longest[hop.row] = length, cycle
    budget.left -= steps * _WORK_PER_STEP
    if steps > most_steps:
        return None
    found = {tie: longest[tie.row] for tie in wanted}
    return {
        tie: Detour(length - tie.weight, True, cut_open(cycle, tie)) if cycle else NO_DETOUR
        for tie, (length, cycle) in found.items()
    }


def _partial_cycles(mesh: Mesh, wanted: list[Tie]) -> Iterator[tuple[float, tuple[Hop, ...]]]:
    """Yield for each step of a depth-first search: the cycle that it closes, or no hops."""
    bit = {island: 1 << number for number, island in enumerate(mesh.ports)}
    exits: dict[int, dict[Hop, tuple[float, int]]] = {island: {} for island in mesh.ports}
    for tie in mesh.ties:
        for hop in (tie.hop(tie.a), tie.hop(tie.b)):
            exits[mesh.island[hop.start]][hop] = tie.weight, bit[mesh.island[hop.end]]

    for tie in wanted:
        # Each cycle is met once, under the first wanted tie on it.
        del exits[mesh.island[tie.a]][tie.hop(tie.a)], exits[mesh.island[tie.b]][tie.hop(tie.b)]
        home = bit[mesh.island[tie.b]]
        stack: list[tuple[float, int, tuple[Hop, ...]]]
        stack = [(tie.weight, bit[mesh.island[tie.a]], (tie.hop(tie.b),))]
        while stack:
            length, seen, hops = stack.pop()
            port = hops[-1].end
            yield length, ()
            for hop, (weight, entered) in exits[mesh.island[port]].items():
                if not entered & seen:
                    longer = length + mesh.across(port, hop.start) + weight
                    if entered == home:
                        yield longer + mesh.across(hop.end, tie.b), (*hops, hop)
                    else:
                        stack.append((longer, seen | entered, (*hops, hop)))
