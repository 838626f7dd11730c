"""The sums over tied events that Efron's approximation needs."""

import numpy as np

from survplan.arrays import in_threads
from survplan.stats.core.values import Floats, Ints

_CACHED_EVENTS = 1 << 16


class EfronTies:
    """The event times that have d > 1 events, and the fractions that Efron's method gives them.

    The kth of the tied events, counting from 0, has the fraction f = k/d.
    """

    def __init__(self, events: Floats) -> None:
        self.cells = np.flatnonzero(events > 1)
        tied = events[self.cells].astype(np.intp)
        cuts = np.flatnonzero(np.diff(np.cumsum(tied) // _CACHED_EVENTS)) + 1
        self._runs = [
            (block, _fractions(tied[block])) for block in np.split(np.arange(len(tied)), cuts)
        ]
        self._tied = tied

    def sums(self, share: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each tied time's Σ log u, Σ (1, f)·u and Σ (1, f, f²)·u², over its events.

        Here u = 1/(1 - f·share), and `share` is the events' part of the risk set's total risk. The
        shapes are (tied times,), (tied times, 2) and (tied times, 3).
        """

        def of_run(run: tuple[Ints, Floats]) -> Floats:
            (cells, fraction), tied = run, self._tied[run[0]]
            starts, u = np.cumsum(tied) - tied, 1 / (1 - fraction * np.repeat(share[cells], tied))
            fu = fraction * u
            terms = np.log(u), u, fu, u * u, fu * u, fu * fu
            return np.column_stack([np.add.reduceat(term, starts) for term in terms])

        sums = np.concatenate(in_threads(of_run, self._runs))
        return sums[:, 0], sums[:, 1:3], sums[:, 3:]


def _fractions(tied: Ints) -> Floats:
    """Return k/d for every event of these tied times, in one array."""
    earlier = np.repeat(np.cumsum(tied) - tied, tied)
    return np.asarray((np.arange(len(earlier)) - earlier) / np.repeat(tied, tied))
