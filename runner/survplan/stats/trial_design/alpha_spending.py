"""Group-sequential efficacy boundaries from Lan and DeMets's spending functions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from survplan.stats.core.values import Floats

Spending = Literal["obrien_fleming", "pocock"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_PANEL_SDS = 2.0
_BLOCK = 256
# A normal density underflows beyond the first of these standard deviations, and its tail is
# negligible beyond the second.
_UNDERFLOW, _NEGLIGIBLE = 38.0, 9.0
_LEAST_ALPHA = 1e-290


@dataclass(frozen=True)
class Look:
    """The efficacy boundary at one interim or final analysis."""

    spent: float
    """The alpha spent up to and at this look."""
    z: float
    """The boundary as a z statistic, which is infinite if there is no alpha to spend."""
    boundary: float
    """The boundary as a nominal p-value, with the design's sides."""


def alpha_spent(spending: Spending, alpha: float, sides: int, fraction: float) -> float:
    """Return the alpha that has been spent by this fraction t of the information.

    With a = alpha/sides, each side spends [1]

        obrien_fleming  2Φ(Φ⁻¹(a/2)/√t)
        pocock          a·ln(1 + (e - 1)·t)

    References:
    [1] Lan and DeMets (1983). Biometrika 70, 659–663.
    """
    if fraction >= 1 or fraction <= 0:
        return alpha if fraction > 0 else 0.0
    if spending == "pocock":
        return alpha * math.log1p((math.e - 1) * fraction)
    return float(2 * sides * special.ndtr(special.ndtri(alpha / sides / 2) / math.sqrt(fraction)))


def boundaries(
    spending: Spending,
    alpha: float,
    sides: int,
    events: Sequence[float],
    planned: float,
    *,
    is_final: bool,
) -> list[Look]:
    """Return the boundary of each look, given the number of events at each.

    Under the null hypothesis, the chance that a look's z is the first to be crossed equals the
    alpha newly spent there [1]. The score z·√events is Brownian motion in the observed events, and
    its density is carried from look to look by numerical integration [2].

    Spending follows events/planned, so later looks never move an earlier boundary. If the last look
    `is_final`, it spends all that is left.

    References:
    [1] Lan and DeMets (1983). Biometrika 70, 659–663.
    [2] Armitage, McPherson and Rowe (1969). Journal of the Royal Statistical Society A 132,
        235–244.
    """
    spent = [alpha_spent(spending, alpha, sides, event / planned) for event in events]
    if is_final:
        spent[-1] = alpha
    looks: list[Look] = []
    paths = _Paths(np.zeros(1), np.ones(1), 0.0)
    for index, (now, total) in enumerate(zip(events, spent, strict=True)):
        share = total - (spent[index - 1] if index else 0.0)
        if share < _LEAST_ALPHA:
            looks.append(Look(total, math.inf, 0.0))
        # Earlier looks spent nothing, or too little to change a digit, so this is a single test.
        elif share == total:
            looks.append(Look(total, _z_of(total, sides), total))
        else:
            z = paths.boundary(now, share, total, sides)
            looks.append(Look(total, z, float(sides * special.ndtr(-z))))
        if index + 1 < len(events):
            paths = paths.continued(now, looks[-1].z, sides, events[index + 1])
    return looks


def _z_of(p: float, sides: int) -> float:
    return float(-special.ndtri(p / sides))


@dataclass(frozen=True)
class _Paths:
    """The null distribution of the score where no boundary has been crossed, on a grid."""

    scores: Floats
    masses: Floats
    events: float

    def boundary(self, events: float, share: float, total: float, sides: int) -> float:
        """Return the z that is first crossed at `events` with the probability `share`."""
        # It is imported here because it is slow to load.
        from scipy.optimize import brentq

        step = math.sqrt(events - self.events)

        def excess(z: float) -> float:
            # A two-sided region is symmetric, so its two tails are equal.
            beyond = special.ndtr((self.scores - z * math.sqrt(events)) / step)
            return float(sides * (self.masses @ beyond) / share - 1)

        # The nominal level lies between this look's share and all that has been spent.
        low, high = _z_of(total, sides) - 0.01, _z_of(share, sides) + 0.01
        return float(brentq(excess, low, high, xtol=1e-13))

    def continued(self, events: float, z: float, sides: int, next_events: float) -> "_Paths":
        """Return the distribution at `events`, of the paths that do not cross z there.

        Its grid is fine enough for both the step that leads here and the next, however short they
        are.
        """
        step, top = math.sqrt(events - self.events), min(z, _UNDERFLOW)
        ends = math.sqrt(events) * np.array([-top if sides == 2 else -_NEGLIGIBLE, top])
        width = _PANEL_SDS * min(step, math.sqrt(next_events - events))
        edges = np.linspace(ends[0], ends[1], math.ceil((ends[1] - ends[0]) / width) + 1)
        half = (edges[1] - edges[0]) / 2
        scores = (edges[:-1, None] + half * (_NODES + 1)).ravel()
        density = np.concatenate(
            [self._density(scores[at : at + _BLOCK], step) for at in range(0, len(scores), _BLOCK)]
        )
        return _Paths(scores, density * np.tile(half * _WEIGHTS, len(edges) - 1), events)

    def _density(self, scores: Floats, step: float) -> Floats:
        reach = _UNDERFLOW * step
        near = slice(*np.searchsorted(self.scores, [scores[0] - reach, scores[-1] + reach]))
        moves = (scores[:, None] - self.scores[near]) / step
        return np.exp(-(moves**2) / 2) @ self.masses[near] / (step * math.sqrt(2 * math.pi))
