"""The actuarial life table."""

from dataclasses import dataclass

import numpy as np

from survplan.stats.core.risk_table import Counts
from survplan.stats.core.values import NE, NO_SUBJECTS, Floats, Value
from survplan.stats.curves.kaplan_meier import PAST_FOLLOW_UP

NOBODY_ENTERS = NE("nobody enters the interval")
OPEN_ENDED = NE("the interval has no end")
NO_EVENTS_IN_IT = NE("the interval has no events")
AT_ZERO = NE("survival has reached 0, where it has no standard error")
NEVER_HALVED = NE("survival does not fall below half of this level in an interval with an end")

# A product of fractions that is exactly a half may round to either side of it.
_SAME_LEVEL = 1e-12


@dataclass(frozen=True)
class LifeTable:
    """An actuarial life table. Each array has shape (intervals,), and NaN marks no estimate.

    The last interval is open-ended.
    """

    start: Floats
    at_risk: Floats
    events: Floats
    censored: Floats
    effective: Floats
    q: Floats
    q_se: Floats
    survival: Floats
    survival_se: Floats
    density: Floats
    density_se: Floats
    hazard: Floats
    hazard_se: Floats
    median_residual: Floats
    median_residual_se: Floats

    def interval(self, index: int) -> dict[str, Value]:
        """Return one interval's statistics by name, with the reason for each that is NE."""

        def estimate(name: str, values: Floats, se: Floats, why: NE) -> dict[str, Value]:
            pair = {name: float(values[index]), f"{name}_se": float(se[index])}
            why = why if self.at_risk[0] else NO_SUBJECTS
            return {key: why if np.isnan(value) else value for key, value in pair.items()}

        no_level = AT_ZERO if self.survival[index] == 0 else PAST_FOLLOW_UP
        no_rate = OPEN_ENDED if index == len(self.start) - 1 else NO_EVENTS_IN_IT
        no_median = NEVER_HALVED
        if not self.at_risk[index]:
            no_rate = no_median = NOBODY_ENTERS
        return {
            "at_risk": float(self.at_risk[index]),
            "events": float(self.events[index]),
            "censored": float(self.censored[index]),
            "effective": float(self.effective[index]),
            **estimate("q", self.q, self.q_se, NOBODY_ENTERS),
            **estimate("survival", self.survival, self.survival_se, no_level),
            **estimate("failure", 1 - self.survival, self.survival_se, no_level),
            **estimate("density", self.density, self.density_se, no_rate),
            **estimate("hazard", self.hazard, self.hazard_se, no_rate),
            **estimate("median_residual", self.median_residual, self.median_residual_se, no_median),
        }


def life_table(counts: Counts, starts: Floats) -> LifeTable:
    """Return the actuarial life table [1, 2] of the intervals that begin at `starts`.

    The intervals are closed on the left, and the first must start at 0. There must be no delayed
    entry. An interval of width b has n entering, d events and w censored. Then

        n' = n - w/2, q = d/n' and p = 1 - q
        S = ∏ p and G = Σ q/(n'p) over the earlier intervals, with se(S) = S√G
        density f = Sq/b, with se f√(G + p/(n'q))
        hazard h = 2q/(b(1 + p)), with se h√((1 - (bh/2)²)/(n'q))

    References:
    [1] Cutler and Ederer (1958). Journal of Chronic Diseases 8, 699–712.
    [2] Klein and Moeschberger (2003). Survival Analysis: Techniques for Censored and Truncated
        Data. Second edition, Springer.
    """
    index = np.searchsorted(starts, counts.time + counts.tolerance, side="right") - 1
    events = np.bincount(index, counts.events, len(starts)).astype(float)
    censored = np.bincount(index, counts.censored, len(starts)).astype(float)
    at_risk = np.cumsum((events + censored)[::-1])[::-1]
    effective = at_risk - censored / 2
    width = np.diff(starts, append=np.nan)
    q = events / _positive(effective)
    p = 1 - q
    at_end = np.cumprod(p)
    # Once S is 0 it stays 0, although q is NaN in the intervals that nobody enters.
    at_end[np.logical_or.accumulate(at_end == 0)] = 0
    survival = np.concatenate([[1.0 if at_risk[0] else np.nan], at_end[:-1]])
    greenwood = np.concatenate([[0.0], np.cumsum(q / _positive(effective * p))[:-1]])
    density = survival * q / width
    hazard = 2 * q / (width * (1 + p))
    return LifeTable(
        starts,
        at_risk,
        events,
        censored,
        effective,
        q,
        np.sqrt(q * p / _positive(effective)),
        survival,
        survival * np.sqrt(greenwood),
        density,
        density * np.sqrt(greenwood + p / _positive(events)),
        hazard,
        hazard * np.sqrt((1 - (q / (1 + p)) ** 2) / _positive(events)),
        *_median_residual(starts, survival, at_end, density, effective),
    )


def _median_residual(
    starts: Floats, survival: Floats, at_end: Floats, density: Floats, effective: Floats
) -> tuple[Floats, Floats]:
    """Return the median residual lifetime from each start t_i, and its standard error.

    They are t_j - t_i + (S_j - S_i/2)/f_j and S_i/(2·f_j·√n'_i), where S_j >= S_i/2 > S_(j+1).
    """
    half = _positive(survival) / 2
    # NaN sorts last. So a level that is never passed lands where the density is NaN too.
    passed = np.searchsorted(-at_end[:-1], -half * (1 - _SAME_LEVEL), side="right")
    slope = density[passed]
    median = starts[passed] - starts + (survival[passed] - half) / slope
    return median, half / (slope * np.sqrt(_positive(effective)))


def _positive(values: Floats) -> Floats:
    """Return the values with NaN in place of 0, for use as a divisor."""
    return np.where(values > 0, values, np.nan)
