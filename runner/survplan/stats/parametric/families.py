"""The parametric families: log density and log survival, with their derivatives.

Derivatives are in the linear predictor η, and then in the family's own parameters.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from scipy import special

from survplan.stats.core.values import Floats
from survplan.stats.parametric import generalized_gamma
from survplan.stats.parametric.derivatives import Jet, exp_remainder

Distribution = Literal[
    "exponential", "weibull", "lognormal", "loglogistic", "gompertz", "generalized_gamma"
]

PARAMETERS: dict[Distribution, tuple[str, ...]] = {
    "exponential": (),
    "weibull": ("scale",),
    "lognormal": ("scale",),
    "loglogistic": ("scale",),
    "gompertz": ("shape",),
    "generalized_gamma": ("scale", "shape"),
}
"""Each family's parameters besides the regression coefficients. A scale is fitted as its log."""


class Family(Protocol):
    """A distribution of survival times.

    `time` and `predictor` have shape (rows,), and `own` holds the family's PARAMETERS.
    """

    def log_density(self, time: Floats, predictor: Floats, own: Floats) -> Jet: ...

    def log_survival(self, time: Floats, predictor: Floats, own: Floats) -> Jet: ...


class Exponential:
    """The exponential family, whose hazard is exp(-η)."""

    def log_density(self, time: Floats, predictor: Floats, own: Floats) -> Jet:
        cumulative = time * np.exp(-predictor)
        return Jet.of_one(-predictor - cumulative, cumulative - 1, -cumulative)

    def log_survival(self, time: Floats, predictor: Floats, own: Floats) -> Jet:
        cumulative = time * np.exp(-predictor)
        return Jet.of_one(-cumulative, cumulative, -cumulative)


class Gompertz:
    """The Gompertz family, whose hazard is exp(η + γt)."""

    def log_density(self, time: Floats, predictor: Floats, own: Floats) -> Jet:
        survival = self.log_survival(time, predictor, own)
        gradient = survival.gradient + np.array([np.ones_like(time), time])
        return Jet(survival.value + predictor + own[0] * time, gradient, survival.hessian)

    def log_survival(self, time: Floats, predictor: Floats, own: Floats) -> Jet:
        ratio, slope, curvature = exp_remainder(own[0] * time, 1)
        level = -np.exp(predictor) * time
        value, by_shape = level * ratio, level * time * slope
        hessian = np.array([[value, by_shape], [by_shape, level * time * time * curvature]])
        return Jet(value, np.array([value, by_shape]), hessian)


@dataclass(frozen=True)
class LogLocationScale:
    """An accelerated failure time family, log T = η + σZ [1].

    Its fields are the log density and log survival function of Z. They take z, and then any shape
    parameter.

    References:
    [1] Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data. Wiley.
    """

    error_density: Callable[..., Jet]
    error_survival: Callable[..., Jet]

    def log_density(self, time: Floats, predictor: Floats, own: Floats) -> Jet:
        log_time = np.log(time)
        jet = _through_z(self.error_density, log_time - predictor, own)
        jet.gradient[1] -= 1
        return Jet(jet.value - own[0] - log_time, jet.gradient, jet.hessian)

    def log_survival(self, time: Floats, predictor: Floats, own: Floats) -> Jet:
        return _through_z(self.error_survival, np.log(time) - predictor, own)


def _through_z(function: Callable[..., Jet], residual: Floats, own: Floats) -> Jet:
    """Return `function` at z = residual/σ, with its derivatives in (η, log σ, shape)."""
    precision = np.exp(-own[0])
    z = residual * precision
    inner = function(z, *own[1:])
    slope, curvature = inner.gradient[0], inner.hessian[0, 0]
    bend = slope + z * curvature
    gradient = [-precision * slope, -z * slope, *inner.gradient[1:]]
    hessian = np.empty((len(gradient), len(gradient), len(z)))
    hessian[0, 0], hessian[1, 1] = precision**2 * curvature, z * bend
    hessian[0, 1] = hessian[1, 0] = precision * bend
    hessian[0, 2:] = hessian[2:, 0] = -precision * inner.hessian[0, 1:]
    hessian[1, 2:] = hessian[2:, 1] = -z * inner.hessian[0, 1:]
    hessian[2:, 2:] = inner.hessian[1:, 1:]
    return Jet(inner.value, np.array(gradient), hessian)


def _extreme_density(z: Floats) -> Jet:
    cumulative = np.exp(z)
    return Jet.of_one(z - cumulative, 1 - cumulative, -cumulative)


def _extreme_survival(z: Floats) -> Jet:
    value = -np.exp(z)
    return Jet.of_one(value, value, value)


def _normal_density(z: Floats) -> Jet:
    return Jet.of_one(-(z * z + math.log(2 * math.pi)) / 2, -z, np.full_like(z, -1))


def _normal_survival(z: Floats) -> Jet:
    hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
    return Jet.of_one(special.log_ndtr(-z), -hazard, hazard * (z - hazard))


def _logistic_density(z: Floats) -> Jet:
    value = special.log_expit(z) + special.log_expit(-z)
    return Jet.of_one(value, -np.tanh(z / 2), -2 * np.exp(value))


def _logistic_survival(z: Floats) -> Jet:
    failed = special.expit(z)
    return Jet.of_one(special.log_expit(-z), -failed, -failed * special.expit(-z))


FAMILIES: dict[Distribution, Family] = {
    "exponential": Exponential(),
    "weibull": LogLocationScale(_extreme_density, _extreme_survival),
    "lognormal": LogLocationScale(_normal_density, _normal_survival),
    "loglogistic": LogLocationScale(_logistic_density, _logistic_survival),
    "gompertz": Gompertz(),
    "generalized_gamma": LogLocationScale(
        generalized_gamma.log_density, generalized_gamma.log_survival
    ),
}
