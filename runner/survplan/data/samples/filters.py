"""From all of a dataset's rows to those that belong to an analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survplan.data.samples.accounting import EXCLUDE_HINT, Audit, Tally
from survplan.data.tables.dataset import DataError
from survplan.data.tables.expressions import condition
from survplan.data.tables.joined_rows import Frame
from survplan.errors import counted
from survplan.plan.expressions import conjuncts, names, parse
from survplan.plan.models import Analysis
from survplan.plan.source.located_tree import KeyPath

# In ADaM a condition on these chooses the endpoint, wherever the plan writes it.
PARAMETER_COLUMNS = {"PARAMCD", "PARAM", "PARAMN"}


@dataclass(frozen=True)
class _Filter:
    key: str
    path: KeyPath
    text: str


def select_rows(frame: Frame, analysis: Analysis, path: KeyPath, audit: Audit) -> Frame:
    plan = audit.plan_file.plan
    table = frame.rows.table
    audit.tallies.append(Tally("read", f"Rows read from {table.name}", len(frame)))
    of_endpoint, of_subjects = [], []
    if analysis.endpoint and (where := plan.endpoints[analysis.endpoint].where):
        of_endpoint.append(_Filter("endpoint", ("endpoints", analysis.endpoint, "where"), where))
    if analysis.population and (where := plan.populations[analysis.population].where):
        of_subjects.append(
            _Filter("population", ("populations", analysis.population, "where"), where)
        )
    if analysis.where:
        of_subjects.append(_Filter("analysis", (*path, "where"), analysis.where))

    of_this_endpoint = _apply(frame, of_endpoint, audit)
    join_path = ("datasets", table.name, "join")
    selected = _apply(_matched(of_this_endpoint, join_path, audit), of_subjects, audit)
    if len(frame.parts) > 1 and analysis.endpoint and not audit.problems:
        conditions = [part for subject in of_subjects for part in conjuncts(parse(subject.text))]
        of_parameter = [part for part in conditions if set(names(part)) <= PARAMETER_COLUMNS]
        for part in of_parameter:
            of_this_endpoint = of_this_endpoint.take(condition(part, of_this_endpoint) == 1)
        filters = [*of_endpoint, *of_subjects]
        if absent := audit.attempt(join_path, _absentees, of_this_endpoint, filters):
            needed = (
                name
                for condition in conditions
                if condition not in of_parameter
                for name in names(condition)
            )
            _count_absentees(absent, all(map(absent.has, needed)), analysis, join_path, audit)
    return selected


def _apply(frame: Frame, filters: Sequence[_Filter], audit: Audit) -> Frame:
    """A filter at fault leaves no rows, so that later checks still find unknown columns."""
    for where in filters:
        truth = audit.attempt(where.path, condition, parse(where.text), frame)
        if truth is None:
            truth = np.zeros(len(frame))
        elif len(frame) and not (truth == 1).any():
            audit.attempt(where.path, _refuse_empty, frame, where.text)
        label = f"outside the {where.key} ({where.text})"
        audit.exclude(f"{where.key}_false", label, truth == 0, always=True)
        label = f"a missing value leaves {where.text} undecided"
        audit.exclude(f"{where.key}_unknown", label, np.isnan(truth))
        frame = frame.take(truth == 1)
    return frame


def _refuse_empty(frame: Frame, where: str) -> None:
    existing = [frame.get(name).summary() for name in dict.fromkeys(names(parse(where)))]
    raise DataError("; ".join([f"no row has {where}", *existing]))


def _matched(frame: Frame, path: KeyPath, audit: Audit) -> Frame:
    """Without rows whose subject a joined dataset lacks: their flags would read as blank."""
    for position in range(1, len(frame.parts)):
        joined = frame.parts[position]
        is_lost, name = joined.index < 0, joined.table.name
        if is_lost.any() and not audit.excludes_missing:
            where = frame.rows.describe(is_lost)
            audit.refuse(path, f"{name} is missing the subject of {where}: {EXCLUDE_HINT}")
        audit.exclude(f"not_in:{name}", f"the subject is not in {name}", is_lost)
        frame = frame.take(~is_lost)
    return frame


def _absentees(frame: Frame, filters: Sequence[_Filter]) -> Frame:
    """The joined dataset's subjects who pass the filters but have no row in `frame`."""
    roster = Frame.joining([part.table for part in frame.parts[1:]], frame.variables)
    roster = roster.take(~np.isin(np.arange(len(roster)), frame.parts[1].index))
    # A condition on the endpoint's own columns says nothing about a subject who has no row.
    for part in (part for where in filters for part in conjuncts(parse(where.text))):
        if all(map(roster.has, names(part))):
            roster = roster.take(condition(part, roster) == 1)
    return roster


def _count_absentees(
    absent: Frame, is_certain: bool, analysis: Analysis, path: KeyPath, audit: Audit
) -> None:
    name, where = absent.rows.table.name, absent.rows.describe(np.ones(len(absent), bool))
    fault = (
        f"endpoint {analysis.endpoint} is missing for {counted(len(absent), 'subject')}, in {where}"
    )
    if not is_certain:
        audit.warnings.append(
            f"The {fault}. They may belong to the analysis: {name} lacks a column of its filters."
        )
    elif not audit.excludes_missing:
        audit.refuse(path, f"the {fault}: narrow the population, {EXCLUDE_HINT}")
    label = f"Subjects of {name} left out for having no row for the endpoint"
    audit.tallies.append(Tally("no_endpoint_row", label, len(absent), "subjects"))
