"""Each subject's weight and matched set, worked out from the propensity scores."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from survplan.stats.core.values import NE, Bools, Floats, Ints
from survplan.stats.propensity import matching
from survplan.stats.propensity.balance import moments, pooled_sd
from survplan.steps.output import Output
from survplan.steps.propensity._options import Matching, PropensityOptions


@dataclass(frozen=True)
class Subjects:
    """The scored subjects. Each array has an element for each, in the order that breaks ties."""

    is_treated: Bools
    count: Floats
    logit: Floats
    exact: Ints
    """A code for each combination of the variables that are matched exactly."""
    is_separated: Bools
    """Whether the score is 0 or 1, as when only one group has the subject's level of a term."""

    @property
    def score(self) -> Floats:
        return np.asarray(special.expit(self.logit))


@dataclass(frozen=True)
class Adjustment:
    """The outcome of trimming, weighting or matching, for each subject."""

    is_trimmed: Bools
    weight: Floats
    """Each subject's weight, which is 0 for one who is left out."""
    matched_set: Ints | None = None
    """The index of the treated subject in each subject's set, or -1 for one who is unmatched."""
    caliper: float = math.inf
    """The caliper on the scale of the logit."""


def adjust(subjects: Subjects, options: PropensityOptions, out: Output) -> Adjustment:
    """Trim the subjects, then weight or match them, as the options say."""
    kept = _untrimmed(subjects, options)
    if options.use == "matching":
        matched = _matched(subjects, kept & ~subjects.is_separated, options.matching_options, out)
        return replace(matched, is_trimmed=~kept)
    is_treated, weight = subjects.is_treated, np.ones(len(kept))
    odds = np.exp(np.clip(subjects.logit, -300, 300))
    if options.estimand == "att":
        weight = np.where(is_treated, 1, odds * ~subjects.is_separated)
    elif options.estimand == "ate":
        weight = 1 + np.where(is_treated, 1 / odds, odds)
    if options.stabilize and kept.any():
        share = subjects.count[kept & is_treated].sum() / subjects.count[kept].sum()
        weight *= np.where(is_treated, share, 1 - share)
    return Adjustment(~kept, weight * kept)


def lacks_overlap(subjects: Subjects, options: PropensityOptions) -> bool:
    """Return whether the estimand covers subjects who have no counterpart in the other group."""
    # Matching leaves such subjects unmatched, and a regression model extrapolates to them.
    if options.use != "weights":
        return False
    is_target = subjects.is_treated | (options.estimand == "ate")
    return bool((subjects.is_separated & is_target & _untrimmed(subjects, options)).any())


def _untrimmed(subjects: Subjects, options: PropensityOptions) -> Bools:
    if options.trim == "common_support":
        groups = subjects.logit[subjects.is_treated], subjects.logit[~subjects.is_treated]
        low, high = max(group.min() for group in groups), min(group.max() for group in groups)
    else:
        low, high = special.logit(options.trim or (0, 1)).round(10)
    return np.asarray((low <= subjects.logit) & (subjects.logit <= high))


def pools(is_treated: Bools, exact: Ints, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the treated and the controls among these rows, for each code in `exact`."""
    ordered = rows[np.argsort(exact[rows], kind="stable")]
    for pool in np.split(ordered, np.flatnonzero(np.diff(exact[ordered])) + 1):
        yield pool[is_treated[pool]], pool[~is_treated[pool]]


def _matched(subjects: Subjects, kept: Bools, options: Matching, out: Output) -> Adjustment:
    logit, is_treated, caliper = subjects.logit, subjects.is_treated, math.inf
    if options.caliper:
        groups = (
            moments(logit, subjects.count, (kept & in_arm).astype(float), is_binary=False)
            for in_arm in (is_treated, ~is_treated)
        )
        sd = pooled_sd(*groups)
        caliper = -math.inf if isinstance(sd, NE) else options.caliper * sd
    priority = out.random().permutation(len(logit)) if options.order == "random" else -logit
    match = matching.greedy if options.method == "greedy" else matching.optimal
    sets = np.full(len(logit), -1)
    for treated, controls in pools(is_treated, subjects.exact, np.flatnonzero(kept)):
        treated = treated[np.argsort(priority[treated], kind="stable")]
        matched_to = match(logit[treated], logit[controls], options.ratio, caliper)
        matched_treated = treated[matched_to[matched_to >= 0]]
        sets[controls[matched_to >= 0]] = sets[matched_treated] = matched_treated
    is_control = (sets >= 0) & ~is_treated
    sizes = np.bincount(sets[is_control], minlength=len(sets))
    weight = (sets >= 0).astype(float)
    # Each set's controls share one weight between them, and all controls' weights average 1.
    if is_control.any():
        weight[is_control] = is_control.sum() / np.count_nonzero(sizes) / sizes[sets[is_control]]
    return Adjustment(~kept, weight, sets, caliper)
