"""Draft a plan for a file that follows no standard."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from survplan.data.tables.dataset import DataError
from survplan.errors import first_few
from survplan.plan.definitions import Dataset
from survplan.starter.column_survey import ColumnSurvey, UnclearColumnsError
from survplan.starter.draft import Design, Draft, DraftEndpoint, DraftFile
from survplan.starter.group import guess_group
from survplan.starter.status import StatusCoding, guess_coding
from survplan.starter.times import (
    ENTRY_PATTERNS,
    TimeStatusPair,
    find_interval,
    find_pairs,
    unit_of,
)
from survplan.starter.yaml_text import Key

_SUBJECTS = (
    "usubjid",
    "(subj|subject|pat|patient|participant|person|pt)(id|no|number)?",
    "p?id",
    ".*(case|subject|patient|participant)(submitter)?(id|barcode)",
)
_IDENTIFIERS = ".*(id|barcode|code|no|nr|num|number|key|case|subject|patient|record)"
_GROUPS = (
    "arm|trtp|trt01p|(treatment|study|trial)(arm|group)",
    "treatment|treat|treated|trt|rx|tx|therapy|drug|regimen|intervention",
    "group|grp",
    "(trt|treat|arm|rand).*(arm|group|grp|code|cd|name|n|[0-9])|treatment.*|cohort|exposure",
)
_ENDPOINT_COLUMNS = ("paramcd", "param(eter)?|endpoint|etype|eventtype|outcometype")
_MAX_ENDPOINTS = 20
_MIN_SUBJECTS = 5


def generic_draft(survey: ColumnSurvey, dataset: Dataset) -> Draft:
    subject, pairs = survey.first(*_SUBJECTS), find_pairs(survey)
    taken = [name for pair in pairs for name in (pair.time, pair.status)]
    if pairs and not subject:
        subject = _repeated_identifier(survey, pairs[0], taken)
    if pairs:
        endpoints = [
            endpoint for pair in pairs for endpoint in _endpoints(survey, pair, subject, len(pairs))
        ]
    elif interval := find_interval(survey):
        endpoints, taken = [_interval_endpoint(survey, *interval, subject)], list(interval)
    else:
        raise UnclearColumnsError("no pair of columns looks like a time and a status")
    keys = []
    if subject and any(endpoint.cluster and not endpoint.has_entry for endpoint in endpoints):
        why = (
            f"GUESS: rows that share {subject} are separate units, such as a patient's two eyes. "
            "Cox models allow for that, but the curves' limits do not. If they are periods of "
            "one follow-up, give the endpoint its entry, and say:"
        )
        keys.append(Key("subject", None, why, subject))
    elif subject:
        keys.append(Key("subject", subject, "GUESS: check that this identifies a subject."))
    return Draft(
        f"Time-to-event analysis of {Path(dataset.path).name}",
        "sas" if Path(dataset.path).suffix.lower() in (".xpt", ".sas7bdat") else "r",
        {"data": DraftFile(dataset, keys)},
        endpoints,
        guess_group(survey, survey.named(*_GROUPS), taken),
    )


def _repeated_identifier(
    survey: ColumnSurvey, pair: TimeStatusPair, taken: Sequence[str]
) -> str | None:
    """Find an identifier under any name: a column whose repeated values repeat the outcome too."""
    texts = (
        name for name in survey.names if survey.n_values(name) and not survey.holds_numbers(name)
    )
    for name in dict.fromkeys([*survey.named(_IDENTIFIERS), *texts]):
        if name in taken or survey.n_values(name) < _MIN_SUBJECTS or survey.holds_dates(name):
            continue
        n_outcomes = survey.n_combinations(name, pair.time, pair.status)
        is_varied = survey.n_values(pair.time) >= _MIN_SUBJECTS
        if is_varied and survey.repeats(name) and n_outcomes == survey.n_combinations(name):
            return name
    return None


def _endpoints(
    survey: ColumnSurvey, pair: TimeStatusPair, subject: str | None, n_pairs: int
) -> Iterator[DraftEndpoint]:
    """Yield one endpoint, or several if a column says which endpoint each row holds."""
    coding, name = guess_coding(survey, pair.status), "main" if n_pairs == 1 else pair.time
    title = survey.label(pair.time) or ("Time to event" if n_pairs == 1 else pair.time)
    if not (endpoint_column := _endpoint_column(survey, subject)):
        yield _endpoint(survey, pair, coding, subject, name, title)
        return
    for value in survey.counts(endpoint_column):
        if not (condition := survey.condition(endpoint_column, value)):
            raise DataError(
                f"the {endpoint_column} {value} cannot be written in an expression, because of "
                "its quotes"
            )
        why = (
            f"GUESS: subjects have a row for each {endpoint_column}, so each is an endpoint of "
            "its own."
        )
        part = f"{endpoint_column} {value}"
        if n_pairs != 1:
            part = f"{name} {part}"
        rows, where = survey.rows_with(endpoint_column, value), Key("where", condition, why)
        yield _endpoint(
            rows, pair, coding, subject, part, f"{title}, {endpoint_column} {value}", where
        )


def _endpoint_column(survey: ColumnSurvey, subject: str | None) -> str | None:
    if not subject or not survey.repeats(subject) or survey.first(*ENTRY_PATTERNS):
        return None
    candidates = (
        column
        for column in survey.named(*_ENDPOINT_COLUMNS)
        if 1 < survey.n_values(column) <= _MAX_ENDPOINTS
    )
    return next((column for column in candidates if not survey.repeats(subject, column)), None)


def _endpoint(
    rows: ColumnSurvey,
    pair: TimeStatusPair,
    coding: StatusCoding,
    subject: str | None,
    name: str,
    title: str,
    *where: Key,
) -> DraftEndpoint:
    entry = _entry_keys(rows, pair.time) if not pair.start else []
    keys = [Key("label", title), *where, *entry, *_time_keys(rows, pair), coding.key()]
    design: Design = "competing" if coding.competing else "single"
    cluster = None
    if subject and rows.repeats(subject):
        if any(key.value for key in entry):
            events = rows.take(
                np.any([rows.has_value(pair.status, value) for value in coding.occurred], 0)
            )
            if events.repeats(subject):
                design, cluster = "recurrent", subject
        elif rows.n_combinations(subject, pair.time, pair.status) == rows.n_combinations(subject):
            raise DataError(
                f"rows that share {subject} repeat one {pair.time} and {pair.status}, which would "
                f"count a subject several times; keep one row for each, or say subject: {subject} "
                "and choose the rows with where"
            )
        else:
            design, cluster = "competing" if coding.competing else "clustered", subject
    keys += _count_keys(rows, subject)
    sentence = coding.sentence(rows)
    if where:
        sentence = f"{title}: {sentence}"
    return DraftEndpoint(name, title, keys, design, sentence, cluster)


def _time_keys(rows: ColumnSurvey, pair: TimeStatusPair) -> list[Key]:
    others = [column for column in pair.others if column not in (pair.time, pair.status)]
    also = f" Other candidates for time or status: {first_few(others)}." if others else ""
    if pair.start:
        why = "GUESS: check that follow-up runs between these dates. To count the first day, add "
        return [Key("time", {"from": pair.start, "to": pair.time}, f"{why}plus: 1.{also}")]
    why = f"GUESS: check that this is the time to the event or to censoring.{also}"
    return [Key("time", pair.time, why), _unit_key(rows, pair.time)]


def _unit_key(rows: ColumnSurvey, name: str) -> Key:
    if unit := unit_of(rows, name):
        return Key("unit", unit, "GUESS: from the column's name or label. Check it.")
    return Key("unit", None, "The file does not show the unit. Give it, to label the axes:", "days")


def _entry_keys(rows: ColumnSurvey, time: str) -> list[Key]:
    if not (name := next(filter(rows.holds_numbers, rows.named(*ENTRY_PATTERNS)), None)):
        return []
    # The check will report a few faulty rows, but many mean that this is another kind of column.
    if np.mean(rows.numbers(name) >= rows.numbers(time)) > 0.25:
        why = f"GUESS: {name} is not a time of entry into the risk set, as it often passes {time}."
        return [Key("entry", None, why, name)]
    why = f"GUESS: a row is at risk only after this time. Check that it is on the scale of {time}."
    return [Key("entry", name, why)]


def _count_keys(rows: ColumnSurvey, subject: str | None) -> list[Key]:
    for name in [] if subject else rows.named("freq|frequency", "count|n"):
        if rows.holds_numbers(name) and not np.nansum(rows.numbers(name) % 1):
            why = "GUESS: each row stands for this many subjects. Remove it if a row is one."
            if name in rows.named("freq|frequency"):
                return [Key("count", name, why)]
            why = f"GUESS: each row is one subject. If {name} says how many it stands for:"
            return [Key("count", None, why, name)]
    return []


def _interval_endpoint(
    rows: ColumnSurvey, left: str, right: str, subject: str | None
) -> DraftEndpoint:
    why = (
        f"GUESS: the event came between these times. Check that a blank {right} means no event "
        f"yet, and that {left} is 0 for an event before the first visit."
    )
    title = "Time to event"
    keys = [Key("label", title), Key("interval", [left, right], why), _unit_key(rows, left)]
    return DraftEndpoint("main", title, keys + _count_keys(rows, subject), "interval")
