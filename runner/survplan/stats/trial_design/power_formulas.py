"""The drift of a rank test, which is its statistic's mean, and the power that follows from it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from survplan.stats.comparisons.rank_tests import RankWeight
from survplan.stats.core.values import NE
from survplan.stats.trial_design.planned_trial import PlannedTrial

STEPS_PER_UNIT = 12
# The weights are defined on counts. In a cohort this large they are at their limits.
_COHORT = 1e9
_ROUNDING = 1e-9


@dataclass(frozen=True)
class RejectionRegion:
    """The rejection region of a z test. A one-sided test is in the direction of the drift."""

    alpha: float
    sides: int

    @property
    def critical(self) -> float:
        return float(-special.ndtri(self.alpha / self.sides))

    def power(self, drift: float) -> float:
        """Return Φ(|drift| - c) for the critical value c, plus Φ(-|drift| - c) if two-sided."""
        far_tail = special.ndtr(-abs(drift) - self.critical) if self.sides == 2 else 0
        return float(special.ndtr(abs(drift) - self.critical) + far_tail)

    def nearer_tail_drift(self, power: float) -> float:
        """Return z(1 - α/sides) + z(power), which ignores the far tail as closed formulas do."""
        return self.critical + float(special.ndtri(power))

    def drift(self, power: float) -> float:
        """Return the drift that gives exactly this power, with both tails counted."""
        beyond = self.nearer_tail_drift(power) + 1
        if self.power(0) >= power:
            return 0
        return float(optimize.brentq(lambda size: self.power(size) - power, 0, beyond, xtol=1e-14))


def schoenfeld_drift(hazard_ratio: float, treated_share: float) -> float:
    """Return Schoenfeld's drift of the log-rank test for one event, ln θ·√(p(1 - p)) [1].

    θ is the hazard ratio and p the treated share. With d events the drift is √d times this.

    References:
    [1] Schoenfeld (1981). Biometrika 68, 316–319.
    """
    return math.log(hazard_ratio) * math.sqrt(treated_share * (1 - treated_share))


def freedman_drift(hazard_ratio: float, treated_share: float) -> float:
    """Return Freedman's drift of the log-rank test for one event, √φ·(θ - 1)/(1 + φθ) [1].

    θ is the hazard ratio and φ the ratio of treated to control subjects. With d events the drift is
    √d times this.

    References:
    [1] Freedman (1982). Statistics in Medicine 1, 121–129.
    """
    odds = treated_share / (1 - treated_share)
    return math.sqrt(odds) * (hazard_ratio - 1) / (1 + odds * hazard_ratio)


@dataclass(frozen=True)
class PerSubject:
    """The drift and the expected events of a trial of size 1."""

    drift: float
    """The mean of z, which is negative when the treated arm does better."""
    events: float


def lakatos(
    trial: PlannedTrial, weight: RankWeight, steps_per_unit: float = STEPS_PER_UNIT
) -> PerSubject | NE:
    """Return the drift and expected events per subject, by Lakatos's Markov chain [1].

    The share of each arm that is at risk is carried over whole steps of time, with the hazards at
    each step's left end. In a step, let D be the expected events, w the test's weight, θ the hazard
    ratio, and φ the ratio of treated to control subjects at risk. Then

        drift = Σ w·D·(φθ/(1 + φθ) - φ/(1 + φ)) / √(Σ w²·D·φ/(1 + φ)²)

    References:
    [1] Lakatos (1988). Biometrics 44, 229–241.
    """
    n_steps = math.floor(trial.duration * steps_per_unit + _ROUNDING)
    if not n_steps:
        return NE("the trial is shorter than one of Lakatos's steps; use a smaller unit of time")
    time = np.arange(n_steps) / steps_per_unit
    is_closing = np.arange(n_steps) > trial.follow_up * steps_per_unit + _ROUNDING
    closing = is_closing / (steps_per_unit * (trial.duration - time))
    failing = np.array([arm.curve.hazard(time) for arm in trial.arms]) / steps_per_unit
    lost = np.array([[arm.loss_rate] for arm in trial.arms]) / steps_per_unit
    staying = (1 - failing - lost - closing)[:, :-1]
    if (staying < 0).any() or (failing > 1).any():
        return NE(
            "more than all subjects leave in one of Lakatos's steps; use a smaller unit of time"
        )
    at_risk = np.cumprod(np.column_stack([[arm.share for arm in trial.arms], staying]), axis=1)
    remains = at_risk.sum(axis=0) > 0
    at_risk, events = at_risk[:, remains], (at_risk * failing)[:, remains]
    all_at_risk, all_events = at_risk.sum(axis=0), events.sum(axis=0)
    weights = weight.at(_COHORT * all_at_risk, _COHORT * all_events, np.zeros(remains.sum(), int))
    control, treated = at_risk / all_at_risk
    # The score uses the difference of the hazards, so that equal hazards give exactly 0 and a
    # hazard of 0 divides nothing.
    score = weights @ (np.diff(failing[:, remains], axis=0)[0] * all_at_risk * control * treated)
    variance = weights**2 @ (all_events * control * treated)
    return PerSubject(float(score / math.sqrt(variance)) if variance else 0, float(events.sum()))
