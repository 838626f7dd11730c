"""The Step contract, the registry, and one module a step.

Plugins import only these names, and docs/plugins.md lists the members that they may rely on.
"""

from survplan.data.samples.sample import Sample
from survplan.plan.step_options import (
    Conflict,
    Input,
    IntervalOptions,
    Setting,
    StepOptions,
    Traits,
)
from survplan.results.displays import Figure, Row, Series, Style, Table, cell, interval
from survplan.stats.core.values import NE
from survplan.steps.contract import Step
from survplan.steps.output import Output

__all__ = [
    "NE",
    "Conflict",
    "Figure",
    "Input",
    "IntervalOptions",
    "Output",
    "Row",
    "Sample",
    "Series",
    "Setting",
    "Step",
    "StepOptions",
    "Style",
    "Table",
    "Traits",
    "cell",
    "interval",
]
