"""What a release computes otherwise than the one before, for verify to name.

docs/upgrading.md lists the same names, with what to do about each.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from survplan.plan.models import Analysis, Plan
from survplan.plan.usage import with_sources
from survplan.provenance.manifest import Manifest


@dataclass(frozen=True)
class Correction:
    name: str
    release: tuple[int, ...]
    """The first that has it."""
    signs: Sequence[str] = ()
    """Words in a difference or a refusal that show it."""
    moves: Callable[[Plan, Analysis, Any], object] = lambda *_: False
    """Whether it can change the numbers of this step."""
    reprints: Callable[[Analysis], bool] = lambda _: False
    """Whether it can change which of this analysis's numbers a report prints."""


def _has_derived_profile(plan: Plan, analysis: Analysis, step: Any) -> bool:
    if step.step not in ("cox", "fine_gray") or not (step.contrasts or step.predict):
        return False
    names = with_sources(
        plan.variables, filter(None, [analysis.group, *(wanted.name for wanted in step.inputs())])
    )
    return any(plan.variables[name].is_derived for name in names if name in plan.variables)


def _excludes_open_ends(plan: Plan, analysis: Analysis, _: Any) -> bool:
    endpoint = plan.endpoints.get(analysis.endpoint or "")
    return bool(endpoint and endpoint.interval and analysis.missing == "exclude")


def _has_guarded_missing(plan: Plan, analysis: Analysis, _: Any) -> bool:
    words = (code for name in plan.datasets_read(analysis) for code in plan.datasets[name].missing)
    return any(word.startswith(("'", "=")) for word in words)


def _has_nelson_aalen_first(analysis: Analysis) -> bool:
    curves = [step.step for step in analysis.steps if step.step in ("kaplan_meier", "nelson_aalen")]
    return "kaplan_meier" in curves and curves[0] == "nelson_aalen"


_RELEASE_0_2 = (0, 2)
BLIND_RUNS = Correction("Blind runs", _RELEASE_0_2)
CORRECTIONS = (
    BLIND_RUNS,
    Correction(
        "Derived terms in profiles",
        _RELEASE_0_2,
        ["makes it", "cannot change while", "changes with"],
        _has_derived_profile,
    ),
    Correction(
        "Firth's stopping rule",
        _RELEASE_0_2,
        moves=lambda _, __, step: step.step == "cox" and step.firth and step.stopping == "gradient",
    ),
    Correction(
        "Fine-Gray's predicted limits",
        _RELEASE_0_2,
        moves=lambda _, __, step: (
            step.step == "fine_gray" and step.predict and step.limits_of == "incidence"
        ),
    ),
    Correction(
        "Few clusters",
        _RELEASE_0_2,
        moves=lambda _, __, step: step.step in ("cox", "fine_gray") and step.cluster,
    ),
    Correction(
        "A level in one group only",
        _RELEASE_0_2,
        moves=lambda _, analysis, __: any(step.step == "propensity" for step in analysis.steps),
    ),
    Correction("Nelson-Aalen before Kaplan-Meier", _RELEASE_0_2, reprints=_has_nelson_aalen_first),
    Correction("Blank left ends", _RELEASE_0_2, moves=_excludes_open_ends),
    Correction("A word for missing with an apostrophe", _RELEASE_0_2, moves=_has_guarded_missing),
    Correction("AVALU", _RELEASE_0_2, ["contradicts the endpoint's unit", "has several units"]),
    Correction("Years of two digits", _RELEASE_0_2, ["year_cutoff"]),
    Correction("Stand-in dates", _RELEASE_0_2, ["stand-in for an unknown date"]),
    Correction("Long lists", _RELEASE_0_2, ["items, and the limit is 1,000"]),
    Correction("Defaults in the lock", _RELEASE_0_2, ["by the lock"]),
)


def corrections_behind(
    messages: Sequence[str], manifest: Manifest, plan: Plan | None
) -> Iterator[str]:
    """A note for each later correction that may explain these differences or refusals."""
    text = "\n".join(messages)
    differing = (
        [
            (plan, analysis, step)
            for analysis in plan.analyses
            for step in analysis.steps
            if f"analysis={analysis.id} step={step.id} " in text
        ]
        if plan
        else []
    )
    for correction in (
        correction
        for correction in CORRECTIONS
        if manifest.release < correction.release and messages
    ):
        moved = [
            f"{analysis.id}/{step.id}"
            for whole, analysis, step in differing
            if correction.moves(whole, analysis, step)
        ]
        if plan and " prints " in text:
            moved += [analysis.id for analysis in plan.analyses if correction.reprints(analysis)]
        is_blind = correction is BLIND_RUNS and manifest.kind == "blind"
        if moved or is_blind or any(sign in text for sign in correction.signs):
            release = ".".join(map(str, correction.release))
            yield (
                f'The correction "{correction.name}" of survplan {release} may explain '
                f"{', '.join(moved) or 'this'}; see Upgrading in the manual."
            )
