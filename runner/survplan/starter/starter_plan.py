"""Write a starter plan for a data file, and check it against that file."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from survplan.data.samples.accounting import BIAS_WARNING, AccountingLine
from survplan.data.tables.dataset import DataError, Table
from survplan.engine.check import LoadedPlan, check_data
from survplan.errors import SurvplanError, counted, first_few, suggest
from survplan.plan.definitions import Dataset
from survplan.plan.usage import columns_used
from survplan.starter.adam import adam_draft, adsl_candidates, is_adam
from survplan.starter.column_survey import (
    ColumnSurvey,
    UnclearColumnsError,
    read_file,
    words_for_missing,
)
from survplan.starter.draft import Draft, plan_text
from survplan.starter.generic import generic_draft
from survplan.starter.yaml_text import Key

_READING_OPTIONS = ("encoding", "delimiter", "decimal", "sheet", "date_format", "year_cutoff")
_RENAME_ADVICE = (
    "Name the time's column time, and the status's column status, with 1 for the event and 0 for "
    "censored (for ADaM, give init the ADTTE file)"
)
_BY_HAND_ADVICE = (
    "write the plan yourself, with an endpoint such as "
    "{time: COLUMN, event: {column: COLUMN, occurred: [VALUE], censored: [VALUE]}}"
)


def starter_plan(path: Path, reading: Mapping[str, str]) -> str:
    dataset = _dataset(path, reading)
    try:
        table = read_file(dataset)
    except DataError as error:
        reason = str(error).removesuffix(", relative to the plan")
        raise SurvplanError(f"{path}: {reason}{_option_hint(reason)}") from error
    try:
        if not table.n_rows:
            raise DataError("it has no rows")
        if is_adam(survey := ColumnSurvey.from_tables(table)):
            return _adam_plan(table, dataset)
        return _checked_text(generic_draft(survey, dataset))
    except DataError as error:
        columns = f"Its columns are {first_few(table.names, 100)}"
        remedy = _RENAME_ADVICE if isinstance(error, UnclearColumnsError) else "Correct the data"
        advice = _option_hint(str(error)) or f". {remedy}, or {_BY_HAND_ADVICE}"
        raise SurvplanError(
            f"cannot start a plan for {path}: {error}. {columns}{advice}"
        ) from error


def _dataset(path: Path, reading: Mapping[str, str]) -> Dataset:
    for name in (name for name in reading if name not in _READING_OPTIONS):
        raise SurvplanError(
            f"unknown reading option {name}: {suggest(name, _READING_OPTIONS, 'options')}"
        )
    try:
        return Dataset.model_validate({"path": path.as_posix(), **reading})
    except ValidationError as error:
        raise SurvplanError(
            *(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())
        ) from error


def _option_hint(message: str) -> str:
    """Name the command-line option for each plan key in a message, since there is no plan yet."""
    flags = [
        f"--{name.replace('_', '-')}"
        for name in _READING_OPTIONS
        if any(
            phrase in message for phrase in (f"{name}:", f"'s {name}", f"the {name} (", f" {name},")
        )
    ]
    return f". To init, give that key as the option {' or '.join(flags)}" if flags else ""


def _adam_plan(table: Table, dataset: Dataset) -> str:
    """Return the plan with the first ADSL that joins, or else without one and with the reason."""
    notes = []
    table.subject = _adam_subject(table)
    for adsl in adsl_candidates(dataset):
        try:
            subjects = read_file(adsl)
            subjects.subject = _adam_subject(subjects)
            return _checked_text(
                adam_draft(ColumnSurvey.from_tables(table, subjects), dataset, adsl)
            )
        except DataError as error:
            notes.append(f"{adsl.path} is not joined, because with it: {error}.")
    draft = adam_draft(ColumnSurvey.from_tables(table), dataset, None)
    return _checked_text(replace(draft, notes=[*notes, *draft.notes]))


def _adam_subject(table: Table) -> str | None:
    return ColumnSurvey.from_tables(table).first("usubjid", "subjid")


def _checked_text(draft: Draft) -> str:
    """Return the plan's text once it passes the check against the data.

    A first check, which excludes all missing values, shows which analyses need an exclusion.
    """
    try:
        draft = _with_words_for_missing(draft)
        excluding = replace(draft, exclusions=["rows"] * len(draft.endpoints))
        ready = check_data(_load_plan_text(plan_text(excluding)), {})
        warnings = (text for analysis in ready.analyses for text in analysis.data.warnings)
        if bias := next(
            (warning for warning in warnings if warning.startswith(BIAS_WARNING)), None
        ):
            raise DataError(bias[0].lower() + bias[1:-1])
        exclusions = [_exclusions(analysis.data.accounting) for analysis in ready.analyses]
        text = plan_text(replace(draft, exclusions=exclusions))
        check_data(_load_plan_text(text), {})
    except SurvplanError as error:
        messages = dict.fromkeys(problem.message for problem in error.problems)
        raise DataError("; ".join(messages)) from error
    return text


def _with_words_for_missing(draft: Draft) -> Draft:
    plan, files = _load_plan_text(plan_text(draft)).plan, dict(draft.files)
    for name, file in draft.files.items():
        used = sorted({*columns_used(plan, name), *filter(None, [plan.datasets[name].subject])})
        if found := words_for_missing(file.dataset, used):
            why = "GUESS: these mean missing in every column. Check that none is a real value."
            files[name] = replace(file, keys=[*file.keys, Key("missing", found, why)])
    return replace(draft, files=files)


def _exclusions(accounting: Sequence[AccountingLine]) -> str:
    found = []
    for line in accounting:
        if line.key == "no_endpoint_row":
            found.append(f"{counted(int(line.number), 'subject')} with no row for the endpoint")
        elif line.key.startswith(("missing:", "not_in:")) and line.unit == "rows":
            found.append(f"{counted(int(line.number), 'row')} where {line.label}")
    return ", and ".join(found)


def _load_plan_text(text: str) -> LoadedPlan:
    """Load the text as if it were saved in the working directory, which may be read-only."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.yaml")
            path.write_bytes(text.encode())
            loaded = LoadedPlan.of(path)
    except OSError as error:
        raise SurvplanError(f"cannot write a temporary file: {error.strerror}") from error
    return replace(loaded, file=replace(loaded.file, path=Path(path.name)))
