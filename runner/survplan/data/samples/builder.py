"""An analysis's Sample: every column that it needs, checked, with every left-out row counted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from survplan.data.samples.accounting import Audit, Tally
from survplan.data.samples.covariates import Continuous, Factor
from survplan.data.samples.filters import select_rows
from survplan.data.samples.follow_up import FollowUpReader, Reading
from survplan.data.samples.other_outcomes import read_other_outcome
from survplan.data.samples.outcomes import Outcome
from survplan.data.samples.sample import Sample
from survplan.data.samples.variables import doubts, read_amounts, read_factor, read_input
from survplan.data.tables.columns import Bools, Coded, Floats
from survplan.data.tables.dataset import Table
from survplan.data.tables.joined_rows import Frame
from survplan.plan.definitions import Variable
from survplan.plan.loader import PlanFile
from survplan.plan.source.located_tree import KeyPath
from survplan.plan.step_hooks import Lookup, hooks_of
from survplan.plan.step_options import Input, Role

MAX_GROUPS = 50
MAX_SUBSETS = 500


@dataclass(frozen=True)
class Prepared:
    sample: Sample
    tallies: list[Tally]
    warnings: list[str]


def prepare(plan_file: PlanFile, position: int, tables: Mapping[str, Table]) -> Prepared:
    """Raises SurvplanError with everything that is wrong with this analysis's data."""
    plan = plan_file.plan
    if not plan.dataset_of(plan.analyses[position]):
        return Prepared(Sample.of_nobody(), [], [])
    return _Preparation(plan_file, position, tables).finish()


class _Preparation:
    def __init__(self, plan_file: PlanFile, position: int, tables: Mapping[str, Table]) -> None:
        self._plan, self._path = plan_file.plan, ("analyses", position)
        self._analysis = analysis = self._plan.analyses[position]
        self._audit = audit = Audit(plan_file, analysis.missing == "exclude")
        dataset = self._plan.dataset_of(analysis)
        self._tables, self._dataset_path = tables, ("datasets", dataset)
        whole = audit.attempt((*self._dataset_path, "join"), self._all_rows, dataset)
        audit.stop_if_refused()
        assert whole is not None
        self._whole = whole
        self._frame = select_rows(whole, analysis, self._path, audit)

    def finish(self) -> Prepared:
        analysis, audit, frame = self._analysis, self._audit, self._frame
        reader = FollowUpReader(frame, analysis.endpoint, audit) if analysis.endpoint else None
        reading = reader.read() if reader else None
        count, weight, subject = self._count(), self._weight(), self._subject()
        group, factors, inputs = self._group(), self._factors(), self._inputs(reader)
        lookups = self._lookups()
        outcomes = {str(analysis.endpoint): reading.outcome} if reading else {}
        outcomes |= self._other_outcomes()
        audit.stop_if_refused()
        assert group is not None
        sample = Sample(
            count,
            group,
            outcomes,
            subject.codes if subject else None,
            weight,
            factors,
            inputs,
            frame.rows.table.row_numbers(frame.rows.index),
            subject.texts if subject else (),
            lookups=lookups,
        )
        kept = self._kept_rows(count, weight, reading)
        sample = sample.take(kept)
        if not len(sample):
            audit.refuse(self._path, f"the analysis {analysis.id} has no rows left to analyse")
        audit.attempt(
            (*self._dataset_path, "subject"), self._check_repeats, sample, frame.take(kept)
        )
        audit.stop_if_refused()
        self._tally(sample, count, kept, reading)
        return Prepared(sample, audit.tallies, self._warnings(sample))

    def _amounts(self, path: KeyPath, name: str, *, whole_numbers: bool) -> Floats:
        amounts = read_amounts(self._frame, name, whole_numbers=whole_numbers)
        self._audit.require(path, name, np.isnan(amounts), self._frame.rows)
        return amounts

    def _count(self) -> Floats:
        name = self._analysis.endpoint
        counts = None
        if name and (column := self._plan.endpoints[name].count):
            path = ("endpoints", name, "count")
            counts = self._audit.attempt(path, self._amounts, path, column, whole_numbers=True)
        return np.ones(len(self._frame)) if counts is None else counts

    def _weight(self) -> Floats | None:
        if not (column := self._analysis.weight):
            return None
        path = (*self._path, "weight")
        return self._audit.attempt(path, self._amounts, path, column, whole_numbers=False)

    def _subject(self) -> Coded | None:
        rows, path = self._frame.rows, (*self._dataset_path, "subject")
        subjects = self._audit.attempt(path, rows.subjects) if rows.table.subject else None
        if subjects is None:
            return None
        self._audit.require(path, str(rows.table.subject), subjects.codes < 0, rows)
        return subjects

    def _factor(self, path: KeyPath, name: str, max_levels: int | None) -> Factor | None:
        factor = self._audit.attempt(path, read_factor, self._frame, name, max_levels)
        if factor:
            self._audit.require(path, name, factor.is_missing, self._frame.rows)
        return factor

    def _group(self) -> Factor | None:
        if name := self._analysis.group:
            return self._factor((*self._path, "group"), name, MAX_GROUPS)
        return Factor.everyone(len(self._frame))

    def _factors(self) -> dict[str, Factor]:
        analysis, audit = self._analysis, self._audit
        factors = {
            name: self._factor((*self._path, key, index), name, None)
            for key, names in (("by", analysis.by), ("strata", analysis.strata))
            for index, name in enumerate(names)
        }
        for position, step in enumerate(analysis.steps):
            for name in (name for name in step.strata if name not in factors):
                path = (*self._path, "steps", position, "strata")
                factors[name] = factor = audit.attempt(path, read_factor, self._frame, name)
                if factor:
                    audit.check_missing(path, name, factor.is_missing, self._frame.rows)
        found = {name: factor for name, factor in factors.items() if factor}
        subsets = math.prod(len(found[name].levels) for name in analysis.by if name in found)
        if subsets > MAX_SUBSETS:
            audit.refuse(
                (*self._path, "by"), f"by makes {subsets} subsets; the limit is {MAX_SUBSETS}"
            )
        return found

    def _inputs(self, reader: FollowUpReader | None) -> dict[tuple[Role, str], Factor | Continuous]:
        audit, inputs = self._audit, {}
        for position, step in enumerate(self._analysis.steps):
            for wanted in step.inputs():
                path = (*self._path, "steps", position, wanted.key)
                if variable := audit.attempt(path, self._input, wanted, reader):
                    inputs[wanted.role, wanted.name] = variable
                    if wanted.role not in ("term", "characteristic", "factor"):
                        audit.check_missing(
                            path, wanted.name, variable.is_missing, self._frame.rows
                        )
        return inputs

    def _other_outcomes(self) -> dict[str, Outcome]:
        found: dict[str, Outcome | None] = {}
        for position, step in enumerate(self._analysis.steps):
            for other in hooks_of(step).other_endpoints():
                if other.name not in (*found, self._analysis.endpoint):
                    path = (*self._path, "steps", position, other.key)
                    found[other.name] = self._audit.attempt(path, self._outcome, other.name, path)
        return {name: outcome for name, outcome in found.items() if outcome}

    def _outcome(self, name: str, path: KeyPath) -> Outcome:
        source = self._all_rows(self._plan.endpoints[name].dataset)
        return read_other_outcome(name, source, self._frame.rows, path, self._audit)

    def _all_rows(self, dataset: str | None) -> Frame:
        tables = [self._tables[name] for name in self._plan.joined_datasets(dataset)]
        return Frame.joining(tables, self._plan.variables)

    def _lookups(self) -> dict[str, dict[tuple[Role, str], Factor | Continuous]]:
        found: dict[str, dict[tuple[Role, str], Factor | Continuous]] = {}
        for position, step in enumerate(self._analysis.steps):
            for lookup in hooks_of(step).lookups():
                path = (*self._path, "steps", position, lookup.key)
                columns = self._audit.attempt(path, self._look_up, lookup) or {}
                found.setdefault(lookup.dataset, {}).update(columns)
        return found

    def _look_up(self, lookup: Lookup) -> dict[tuple[Role, str], Factor | Continuous]:
        frame = self._all_rows(lookup.dataset)
        columns = {
            (wanted.role, wanted.name): read_input(frame, wanted) for wanted in lookup.inputs
        }
        for (_, name), column in columns.items():
            frame.get(name).refuse(column.is_missing, "must be filled in every row")
        return columns

    def _input(self, wanted: Input, reader: FollowUpReader | None) -> Factor | Continuous:
        if wanted.role == "time" and reader:
            return Continuous(wanted.name, wanted.name, reader.moment(wanted.name))
        if wanted.role == "term" and wanted.name == self._analysis.group:
            return read_factor(self._frame, wanted.name)
        return read_input(self._frame, wanted)

    def _kept_rows(self, count: Floats, weight: Floats | None, reading: Reading | None) -> Bools:
        """A row with several faults is counted under its first."""
        exclusions = [
            (f"missing:{name}", f"{name} is missing", rows)
            for name, rows in self._audit.gaps.items()
        ]
        exclusions.append(("zero_count", "the count is 0", count == 0))
        if weight is not None:
            exclusions.append(("zero_weight", "the weight is 0", weight == 0))
        if reading:
            label = "the row begins after censor_at ends follow-up"
            exclusions.append(("after_censor_at", label, reading.enters_too_late))
        kept = np.ones(len(self._frame), bool)
        for key, label, rows in exclusions:
            self._audit.exclude(key, label, rows & kept)
            if (subjects := np.nansum(count[rows & kept])) not in (0, (rows & kept).sum()):
                label = "the subjects that those rows stand for"
                self._audit.tallies.append(Tally(key, label, subjects, "subjects", True))
            kept &= ~rows
        return kept

    def _check_repeats(self, sample: Sample, frame: Frame) -> None:
        describes_subjects = any(role in ("characteristic", "term") for role, _ in sample.inputs)
        if sample.subject is None or not (sample.outcomes or describes_subjects):
            return
        subsets = sample.strata(self._analysis.by)
        follow_up = sample.outcome if sample.outcomes else None
        ends = follow_up.last_seen if follow_up else np.zeros(len(sample))
        order = np.lexsort((ends, sample.subject, subsets))
        earlier, later = order[:-1], order[1:]
        clashes = (sample.subject[earlier] == sample.subject[later]) & (
            subsets[earlier] == subsets[later]
        )
        fault = "repeats; select one row a subject with where, or give entry for start-stop rows"
        if follow_up is None:
            fault = "repeats; select one row a subject with where, or name an endpoint"
        elif follow_up.entry is not None:
            clashes &= follow_up.entry[later] < ends[earlier] * (1 - 1e-12)
            fault = "repeats in rows whose intervals from entry to exit overlap"
        faulty = np.zeros(len(sample), bool)
        faulty[earlier[clashes]] = faulty[later[clashes]] = True
        frame.rows.values(str(frame.rows.table.subject)).refuse(faulty, fault)

    def _tally(self, sample: Sample, count: Floats, kept: Bools, reading: Reading | None) -> None:
        tallies = self._audit.tallies
        absent = [tally for tally in tallies if tally.key == "no_endpoint_row"]
        tallies[:] = [tally for tally in tallies if tally not in absent]
        tallies.append(Tally("analysed", "Rows analysed", len(sample)))
        if (n_subjects := sample.n_subjects()) != len(sample):
            tallies.append(Tally("analysed", "Subjects analysed", n_subjects, "subjects"))
        if reading and self._plan.endpoints[str(self._analysis.endpoint)].censor_at:
            shortened = sample.n_subjects(reading.is_shortened[kept])
            removed = np.nansum(count[reading.loses_event & (kept | reading.enters_too_late)])
            tallies.append(
                Tally(
                    "censor_at",
                    "Subjects whose follow-up was censored early, as the endpoint specifies",
                    shortened,
                    "subjects",
                )
            )
            tallies.append(Tally("censor_at", "Events that this removed", removed, "events"))
        tallies += absent

    def _warnings(self, sample: Sample) -> list[str]:
        warnings = self._audit.warnings + self._whole.warnings + self._whole.disagreements()
        group, variables = sample.group, self._plan.variables
        if group.name and not variables.get(group.name, Variable()).fixes_reference:
            warnings.append(
                f"{group.name} has neither levels nor a reference in the plan, so the first in "
                f"sorted order, {group.levels[0].value}, is the reference."
            )
        sizes = np.bincount(group.codes, minlength=len(group.levels))
        for level in (level for level, size in zip(group.levels, sizes, strict=True) if not size):
            warnings.append(f"No subject has {group.name} = {level.value}.")
        for variable in (group, *sample.factors.values(), *sample.inputs.values()):
            if isinstance(variable, Factor):
                warnings += doubts(variable, variables.get(variable.name, Variable()))
        return list(dict.fromkeys(warnings))
