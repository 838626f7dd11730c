"""Find the time and status columns by their names, and pair them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from survplan.errors import first_few
from survplan.starter.column_survey import ColumnSurvey, UnclearColumnsError, normalised_name, words

# Patterns match a whole name in lower case, without spaces or punctuation. The most reliable come
# first.
ENTRY_PATTERNS = (
    "t?start(time)?|timestart|time[01]|t0",
    "(t|time)?entry(time)?|enter|truncation(time)?",
)

_UNITS = "hours|days|weeks|months|years"
_IN_UNIT = f"((in)?({_UNITS}))?"
_SURE_TIMES = (
    "t?stop(time)?|timestop|time2",
    f"(time|t|tte|timetoevent|eventtime){_IN_UNIT}",
    f"(futime|fu|followup(time)?|lenfol|surv(ival)?(time)?|stime|exit(time)?|aval){_IN_UNIT}",
    f"(duration|end(time)?){_IN_UNIT}",
    f"{_UNITS}|day|week|month",
)
_TIME_WORDS = f"times?|tte|duration|followup|{_UNITS}"
_SURE_STATUSES = (
    "status|event|eventstatus|eventindicator|fustat(us)?|fstat|vitalstatus",
    "(is)?(cens|censor|censored|censoring|cnsr)",
    "(is)?(death|dead|died|deceased)|deathevent|delta|fail(ed|ure)?",
    "outcome|observed|relapsed?|recur(red|rence)?|progress(ed|ion)|(is)?alive|survived|cause|e|d",
)
_STATUS_WORDS = "status|stat|events?|censor(ed|ing)?|cens|cnsr|indicator|ind|flag"
_BASELINE = "age|birth|smok\\w*|marital|ecog|performance|menopaus\\w*|er|pr|her2|wait\\w*"
_START_DATE_WORDS = "start|rand|entry|enrol|diag|dx|admit|admis|accept|baseline|index|surgery"
_END_DATE_WORDS = "end|stop|exit|last|fol|fu|event|death|censor"
_MAX_CODES = 10


@dataclass(frozen=True)
class TimeStatusPair:
    time: str
    status: str
    start: str | None = None
    """This names the column of start dates, if `time` is a date."""
    others: Sequence[str] = ()
    """These other columns could also have been chosen."""


def find_pairs(survey: ColumnSurvey) -> list[TimeStatusPair]:
    """Return a pair for each endpoint, or none if the file shows no time or no status."""
    statuses = [
        column
        for column in _candidates(survey, _SURE_STATUSES, _STATUS_WORDS)
        if 0 < survey.n_values(column) <= _MAX_CODES and not survey.holds_dates(column)
        if column in survey.named(*_SURE_STATUSES) or not _has_word(column, _TIME_WORDS)
    ]
    times = [
        column
        for column in _candidates(survey, _SURE_TIMES, _TIME_WORDS)
        if column not in survey.named(*ENTRY_PATTERNS) and survey.holds_numbers(column)
    ]
    pairs = _pairs_by_stem(survey, times, statuses)
    times = [time for time in times if time not in [pair.time for pair in pairs]]
    statuses = [status for status in statuses if status not in [pair.status for pair in pairs]]
    sure_times, sure_statuses = (
        [name for name in names if name in survey.named(*patterns)]
        for names, patterns in ((times, _SURE_TIMES), (statuses, _SURE_STATUSES))
    )
    if sure_times and sure_statuses:
        return [TimeStatusPair(times[0], statuses[0], others=times[1:] + statuses[1:]), *pairs]
    if pairs or not statuses:
        return pairs
    status = _only(sure_statuses[:1] or statuses, "status")
    if not sure_times and (span := _date_span(survey)):
        return [TimeStatusPair(span[1], status, span[0], times + statuses[1:])]
    if not times:
        return []
    return [
        TimeStatusPair(
            _only(sure_times[:1] or times, "time"), status, others=times[1:] + statuses[1:]
        )
    ]


def find_interval(survey: ColumnSurvey) -> tuple[str, str] | None:
    for sides in (("left", "right"), ("lower", "upper"), ("l", "r"), ("l", "u")):
        left, right = (survey.first(f"(time)?{side}(time|bound|end)?") for side in sides)
        if left and right and survey.holds_numbers(left) and survey.holds_numbers(right):
            return left, right
    return None


def unit_of(survey: ColumnSurvey, name: str) -> str | None:
    """Return the time unit that the column's name or label gives, if any."""
    text = f"{normalised_name(name)} {' '.join(words(survey.label(name) or ''))}"
    found = re.search(r"(hour|day|week|month|year)s?\b", text) or re.match(f"({_UNITS})", text)
    return found and found[1].removesuffix("s") + "s"


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def _candidates(survey: ColumnSurvey, sure: Sequence[str], hints: str) -> list[str]:
    hinted = [
        name
        for name in survey.names
        if _has_word(name, f"\\w*({hints})|({hints})\\d") and not _has_word(name, _BASELINE)
    ]
    return list(dict.fromkeys(survey.named(*sure) + hinted))


def _stem(name: str, hints: str) -> str:
    """Return a name without its hint words: OS_MONTHS, ostime and os_status all give os."""
    kept = (word for word in words(name) if not re.fullmatch(f"{hints}|to|in", word))
    return re.sub(f"({hints})$", "", "".join(kept))


def _pairs_by_stem(
    survey: ColumnSurvey, times: Sequence[str], statuses: Sequence[str]
) -> list[TimeStatusPair]:
    """Pair columns by stem, as in os_time and os_status, OS.time and OS, or dtime and death."""
    pairs: list[TimeStatusPair] = []
    for time in times:
        if not (stem := _stem(time, _TIME_WORDS)):
            continue
        matches = [status for status in statuses if _stem(status, _STATUS_WORDS) == stem]
        matches += [
            column
            for column in survey.named(re.escape(stem))
            if column != time and 0 < survey.n_values(column) <= 2
        ]
        if len(stem) == 1:
            matches += [status for status in statuses if normalised_name(status).startswith(stem)]
        if matches and matches[0] not in [pair.status for pair in pairs]:
            pairs.append(TimeStatusPair(time, matches[0]))
    return pairs


def _only(names: Sequence[str], role: str) -> str:
    if len(names) > 1:
        raise UnclearColumnsError(f"the {role} could be any of {first_few(names, 10)}")
    return names[0]


def _date_span(survey: ColumnSurvey) -> tuple[str, str] | None:
    starts, ends = (
        list(filter(survey.holds_dates, survey.named(f".*({hints}).*")))
        for hints in (_START_DATE_WORDS, _END_DATE_WORDS)
    )
    ends = [end for end in ends if end not in starts]
    if not starts or not ends:
        return None
    # A date that only those with the event have would leave out everyone who is censored.
    share_missing = {end: survey.frame.get(end).is_missing().mean() for end in ends}
    if len(ends) > 1 or share_missing[ends[0]] > 0.1:
        ends = [end for end in ends if not share_missing[end]]
    if not ends:
        raise UnclearColumnsError(
            f"no one date among {first_few(list(share_missing))} ends everyone's follow-up"
        )
    return _only(starts, "first date"), _only(ends, "last date")
