"""What to tell a user whose grid has no finite bound."""

import numpy as np

from lspc.errors import InputError, listed
from lspc.grid import Network

_MOST_NAMED = 10


def infinite_bound(network: Network, method: str | None, what: str, bus: int) -> InputError:
    """Names the lines to blame near a bus. With no ``method``, any unlimited line may be."""
    lines = network.in_g & np.isinf(network.weight)
    if method in ("exact", "lspc"):
        # These methods go round a line wherever existing lines of finite weight allow it.
        piece = network.components((network.existing > 0) & ~lines)
        at_fault = lines & (piece[network.tail] != piece[network.head])
        at_fault &= network.component[network.tail] == network.component[bus]
        lines = at_fault if at_fault.any() else lines
    return InputError(
        f"no finite bound holds for {what}. Nothing limits the angle across "
        f"{some(network.ids[lines].tolist())}: a line without a rating can carry any flow "
        "in a loop with a phase shifter or a negative reactance. Give such lines a rating or "
        "an angle limit, or set a limit for all of them with --max-angle-deg"
    )


def some(ids: list[str]) -> str:
    return listed(map(repr, ids), _MOST_NAMED)
