"""Guess which of a status column's values is the event."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from survplan.errors import counted, first_few
from survplan.starter.column_survey import ColumnSurvey, UnclearColumnsError, words
from survplan.starter.yaml_text import Key, Value

_NEGATION = "no|not|non|without|free"
_CENSORING = r"\w*cens(or\w*|ur\w*)?|\w*cnsr"
_SURVIVING = "alive|living|survived|survivor"
_NO_EVENT = r"lost|ltfu|withdr\w+|ongoing|completed|ned|none|\w+free"
# This matches values such as "died without relapse".
_DEATH_FIRST = "(dead|death|died) (without|no|not|non) "
_EVENT = r"dead|deaths?|died|deceased|event|fail\w*|relaps\w*|recur\w*|progress\w*"
_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")


@dataclass(frozen=True)
class StatusCoding:
    """Says which values of a status column are the event, censored or competing, and why."""

    column: str
    occurred: Sequence[str]
    censored: Sequence[str]
    reason: str
    competing: Sequence[str] = ()

    def key(self) -> Key:
        """Return the `event` key in long form, where each value's role is easy to see and swap."""
        roles = {"occurred": self.occurred, "censored": self.censored, "competing": self.competing}
        value: dict[str, Value] = {"column": self.column}
        value |= {role: values for role, values in roles.items() if values}
        fix = "move the values between the lists" if self.competing else "swap the two lists"
        return Key("event", value, f"!! GUESS: {self.reason}. If that is wrong, {fix}.")

    def sentence(self, survey: ColumnSurvey) -> str:
        counts, labels = survey.counts(self.column), _labels(survey, self.column)

        def described(values: Sequence[str]) -> str:
            named = (f"{value} [{labels[value]}]" if value in labels else value for value in values)
            n_rows = sum(counts.get(value, 0) for value in values)
            return f"{' or '.join(named)} ({counted(n_rows, 'row')})"

        parts = [f"In {self.column}, {described(self.occurred)} is the event"]
        if self.censored:
            parts.append(f"{described(self.censored)} is censored")
        if self.competing:
            parts.append(f"{described(self.competing)} is a competing event")
        return "; ".join(parts) + "."


def guess_coding(survey: ColumnSurvey, column: str) -> StatusCoding:
    counts, labels = survey.counts(column), _labels(survey, column)
    meanings = {value: labels.get(value, value) for value in counts}
    coding = (
        _from_words(column, meanings, counts)
        or _from_yes_no(column, meanings)
        or _from_numbers(column, counts)
    )
    if coding is None:
        raise UnclearColumnsError(
            f"{column} looks like the status, but nothing shows which of its values "
            f"({first_few(list(counts), 10)}) is the event and which is censored"
        )
    return coding


def _labels(survey: ColumnSurvey, column: str) -> Mapping[str, str]:
    """Return the file's value labels, or those in a heading such as "status (0=alive, 1=dead)"."""
    legend = re.findall(r"(\d+) *[=:] *([^\d,;()\[\]]+)", f"{column}; {survey.label(column) or ''}")
    return survey.frame.value_labels(column) or {code: text.strip(" /") for code, text in legend}


def _name_means_no_event(column: str) -> bool:
    """Return whether the column's name says that a yes in it means no event.

    That is so of "censored" and "alive", but not of "dead or alive" or "progression-free status".
    """
    name = re.split(r"\d+ *[=:]", column)[0]
    if _has_word(name, _CENSORING):
        return not _has_word(name, "uncensored|not|non")
    return words(name)[-1:] == ["free"] or (
        _has_word(name, _SURVIVING) and not _has_word(name, _EVENT)
    )


def _has_word(text: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(text))


def _means_event(text: str) -> bool | None:
    """Return True for "Dead" or "not censored", False for "Alive" or "event-free", or else None."""
    if _has_word(text, "uncensored") or re.match(_DEATH_FIRST, " ".join(words(text))):
        return True
    if _has_word(text, f"{_CENSORING}|{_SURVIVING}"):
        return words(text)[0] in ("not", "non")
    if _has_word(text, _NO_EVENT):
        return False
    return not _has_word(text, _NEGATION) if _has_word(text, _EVENT) else None


def _from_words(
    column: str, meanings: Mapping[str, str], sizes: Mapping[str, int]
) -> StatusCoding | None:
    verdicts = {value: _means_event(text) for value, text in meanings.items()}
    events, censored, others = (
        [value for value in verdicts if verdicts[value] is verdict]
        for verdict in (True, False, None)
    )
    if not censored and len(events) == len(others) == 1:
        censored, others = others, []
    if not (candidates := events or others) or not (censored or len(verdicts) == len(events) == 1):
        return None
    commonest = words(meanings[max(candidates, key=sizes.__getitem__)])
    occurred = [candidate for candidate in candidates if words(meanings[candidate]) == commonest]
    competing = [value for value in events + others if value not in occurred]
    reason = "the values' words show which is the event"
    if competing:
        reason = "the commonest kind of event is the one of interest, and the others compete"
    return StatusCoding(column, occurred, censored, reason, competing)


def _from_yes_no(column: str, meanings: Mapping[str, str]) -> StatusCoding | None:
    yes, no = (
        [value for value in meanings if meanings[value].lower() in side] for side in (_YES, _NO)
    )
    if len(yes) + len(no) < len(meanings):
        return None
    # Where the data have one answer only, the other is spelt to match.
    yes = yes or [_opposite(no[0], _NO, _YES)]
    no = no or [_opposite(yes[0], _YES, _NO)]
    if not set(yes).isdisjoint(no):  # Here a value label says the opposite of its code.
        return None
    if _name_means_no_event(column):
        reason = (
            f"by the column's name, {yes[0]} means that there was no event; "
            "but some files use such a name the other way round"
        )
        return StatusCoding(column, no, yes, reason)
    return StatusCoding(
        column, yes, no, f"{yes[0]} is the event, as is usual; some files use {no[0]}"
    )


def _opposite(value: str, side: Sequence[str], other_side: Sequence[str]) -> str:
    return other_side[side.index(value.lower())] if value.lower() in side else other_side[0]


def _from_numbers(column: str, counts: Mapping[str, int]) -> StatusCoding | None:
    if not all(value.isdecimal() for value in counts):
        return None
    is_reversed, others = _name_means_no_event(column), [code for code in counts if code != "0"]
    if list(counts) == ["1", "2"]:
        reason = "2 is the event, as R's survival package reads 1 and 2; other files use 1"
        return StatusCoding(column, ["2"], ["1"], reason)
    if "0" not in counts:
        return None
    if is_reversed:
        return StatusCoding(
            column, ["0"], others, "by the column's name, 0 is the event, as in ADaM"
        )
    if not others:
        return None
    event = max(others, key=counts.__getitem__)
    competing = [code for code in others if code != event]
    reason = "0 is censored"
    if competing:
        reason += (
            ", the commonest other code is the event of interest, and the rest compete with it"
        )
    return StatusCoding(column, [event], ["0"], reason, competing)
