"""A made-up sample with an analysis's shape, from which the steps lay out a shell's tables."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from survplan.data.samples.covariates import Continuous, Factor, Level
from survplan.data.samples.outcomes import IntervalCensored, Outcome, RightCensored
from survplan.data.samples.sample import Sample
from survplan.data.samples.status import causes
from survplan.plan.definitions import Endpoint, Variable
from survplan.plan.models import Analysis, Plan
from survplan.plan.step_options import Input

_ROWS_A_CELL = 60
_MAX_ROWS = 20_000


def _numbers_in(tree: object) -> Iterator[float]:
    if isinstance(tree, dict | list):
        for part in tree.values() if isinstance(tree, dict) else tree:
            yield from _numbers_in(part)
    elif isinstance(tree, float):
        yield tree


class ShellDataGenerator:
    """No two inventors' samples share a number, so what differs between them came from the data."""

    def __init__(self, plan: Plan, analysis: Analysis, number: int, *, is_short: bool) -> None:
        self._plan, self._analysis = plan, analysis
        self._random = np.random.default_rng(number)
        named = filter(None, [analysis.group, *analysis.by])
        n_cells = math.prod(len(self._levels(name)) for name in named)
        self._n = min(_ROWS_A_CELL * max(n_cells, 4), _MAX_ROWS) + number
        # Follow-up goes past every time that the options name, unless it is to be short.
        options = [step.model_dump(mode="json") for step in analysis.steps]
        times = [1.0, *filter(None, map(abs, _numbers_in(options)))]
        self._end = min(times) / math.pi**number if is_short else max(times) * math.pi**number

    def _variable(self, name: str) -> Variable:
        return self._plan.variables.get(name, Variable())

    def _levels(self, name: str) -> tuple[Level, ...]:
        variable = self._variable(name)
        first = variable.reference or "<Level 1>"
        labels = variable.labels() or {first: first, "<Level 2>": "<Level 2>"}
        return tuple(Level(*item) for item in labels.items())

    def _factor(self, name: str) -> Factor:
        variable, levels = self._variable(name), self._levels(name)
        codes = self._random.permutation(self._n) % len(levels)
        reference = next(
            (at for at, level in enumerate(levels) if level.value == variable.reference), 0
        )
        return Factor(name, variable.label or name, levels, codes, reference)

    def _input(self, wanted: Input) -> Factor | Continuous:
        name, variable = wanted.name, self._variable(wanted.name)
        if wanted.role == "cluster":
            return replace(self._factor(name), codes=np.arange(self._n))
        is_declared_factor = wanted.role in ("term", "characteristic") and variable.fixes_reference
        if wanted.role == "factor" or is_declared_factor:
            return self._factor(name)
        values = self._random.random(self._n)
        by_role = {
            "characteristic": np.ceil(100 * values),
            "condition": values.round(),
            "count": np.ceil(3 * values),
            "time": values * self._end,
        }
        return Continuous(name, variable.label or name, by_role.get(wanted.role, values))

    def _outcome(self, endpoint: Endpoint) -> Outcome:
        exits, codes = self._end * self._random.uniform(0.01, 1, self._n), causes(endpoint)
        status = np.maximum(self._random.permutation(self._n) % (len(codes) + 3) - 1, 0)
        status = np.where(status > len(codes), 1, status)
        entry = np.zeros(self._n) if endpoint.entry else None
        if endpoint.interval:
            return IntervalCensored(exits, np.where(status, exits * 1.1, np.inf), entry)
        reason = self._factor(endpoint.reason) if endpoint.reason else None
        return RightCensored(exits, status, codes, entry, reason)

    def sample(self) -> Sample:
        analysis = self._analysis
        strata = [*analysis.strata, *(name for step in analysis.steps for name in step.strata)]
        wanted = {
            (wanted_input.role, wanted_input.name): wanted_input
            for step in analysis.steps
            for wanted_input in step.inputs()
        }
        return Sample(
            np.ones(self._n),
            self._factor(analysis.group) if analysis.group else Factor.everyone(self._n),
            {name: self._outcome(self._plan.endpoints[name]) for name in analysis.endpoints_used},
            weight=self._random.uniform(1, 2, self._n) if analysis.weight else None,
            factors={name: self._factor(name) for name in (*analysis.by, *strata)},
            inputs={key: self._input(wanted_input) for key, wanted_input in wanted.items()},
        )
