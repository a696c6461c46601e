"""The lines whose limits are in the models. In a large grid, most never need to be."""

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.operation.lines import FULLY_RATED, Lines

_OVERLOADED = 1 + 1e-7
_NEARLY_FULL = 0.95


class Watchlist:
    """A set of positions among some lines. It only ever grows."""

    def __init__(self, lines: Lines) -> None:
        self._lines, self._marked = lines, np.zeros(len(lines), dtype=bool)
        self._low, self._high = lines.range
        width = self._high - self._low
        self._half = np.where(np.isfinite(width), width / 2, 100).clip(min=1)

    def watched(self) -> Ints:
        return np.flatnonzero(self._marked)

    def add(self, lines: Ints) -> None:
        self._marked[lines] = True

    def add_all(self) -> None:
        self.add(np.flatnonzero(np.isfinite(self._low) | np.isfinite(self._high)))

    def update(self, flows: Floats) -> None:
        """Add the lines that these flows nearly fill."""
        self.add(np.flatnonzero(self._loading(flows, FULLY_RATED) > _NEARLY_FULL))

    def overloaded(self, flows: Floats, rating: Floats = FULLY_RATED, *, unless: Ints) -> Ints:
        """The lines that these flows overload, the worst first, other than those named."""
        loading = self._loading(flows, rating)
        loading[unless] = 0
        lines = np.flatnonzero(loading > _OVERLOADED)
        return lines[np.argsort(-loading[lines])]

    def _loading(self, flows: Floats, rating: Floats) -> Floats:
        """How far each line's flow is from the middle of its range: 1 at either limit.

        Of many rows of flows, the worst counts.
        """
        low, high = self._lines.within(rating)
        beyond = np.atleast_2d(np.maximum(low - flows, flows - high))
        loading: Floats = 1 + beyond.max(axis=0, initial=-np.inf) / self._half
        return loading
