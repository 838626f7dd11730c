"""The options of the `propensity` step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from survplan.plan.base import ImpliesValues, PlanModel
from survplan.plan.fields import Many, Text, increasing
from survplan.plan.step_hooks import SampleChange
from survplan.plan.step_options import Conflict, Input, IntervalOptions, Setting, Traits
from survplan.steps.shared.stepwise import Selecting
from survplan.steps.shared.terms import SCORE, TermsOptions, term_names

Score = Annotated[float, Field(ge=0, le=1)]
Trim = Annotated[
    Annotated[tuple[Score, Score], AfterValidator(increasing), Tag("<number>")]
    | Annotated[Literal["common_support"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
]


class Matching(PlanModel, ImpliesValues):
    method: Literal["greedy", "optimal"] = "greedy"
    """Each treated subject in turn takes the nearest control, or the total distance is least."""
    order: Literal["largest", "random"] | None = None
    """In which greedy matching takes the treated. By descending score, by default."""
    ratio: Annotated[int, Field(ge=1, le=20)] = 1
    """The most controls for a treated subject."""
    caliper: Annotated[float, Field(gt=0)] | None = None
    """The greatest distance, in pooled standard deviations of the score's logit."""
    exact: Many[Text] = []
    """Variables on which a set must agree."""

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
    """How the later steps of the analysis use the score."""
    estimand: Literal["ate", "att"] | None = None
    """The effect in all subjects or in the treated. Weights need it; matching gives `att`."""
    stabilize: bool = False
    """Whether to multiply each `ate` weight by its group's share of the subjects."""
    trim: Trim | None = None
    """The lowest and highest score to keep, or `common_support`."""
    matching: Matching | None = None
    """How to match. 1:1 and greedy, by default."""
    select: Selecting | None = None
    """Chooses among the terms."""
    bootstrap: Annotated[int, Field(ge=50, le=100_000)] | None = None
    """Replicates that each refit the score and rerun the later steps, for percentile limits."""

    def implied_values(self, *, is_weighted: bool) -> dict[str, object]:
        return {"matching": Matching(), "estimand": "att"} if self.use == "matching" else {}

    @property
    def rule(self) -> Matching:
        return self.matching or Matching()

    @property
    def is_random(self) -> bool:
        return bool(self.bootstrap) or self.rule.order == "random"

    def term_lists(self, setting: Setting) -> list[list[str]]:
        return list(map(term_names, self.terms))

    def inputs(self) -> Iterator[Input]:
        yield from super().inputs()
        yield from (Input("matching", name, "cluster") for name in self.rule.exact)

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
        )

    def conflicts(self, setting: Setting) -> Iterator[Conflict]:
        yield from super().conflicts(setting)
        use, is_counted = self.use, setting.endpoint and setting.endpoint.count
        named = [name for term in self.term_lists(setting) for name in term]
        clashes: list[tuple[str, object, str]] = [
            ("step", not self.terms, "propensity needs terms to predict the group from"),
            (
                "terms",
                setting.group in (*named, *self.rule.exact),
                "the group cannot predict itself",
            ),
            (
                "terms",
                ["intercept"] in self.term_lists(setting),
                "intercept names the model's own; derive a copy",
            ),
            (
                "use",
                use == "covariate" and SCORE in setting.added_terms,
                f"an earlier step has added the term {SCORE} already; use another analysis",
            ),
            ("use", use == "weights" and not self.estimand, "weights need estimand: ate or att"),
            (
                "use",
                use == "matching" and is_counted,
                "matching needs a row for each subject, not counts",
            ),
            (
                "estimand",
                use == "matching" and self.estimand == "ate",
                "matching estimates the att",
            ),
            (
                "estimand",
                use == "covariate" and self.estimand,
                "a covariate gives a conditional effect; remove this",
            ),
            (
                "stabilize",
                self.stabilize and (use, self.estimand) != ("weights", "ate"),
                "only ate weights are stabilised",
            ),
            ("matching", self.matching and use != "matching", "this needs use: matching"),
            (
                "matching",
                self.rule.order and self.rule.method == "optimal",
                "optimal matching has no order",
            ),
            (
                "bootstrap",
                self.bootstrap and use == "matching",
                "the bootstrap is not valid for matching; its variance is by matched set",
            ),
        ]
        yield from (Conflict(key, message) for key, clash, message in clashes if clash)
        if self.select:
            yield from self.select.conflicts(self.term_lists(setting))
