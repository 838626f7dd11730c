"""The options of the `propensity` step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from survplan.plan.base import ImpliesValues, PlanModel
from survplan.plan.fields import Many, Text, increasing
from survplan.plan.step_hooks import SampleChange
from survplan.plan.step_options import Conflict, Input, IntervalOptions, Setting, Traits
from survplan.steps.shared.stepwise import SelectionOptions
from survplan.steps.shared.terms import SCORE, TermsOptions, term_names

Score = Annotated[float, Field(ge=0, le=1)]
Trim = Annotated[
    Annotated[tuple[Score, Score], AfterValidator(increasing), Tag("<number>")]
    | Annotated[Literal["common_support"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class Matching(PlanModel, ImpliesValues):
    method: Literal["greedy", "optimal"] = "greedy"
    """How controls are matched. `greedy` gives each treated subject in turn the nearest control;
    `optimal` makes the total distance as small as possible."""
    order: Literal["largest", "random"] | None = None
    """The order in which greedy matching takes the treated subjects: the `largest` score first,
    which is the default, or at `random`."""
    ratio: Annotated[int, Field(ge=1, le=20)] = 1
    """The largest number of controls to match to each treated subject."""
    caliper: Annotated[float, Field(gt=0)] | None = None
    """The largest distance allowed within a match, in pooled standard deviations of the score's
    logit."""
    exact: Many[Text] = []
    """Variables on which matched subjects must have the same value."""

    def implied_values(self, *, is_weighted: bool) -> dict[str, object]:
        return {"order": "largest"} if self.method == "greedy" else {}


class PropensityOptions(TermsOptions, IntervalOptions):
    traits = Traits(
        needs="dataset",
        group="compares",
        strata="pools",
        honours=("entry", "count", "interval"),
        two_groups=True,
    )

    use: Literal["weights", "matching", "covariate"]
    """How the analysis's later steps use the score: for `weights`, for `matching`, or as a
    `covariate` in their regression models."""
    estimand: Literal["ate", "att"] | None = None
    """The effect to estimate: `ate` in all subjects, or `att` in the treated. It is required with
    weights; matching always gives `att`."""
    stabilize: bool = False
    """Whether to multiply each `ate` weight by its group's share of the subjects."""
    trim: Trim | None = None
    """The lowest and highest score to keep, or `common_support` for the range of scores that both
    groups have. Other subjects are left out."""
    matching: Matching | None = None
    """The options for `use: matching`. By default matching is 1:1 and greedy."""
    select: SelectionOptions | None = None
    """Backward, forward or stepwise selection among the terms of the score's model."""
    bootstrap: Annotated[int, Field(ge=50, le=100_000)] | None = None
    """The number of bootstrap replicates, for percentile confidence limits. Each refits the score
    and reruns the later steps."""

    def implied_values(self, *, is_weighted: bool) -> dict[str, object]:
        return {"matching": Matching(), "estimand": "att"} if self.use == "matching" else {}

    @property
    def matching_options(self) -> Matching:
        """Return the options of matching, which are the defaults if the plan gives none."""
        return self.matching or Matching()

    @property
    def is_random(self) -> bool:
        return bool(self.bootstrap) or self.matching_options.order == "random"

    def term_lists(self, setting: Setting) -> list[list[str]]:
        """Return the terms without the group, which is this model's outcome."""
        return list(map(term_names, self.terms))

    def inputs(self) -> Iterator[Input]:
        yield from super().inputs()
        yield from (Input("matching", name, "cluster") for name in self.matching_options.exact)

    def sample_change(self) -> SampleChange:
        change = SampleChange("the propensity score", replicates=self.bootstrap or 0)
        if self.use == "covariate":
            return replace(change, added_terms=(SCORE,))
        if self.use == "weights":
            return replace(change, weight="the propensity weights")
        return replace(
            change,
            weight="the matching weights",
            cluster="matched set",
            footnote="Matched subjects only.",
            why_no_bootstrap=(
                "the bootstrap is not valid for matching; its variance is by matched set"
            ),
        )

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        yield from super().conflicts(setting)
        yield from self._term_conflicts(setting)
        yield from self._use_conflicts(setting)
        if self.select:
            yield from self.select.conflicts(self.term_lists(setting))

    def _term_conflicts(self, setting: Setting) -> Iterator[Conflict]:
        terms = self.term_lists(setting)
        if not terms:
            yield Conflict("step", "propensity needs terms to predict the group from")
        if setting.group in (
            *(name for term in terms for name in term),
            *self.matching_options.exact,
        ):
            yield Conflict("terms", "the group cannot predict itself")
        if ["intercept"] in terms:
            fix = "derive a copy under another name, and use that"
            yield Conflict("terms", f"intercept names the model's own constant; {fix}")

    def _use_conflicts(self, setting: Setting) -> Iterator[Conflict]:
        use = self.use
        if use == "covariate" and SCORE in setting.added_terms:
            fault = f"an earlier step has added the term {SCORE} already"
            yield Conflict("use", f"{fault}; use another analysis")
        if use == "weights" and not self.estimand:
            yield Conflict("use", "weights need estimand: ate or att")
        if use == "matching" and setting.endpoint and setting.endpoint.count:
            yield Conflict("use", "matching needs a row for each subject, not counts")
        if use == "matching" and self.estimand == "ate":
            yield Conflict("estimand", "matching estimates the att")
        if use == "covariate" and self.estimand:
            yield Conflict("estimand", "a covariate gives a conditional effect; remove this")
        if self.stabilize and (use, self.estimand) != ("weights", "ate"):
            yield Conflict("stabilize", "only ate weights are stabilised")
        if self.matching and use != "matching":
            yield Conflict("matching", "this needs use: matching")
        if self.matching_options.order and self.matching_options.method == "optimal":
            yield Conflict("matching", "optimal matching has no order")
