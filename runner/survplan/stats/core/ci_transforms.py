"""The five scales on which a probability's confidence interval is built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from survplan.stats.core.values import NE, Estimate, Floats, critical_z

TransformName = Literal["linear", "log", "log-log", "logit", "arcsine"]


@dataclass(frozen=True)
class Transform:
    """An increasing function g of a probability, with its derivative and inverse."""

    forward: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


TRANSFORMS: dict[TransformName, Transform] = {
    "linear": Transform(lambda s: s, np.ones_like, lambda g: g),
    "log": Transform(np.log, lambda s: 1 / s, np.exp),
    "log-log": Transform(
        lambda s: -np.log(-np.log(s)),
        lambda s: -1 / (s * np.log(s)),
        lambda g: np.exp(-np.exp(-g)),
    ),
    "logit": Transform(special.logit, lambda s: 1 / (s * (1 - s)), special.expit),
    "arcsine": Transform(
        lambda s: np.arcsin(np.sqrt(s)),
        lambda s: 0.5 / np.sqrt(s * (1 - s)),
        lambda g: np.sin(np.clip(g, 0, np.pi / 2)) ** 2,
    ),
}


def probability_limits(
    probability: Floats, margin: Floats, transform: TransformName
) -> tuple[Floats, Floats]:
    """Return the lower and upper limits g⁻¹(g(P) ± g'(P)·margin), cut to [0, 1].

    The function g is that of `transform`. For pointwise limits the margin is z·se. A margin of 0
    gives the probability itself, and a margin of NaN gives NaN. The limits have the arguments'
    shape.
    """
    scale = TRANSFORMS[transform]
    with np.errstate(all="ignore"):
        centre, half_width = scale.forward(probability), scale.slope(probability) * margin
        lower, upper = scale.inverse(centre - half_width), scale.inverse(centre + half_width)
    return (
        np.where(margin == 0, probability, np.clip(lower, 0, 1)),
        np.where(margin == 0, probability, np.clip(upper, 0, 1)),
    )


def probability(estimate: float, se: float, transform: TransformName, level: float) -> Estimate:
    """Return one probability with its standard error and pointwise limits."""
    if se > 0 and not 0 < estimate < 1 - 1e-12 and transform != "linear":
        why = NE("the estimate is 0 or 1, where this scale has no limits")
        return Estimate(estimate, se, why, why)
    margin = np.array(critical_z(level) * se)
    lower, upper = probability_limits(np.array(estimate), margin, transform)
    return Estimate(estimate, se, float(lower), float(upper))
