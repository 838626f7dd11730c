"""The options and method text of the steps that read quantiles from a survival curve."""

from survplan.plan.step_options import IntervalOptions, by_convention
from survplan.stats.core.ci_transforms import TransformName
from survplan.stats.curves.quantiles import LimitRule, Plateau, QuantileRule
from survplan.steps.shared.wording import percent

SCALES: dict[TransformName, str] = {
    "linear": "linear",
    "log": "log",
    "log-log": "log-log",
    "logit": "logit",
    "arcsine": "arcsine square-root",
}


class CurveOptions(IntervalOptions):
    ci: TransformName = by_convention("survival_interval")
    """The transformation on which the curve's pointwise confidence limits are built."""
    plateau: Plateau = by_convention("quantile_plateau")
    """What a quantile is when the curve stays at exactly its level (0.5, for the median) until
    follow-up ends: not estimable, or the midpoint of that last step."""
    quantile_limits: LimitRule = by_convention("quantile_limits")
    """The form of a quantile's Brookmeyer-Crowley limits. `accepted_times` spans the event times
    whose pointwise interval holds the quantile's level; `crossing` takes the times at which the
    pointwise limits cross that level."""

    @property
    def quantile_rule(self) -> QuantileRule:
        return QuantileRule(self.plateau, self.quantile_limits)

    def quantile_method(self) -> str:
        """Return the sentences that say how quantiles and their limits are found."""
        quantile_rule, level = self.quantile_rule, percent(self.level)
        at_end = "the quantile is not estimable"
        if quantile_rule.plateau == "midpoint":
            at_end = "the step is taken to end there"
        estimate = (
            "A quantile is the first time at which the curve falls below its level, or the middle "
            "of a step that lies exactly at it; if that step lasts to the end of follow-up, "
            f"{at_end}."
        )
        if quantile_rule.interpolate:
            estimate = "A quantile is read from straight lines that join the curve's event times."
        if quantile_rule.limits == "delta":
            return (
                f"{estimate} Its {level} limits are by the delta method, with the density taken "
                "from the curve's slope between 0.05 above and 0.05 below that level."
            )
        limits = "the times at which the pointwise limits cross that level"
        if quantile_rule.limits == "accepted_times":
            limits = (
                "from the first event time whose pointwise interval holds that level "
                "to the event time after the last such"
            )
        return (
            f"{estimate} Its {level} limits are Brookmeyer and Crowley's on the "
            f"{SCALES[self.ci]} scale: {limits}."
        )
