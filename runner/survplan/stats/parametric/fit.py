"""The fit of a parametric survival regression, and inference from it."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from survplan.stats.core.censored_intervals import Intervals
from survplan.stats.core.sandwich import Clusters
from survplan.stats.core.values import NE, NO_EVENTS, NO_SUBJECTS, Bools, Floats, Value
from survplan.stats.parametric.families import PARAMETERS, Distribution
from survplan.stats.parametric.likelihood import ParametricLikelihood
from survplan.stats.regression.coefficients import (
    ABSORBED,
    INFINITE,
    NO_REFERENCE,
    Coefficients,
    absorbing_margins,
    why_not_estimable,
)
from survplan.stats.regression.newton import Maximum, maximise
from survplan.stats.regression.orthogonal_basis import Basis
from survplan.stats.regression.separation import separated_rows

EVENT_AT_ZERO = NE("an event is at time 0, which this distribution cannot have")
NO_BASELINE = NE("no subject is at the reference level, or a term does not vary")
NOT_IDENTIFIED = NE("the fit did not converge: the data do not determine all of its parameters")

_NESTED_IN_GAMMA: dict[Distribution, float] = {"weibull": 1.0, "lognormal": 0.0}
# These thresholds are in the fit's own units, where estimates and variances are usually near 1.
_FAR = 5.0
_HUGE_VARIANCE = 1e6
_FLAT_RIDGE = 1e-7


@dataclass(frozen=True)
class Regressors:
    """The covariates, without an intercept.

    `matrix` has shape (rows, columns). `names`, `terms` and `is_product` describe each column.
    """

    matrix: Floats
    names: Sequence[str]
    terms: Sequence[int]
    is_product: Bools
    margins: Sequence[Collection[int]] = ()
    """For each term, the other terms that it contains."""

    @classmethod
    def none(cls, n_rows: int) -> "Regressors":
        return cls(np.zeros((n_rows, 0)), [], [], np.zeros(0, bool))

    def basis(self, rows: Bools) -> Basis:
        return Basis.of(self.matrix[rows], self.is_product)


@dataclass(frozen=True)
class Model:
    """A fitted model in its own units: the columns of `basis`, and times over `time_unit`."""

    distribution: Distribution
    basis: Basis
    time_unit: float
    estimates: Floats
    covariance: Floats


@dataclass(frozen=True)
class ParametricFit:
    coefficients: Coefficients
    """The covariates' coefficients, then the intercept, and then the family's PARAMETERS."""
    n_parameters: int
    loglik: Value
    model: Model | NE

    def information_criterion(self, penalty: float) -> Value:
        """Return -2·loglik + penalty·parameters."""
        if isinstance(self.loglik, NE):
            return self.loglik
        return penalty * self.n_parameters - 2 * self.loglik


def fit_parametric(
    distribution: Distribution,
    data: Intervals,
    regressors: Regressors,
    clusters: Clusters | None = None,
) -> ParametricFit:
    """Return the maximum likelihood fit of a parametric survival regression [1].

    ParametricLikelihood gives the formula. The covariance is the inverse information or, with
    `clusters`, the sandwich. If a coefficient is infinite, the others and the log-likelihood take
    their limiting values.

    References:
    [1] Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data. Wiley.
    """
    n_own = len(PARAMETERS[distribution])

    def failure(why: NE) -> ParametricFit:
        return ParametricFit(Coefficients.none(len(regressors.names) + 1 + n_own, why), 0, why, why)

    informative = (data.weight > 0) & (data.has_event | (data.left > 0))
    if not data.has_event[informative].any():
        return failure(NO_EVENTS if len(data.left) else NO_SUBJECTS)
    if "scale" in PARAMETERS[distribution] and (data.right[informative] == 0).any():
        return failure(EVENT_AT_ZERO)
    whole = regressors.basis(informative)
    used = _without_separated_rows(data, regressors, whole, informative)
    if not (data.left > data.entry)[used].any() and not data.entry[used].any():
        return failure(INFINITE)
    basis = whole if (used == informative).all() else regressors.basis(used)

    # Case weights have no natural size, but the optimiser's thresholds need one.
    weight_unit = (
        data.weight[used].sum() / clusters.copies[clusters.codes[used]].sum() if clusters else 1.0
    )
    kept, time_unit = _in_units(data.take(used), weight_unit)
    columns = basis.columns(regressors.matrix[used])
    likelihood = ParametricLikelihood(distribution, kept, columns)
    maximum = _search(distribution, kept, columns)
    estimates, covariance = maximum.point.coefficients, maximum.covariance
    if not _is_sound(maximum):
        return failure(_why_not_converged(distribution, estimates, basis, regressors, used))
    if clusters:
        covariance = _sandwich(likelihood.scores(estimates), covariance, clusters, used)
    model = Model(distribution, basis, time_unit, estimates, covariance)
    ne_reasons = [*_why_each_is_ne(whole, basis, maximum, regressors), *[None] * n_own]
    loglik = maximum.point.loglik - kept.weight[kept.is_exact].sum() * math.log(time_unit)
    n_parameters = whole.rotation.shape[1] + 1 + n_own
    return ParametricFit(
        _in_data_units(model, ne_reasons), n_parameters, loglik * weight_unit, model
    )


def log_hazard_ratios(distribution: Distribution, fitted: Coefficients, p: int) -> Coefficients:
    """Return the log hazard ratios of the first p coefficients.

    They are -β/σ for the Weibull model, with a delta-method covariance; -β for the exponential; and
    β for the Gompertz.
    """
    sign = 1 if distribution == "gompertz" else -1
    factor = sign * (math.exp(-fitted.estimates[-1]) if distribution == "weibull" else 1)
    estimates, jacobian = factor * fitted.estimates[:p], factor * np.eye(p, len(fitted.estimates))
    if distribution == "weibull":
        jacobian[:, -1] = -estimates
    return Coefficients(estimates, jacobian @ fitted.covariance @ jacobian.T, fitted.ne_reasons[:p])


def _without_separated_rows(
    data: Intervals, regressors: Regressors, whole: Basis, rows: Bools
) -> Bools:
    """Return `rows` without those whose likelihood tends to 1 as coefficients grow infinite."""
    sides = (~data.has_event).astype(float) - data.is_left_censored
    used = rows.copy()
    used[rows] = ~separated_rows(whole.columns(regressors.matrix[rows]), sides[rows])
    if used.any() and (used != rows).any():
        # A wild outlier can look separated, though the other rows determine its predictor.
        used |= rows & regressors.basis(used).spans(regressors.matrix)
    return used


def _in_units(data: Intervals, weight_unit: float) -> tuple[Intervals, float]:
    """Return the data with their times divided by their geometric mean, and that mean."""
    times = np.where(data.left > 0, data.left, data.right)
    unit = math.exp(np.average(np.log(times[times > 0]), weights=data.weight[times > 0]))
    weight = data.weight / weight_unit
    return Intervals(data.left / unit, data.right / unit, data.entry / unit, weight), unit


def _search(distribution: Distribution, data: Intervals, columns: Floats) -> Maximum:
    """Return the highest maximum found.

    The generalized gamma's likelihood may have several, so its search starts from both the Weibull
    and the log-normal fit.
    """
    if distribution == "generalized_gamma":
        nested = {
            shape: _search(family, data, columns) for family, shape in _NESTED_IN_GAMMA.items()
        }
        starts = [np.append(search.point.coefficients, shape) for shape, search in nested.items()]
    else:
        ends = np.where(data.has_event, (data.left + data.right) / 2, data.left)
        mean = data.weight @ (ends - data.entry) / data.weight[data.has_event].sum()
        starts = [np.zeros(columns.shape[1] + len(PARAMETERS[distribution]))]
        starts[0][0] = -math.log(mean) if distribution == "gompertz" else math.log(mean)
    likelihood = ParametricLikelihood(distribution, data, columns)
    free = np.ones(len(starts[0]), bool)
    with np.errstate(all="ignore"):
        found = [
            maximise(likelihood, likelihood.at(start), free, "exact", is_concave=False)
            for start in starts
        ]
    # Where two searches reach the same maximum, the one that converged is preferred.
    return max(
        found,
        key=lambda search: (
            np.nan_to_num(search.point.loglik, nan=-np.inf) + 1e-6 * _is_sound(search)
        ),
    )


def _is_sound(maximum: Maximum) -> bool:
    """Return whether the search ended at a finite, isolated maximum.

    Newton's steps also vanish on a ridge or a plateau, but there the covariance is huge or nearly
    singular.
    """
    se = np.sqrt(np.diag(maximum.covariance))
    if not maximum.converged or maximum.infinite.any() or se.max() ** 2 > _HUGE_VARIANCE:
        return False
    return bool(np.linalg.eigvalsh(maximum.covariance / np.outer(se, se))[0] > _FLAT_RIDGE)


def _why_not_converged(
    distribution: Distribution, last: Floats, basis: Basis, regressors: Regressors, used: Bools
) -> NE:
    """Return why the fit failed, naming the parameters that had grown large when it ended."""
    fitted, own = np.split(last, [basis.rotation.shape[1] + 1])
    effects = (basis.rotation @ fitted[1:]) * np.ptp(regressors.matrix[used], axis=0)
    names = [
        *regressors.names,
        "the intercept",
        *(f"the {parameter}" for parameter in PARAMETERS[distribution]),
    ]
    distances = np.abs([*effects / 2, fitted[0] / 2, *own])
    if not (far := [name for name, size in zip(names, distances, strict=True) if size > _FAR]):
        return NOT_IDENTIFIED
    return NE(f"the fit did not converge: no finite estimate was found for {', '.join(far)}")


def _sandwich(scores: Floats, bread: Floats, clusters: Clusters, used: Bools) -> Floats:
    """Return V(Σ UU')V over the clusters' scores U, with no small-sample factor."""
    influence = np.zeros((len(used), scores.shape[1]))
    influence[used] = scores @ bread
    # The scores sum to 0, so with too few clusters some variances are only rounding error.
    return clusters.variance(influence * (len(np.unique(clusters.codes[used])) > scores.shape[1]))


def _why_each_is_ne(
    whole: Basis, basis: Basis, maximum: Maximum, regressors: Regressors
) -> list[NE | None]:
    """Return why each covariate's coefficient, and then the intercept, is NE, or else None.

    `whole` is the basis of all the rows, and `basis` is that of the rows that are not separated.
    """
    terms = regressors.terms
    infinite, intercept = np.zeros(len(terms), bool), None
    for column in basis.aliases.keys() - whole.aliases.keys():
        infinite[[column, *basis.aliases[column].determinants]] = True
        intercept = INFINITE if basis.aliases[column].needs_intercept else intercept
    aliases = {column: alias.determinants for column, alias in whole.aliases.items()}
    ne_reasons = why_not_estimable(replace(maximum, infinite=infinite), aliases, terms)
    for column in absorbing_margins(aliases, terms, regressors.margins):
        ne_reasons[column] = ne_reasons[column] or ABSORBED
    for column, alias in whole.aliases.items():
        if alias.needs_intercept and (ne_reasons[column] == NO_REFERENCE or not alias.determinants):
            intercept = NO_BASELINE
    return [*ne_reasons, intercept]


def _in_data_units(model: Model, ne_reasons: Sequence[NE | None]) -> Coefficients:
    """Return the model's coefficients in the units of the data."""
    linear = model.basis.to_coefficients
    n_linear, n_fitted = linear.shape
    jacobian = np.zeros((len(ne_reasons), len(model.estimates)))
    jacobian[:n_linear, :n_fitted] = linear
    jacobian[n_linear:, n_fitted:] = np.eye(len(ne_reasons) - n_linear)
    shift = math.log(model.time_unit)
    if model.distribution == "gompertz":
        jacobian[-1] /= model.time_unit
        shift = -shift
    estimates = jacobian @ model.estimates
    estimates[n_linear - 1] += shift
    return Coefficients(estimates, jacobian @ model.covariance @ jacobian.T, ne_reasons)
