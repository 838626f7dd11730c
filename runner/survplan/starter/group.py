"""Guess the column whose groups are compared, their order and their reference."""

import re
from collections.abc import Sequence

import numpy as np

from survplan.data.samples.variables import level_warnings, read_factor
from survplan.errors import first_few
from survplan.plan.definitions import Variable
from survplan.starter.column_survey import ColumnSurvey, words
from survplan.starter.draft import DraftGroup
from survplan.starter.yaml_text import Key, Value

_MAX_LEVELS = 12
# The most reliable patterns come first.
_CONTROLS = (
    "placebo|pbo|sham|vehicle",
    "control|ctrl|comparator|reference|ref",
    "standard|soc|usual|obs|observation|untreated|none|no",
)


def guess_group(
    survey: ColumnSurvey,
    candidates: Sequence[str],
    taken: Sequence[str],
    orders: Sequence[str] = (),
) -> DraftGroup:
    """Choose the first candidate with a few values. `orders` are columns that may rank them."""

    def with_few_values(names: Sequence[str]) -> list[str]:
        return [
            name
            for name in names
            if name not in taken and 2 <= survey.n_values(name) <= _MAX_LEVELS
        ]

    if not (found := with_few_values(candidates)):
        choices = with_few_values(survey.names)
        why = "No column looks like a treatment. To compare groups, name theirs here and add steps"
        why += " such as rank_test and cox."
        if choices:
            why += f" These have few values: {first_few(choices, 12)}."
        return DraftGroup(Key("group", None, why, choices[0] if choices else "COLUMN"))
    name, *others = found
    why = "GUESS: check that these are the groups to compare."
    if others:
        why += f" It could also be {first_few(others)}."
    return DraftGroup(
        Key("group", name, why), _variable(survey, name, orders), survey.n_values(name)
    )


def _variable(survey: ColumnSurvey, name: str, orders: Sequence[str]) -> list[Key]:
    factor = read_factor(survey.frame, name)
    in_file = survey.frame.value_labels(name)
    values, order = _ordered(survey, name, orders)
    labels = {value: in_file.get(value, value) for value in values}
    controls = (
        value
        for pattern in _CONTROLS
        # "Drug + placebo" is longer than "Placebo", and is not the control.
        for value in sorted(values, key=lambda value: len(labels[value]))
        if any(re.fullmatch(pattern, word) for word in words(labels[value]))
    )
    control = next(controls, None)
    reference = control or values[0]
    reason = "sounds like the control" if control else "merely comes first"
    why = f"{labels[reference]} {reason}"
    keys = [Key("label", label)] if (label := survey.label(name)) else []
    levels: Value = labels if in_file else values
    if doubt := " ".join(level_warnings(factor, Variable())):
        # Listing the levels would silence the warning that each run gives.
        keys.append(Key("levels", None, f"NOTE: {doubt} Correct the data if they are one.", levels))
    else:
        keys.append(Key("levels", levels, f"In the order of {order}." if order else ""))
    check = "Hazard ratios compare the others with it, so check that it is the control."
    return [*keys, Key("reference", reference, f"GUESS: {why}. {check}")]


def _ordered(
    survey: ColumnSurvey, name: str, orders: Sequence[str]
) -> tuple[list[str], str | None]:
    """Return the values and the column that orders them, if one gives each its own number."""
    values = list(survey.counts(name))
    own_first = sorted(orders, key=lambda column: column.casefold() != f"{name}n".casefold())
    for order in filter(survey.holds_numbers, own_first):
        numbers = survey.numbers(order)
        ranks = [
            np.unique(numbers[survey.has_value(name, value) & ~np.isnan(numbers)])
            for value in values
        ]
        if all(len(rank) == 1 for rank in ranks) and len(np.unique(ranks)) == len(values):
            return [values[index] for index in np.argsort(np.concatenate(ranks))], order
    return values, None
