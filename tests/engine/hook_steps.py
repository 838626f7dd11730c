"""Steps that use the hooks which no built-in step uses yet."""

from typing import Annotated

from survplan.plan.fields import declared_in
from survplan.plan.step_hooks import OptionsWithHooks, OtherEndpoint, SampleChange
from survplan.steps import Row, Step, Style, Table, Traits, cell


class ReweightOptions(OptionsWithHooks):
    traits = Traits(honours=("count", "weight"))

    def sample_change(self):
        return SampleChange("the late weights", weight="the late weights", footnote="Reweighted.")


class Reweight(Step[ReweightOptions]):
    """Doubles the weight of the subjects who are followed past time 8."""

    name, title, options_model = "reweight", "Reweight", ReweightOptions

    def run(self, sample, out):
        out.hand_on(sample.reweighted(1.0 + (sample.follow_up.exit > 8)))

    def method(self):
        return "Late subjects count twice."


class GapOptions(OptionsWithHooks):
    until: Annotated[str, declared_in("endpoints")]

    def other_endpoints(self):
        yield OtherEndpoint("until", self.until)


class Gap(Step[GapOptions]):
    """The sum of the squared times from the analysis's own endpoint to another."""

    name, title, options_model = "gap", "Gap", GapOptions

    def run(self, sample, out):
        later = sample.outcomes[self.options.until]
        gaps = later.exit - sample.follow_up.exit
        numbers = {"n": len(sample), "squares": gaps @ gaps, "events": later.status.sum()}
        results = out.record("gap", numbers)
        out.show(Table("Gap", ["Value"], [Row("Squares", [cell(Style.TIME, results["squares"])])]))

    def method(self):
        return "The gaps are squared."
