"""Read a column as a categorical or a continuous variable, as the plan declares it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from survplan.arrays import coded
from survplan.data.samples.age_bands import read_bands
from survplan.data.samples.covariates import Continuous, Factor, Level
from survplan.data.tables.columns import CODE, MISSING_NUMBERS, Floats, folded, logical, number_text
from survplan.data.tables.dataset import DataError
from survplan.data.tables.expressions import condition
from survplan.data.tables.joined_rows import Frame
from survplan.data.tables.rows import Values
from survplan.errors import first_few, printable, suggest
from survplan.plan.definitions import Variable
from survplan.plan.expressions import parse
from survplan.plan.fields import as_number
from survplan.plan.step_options import Input

MAX_TERM_LEVELS = 500
MAX_SUBJECTS = 10**9

# The square of a product of two values must neither overflow nor underflow.
_MAX_SIZE = 1e30
# A column with no more distinct numbers than this may hold codes.
_MAX_CODES = 7


def read_input(frame: Frame, step_input: Input) -> Factor | Continuous:
    """Read a variable that a step's option names, in the way that its role requires."""
    name = step_input.name
    if step_input.role in ("term", "characteristic"):
        return _read_as_declared(frame, name, is_modelled=step_input.role == "term")
    if step_input.role in ("factor", "cluster"):
        return read_factor(frame, name, MAX_TERM_LEVELS if step_input.role == "factor" else None)
    if step_input.role == "condition":
        return Continuous(name, name, condition(parse(name), frame))
    if step_input.role == "date":
        cells = frame.get(name)
        cells.refuse_placeholders(days := cells.dates())
        return Continuous(name, name, days)
    if step_input.role in ("age", "last_age"):
        values = read_bands(frame.get(name))[step_input.role == "last_age"]
    elif step_input.role == "count":
        values = read_amounts(frame, name, whole_numbers=True)
    else:
        values = _bounded_numbers(frame.get(name))
    return Continuous(name, frame.variables.get(name, Variable()).label or name, values)


def read_amounts(frame: Frame, name: str, *, whole_numbers: bool) -> Floats:
    """Read weights or, with `whole_numbers`, counts of subjects. Neither may be negative."""
    values = frame.get(name)
    amounts = _bounded_numbers(values)
    values.refuse(amounts < 0, "must not be negative")
    if whole_numbers:
        values.refuse(amounts > np.floor(amounts), "counts subjects, so must be a whole number")
        too_many = np.nancumsum(amounts) > MAX_SUBJECTS
        values.refuse(too_many, f"takes the total past the limit of {MAX_SUBJECTS:,} subjects")
    return amounts


def _bounded_numbers(values: Values, fix: str = "") -> Floats:
    """Read numbers, and refuse a column whose scale would overflow or underflow in a model."""
    numbers = values.numbers(fix)
    sizes = np.abs(numbers)
    largest = np.fmax.reduce(sizes, initial=0)
    if largest > _MAX_SIZE:
        fault = f"must be at most {_MAX_SIZE:g} in size; rescale it, or list it as missing"
        values.refuse(sizes > _MAX_SIZE, fault)
    if largest < 1 / _MAX_SIZE:
        fault = f"must reach {1 / _MAX_SIZE:g} in size in at least one row; rescale it"
        values.refuse(sizes > 0, fault)
    return numbers


def _read_as_declared(frame: Frame, name: str, *, is_modelled: bool) -> Factor | Continuous:
    """Read text as a factor, and numbers as continuous unless the plan gives them levels."""
    variable, values = frame.variables.get(name, Variable()), frame.get(name)
    is_text = values.kind == "text" and not variable.continuous and not _is_mostly_numbers(values)
    if values.kind == "condition" and not is_modelled and not variable.continuous:
        # A description should give percentages, and not the mean of ones and zeros.
        return read_factor(frame, name)
    if variable.has_known_reference or is_text:
        factor = read_factor(frame, name, MAX_TERM_LEVELS)
        is_numeric = all(as_number(level.value) is not None for level in factor.levels)
        if factor.levels and is_numeric and not variable.has_known_reference:
            frame.warnings.append(
                f"{name} looks like numbers but is stored as text or with leading zeros, so it is "
                f"a factor. Give it levels to confirm that, or say continuous: true."
            )
        return factor
    fix = "if it is categorical, give its levels under variables"
    numbers = _bounded_numbers(values, fix)
    if is_modelled and not variable.continuous and (codes := _likely_codes(numbers)):
        frame.warnings.append(
            f"{name} has only the values {', '.join(map(number_text, codes))}, but is modelled as "
            "a number. If they are codes, give it levels; if not, say continuous: true."
        )
    return Continuous(name, variable.label or name, numbers)


def _likely_codes(numbers: Floats) -> list[float]:
    """Return the distinct values if they look like codes, and otherwise an empty list.

    Two values give the same fit as a number and as a factor, so only three or more are in doubt.
    """
    if len(np.unique(numbers[:1000])) > _MAX_CODES + 1:
        return []
    present = numbers[~np.isnan(numbers)]
    if ((distinct := coded(present)[0]) % 1).any():
        return []
    return distinct.tolist() if 3 <= len(distinct) <= min(_MAX_CODES, len(present) - 1) else []


def _is_mostly_numbers(values: Values) -> bool:
    """Return whether a text column holds mostly numbers in the analysis's rows.

    Neither text in other rows nor a few words in these should turn a number into a factor.
    """
    texts = values.categories().texts
    numbers = [text for text in texts if as_number(text.replace(",", ".")) is not None]
    if values.column.is_typed or any(re.match(CODE, text) for text in numbers):
        return False
    return 2 * len(numbers) > len(texts) or len(numbers) > _MAX_CODES


def read_factor(frame: Frame, name: str, max_levels: int | None = None) -> Factor:
    """Read a column as a factor, with any levels, labels and reference that the plan gives."""
    variable, values = frame.variables.get(name, Variable()), frame.get(name)
    found = values.categories()
    if any("." in text for text in found.texts):
        frame.warnings.extend(_merged_spellings(values))
    declared = variable.labels()
    if max_levels and (n_levels := len(declared or found.texts)) > max_levels:
        raise DataError(f"{name} has {n_levels} levels; the limit here is {max_levels}")
    keys = {_spelt_as_in_data(value, values): value for value in declared} or {
        text: text for text in found.texts
    }
    if len(keys) < len(declared):
        raise DataError(f"two levels of {name} are the same number; list it once")
    labels = declared if isinstance(variable.levels, dict) else {}
    in_file = frame.value_labels(name)
    levels = [
        Level(
            key,
            printable(labels.get(value) or in_file.get(key) or declared.get(value, value)),
        )
        for key, value in keys.items()
    ]
    position = {level.value: index for index, level in enumerate(levels)}
    codes = np.array([*(position.get(text, -1) for text in found.texts), -1])[found.codes]
    if declared:
        fault = f"must be one of its levels, {first_few(list(declared), 10)}"
        values.refuse((codes < 0) & (found.codes >= 0), fault)
    reference = _spelt_as_in_data(variable.reference, values) if variable.reference else None
    if reference is not None and reference not in position:
        fix = suggest(reference, position, "values")
        raise DataError(f"the reference of {name}, {reference}, is not among its values: {fix}")
    return Factor(
        name, variable.label or name, tuple(levels), codes, position.get(reference or "", 0)
    )


def _merged_spellings(values: Values) -> Iterator[str]:
    """Yield a warning for each fraction that is written in two ways and read as one level.

    1 and 1.0 are surely one level, but 1.1 and 1.10 may be two codes.
    """
    if values.kind == "number" and not values.column.is_typed:
        written = values.written()
        first: dict[float, str] = {}
        for code in np.unique(written.codes[written.codes >= 0]):
            text = written.texts[code]
            number = as_number(text)
            if number and number % 1 and first.setdefault(number, text) != text:
                yield f"{values.name} has {first[number]} and {text}, taken as one level."


def _spelt_as_in_data(text: str, values: Values) -> str:
    """Return a value from the plan in the spelling that the column's categories use."""
    if values.kind == "condition":
        text = logical(text)
    number = as_number(text) if values.kind in ("number", "condition") else None
    return text if number is None else number_text(number)


def level_warnings(factor: Factor, variable: Variable) -> Iterator[str]:
    """Yield warnings about suspect levels, unless the plan lists the variable's levels."""
    if variable.labels():
        return
    texts = [level.value for level in factor.levels]
    for text in texts:
        if text in MISSING_NUMBERS:
            yield (
                f"{factor.name} has the text {text}, which was taken as a level. If it means "
                "missing, list it under the dataset's missing; if not, give the variable its "
                "levels."
            )
    for alike in _near_duplicates(texts):
        yield f"{factor.name} has levels that differ only in case or spacing: {', '.join(alike)}."


def _near_duplicates(texts: Sequence[str]) -> list[list[str]]:
    """Return the sets of texts that differ only in case or spacing, each text in quotes."""
    by_folded: dict[str, list[str]] = {}
    for text in texts:
        by_folded.setdefault(folded(text), []).append(f'"{text}"')
    return [spellings for spellings in by_folded.values() if len(spellings) > 1]
