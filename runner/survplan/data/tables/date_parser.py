"""Parse dates as people write them, without ever guessing the order of day and month."""

import datetime
import math
import re
from collections.abc import Iterable
from typing import Literal

Order = Literal["day first", "month first"]

ORDERS: tuple[Order, Order] = ("day first", "month first")

SECONDS_PER_DAY = 86_400

_EPOCH = datetime.date(1970, 1, 1)
_MONTH_NAMES = (
    "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
)
_MONTHS = {
    name[:letters]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for letters in (3, 4, None)
}
# An offset from UTC is not read, since it leaves open which clock's day is meant.
_CLOCK = (
    r"(?:[T :](?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r"(?: ?(?P<half>[AP]M)|Z| UTC|\+00:00)?)?"
)
_YEAR, _DAY = r"(?P<year>\d{4})", r"(?P<day>\d\d?)"
_PLAIN = [
    re.compile(pattern + _CLOCK, re.ASCII)
    for pattern in (
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}",
        rf"{_DAY}[-/ ]?(?P<month>[A-Z]{{3,9}})\.?,?[-/ ]?{_YEAR}",
        rf"(?P<month>[A-Z]{{3,9}})\.? {_DAY},? {_YEAR}",
    )
]
_NUMERIC = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2{_YEAR}{_CLOCK}", re.ASCII)


def day_number(date: datetime.date) -> float:
    return float((date - _EPOCH).days)


def _day(year: str, month: str, day: str) -> float:
    try:
        return day_number(datetime.date(int(year), _MONTHS.get(month) or int(month), int(day)))
    except ValueError:
        return math.nan


def _share_of_day(found: re.Match[str]) -> float:
    if not found["hour"]:
        return 0.0
    hour, half = int(found["hour"]), found["half"]
    if hour > (12 if half else 23):
        return math.nan
    hour = hour % 12 + 12 * (half == "PM") if half else hour
    return (3600 * hour + 60 * int(found["minute"]) + float(found["second"] or 0)) / SECONDS_PER_DAY


def parse_date(text: str, order: Order | None = None) -> float:
    """Return days from 1970, or NaN. Without an order, 1/2/2014 is NaN, but 2/2/2014 is a date.

    A time of day is a fraction.
    """
    text = text.upper()
    for pattern in _PLAIN:
        if found := pattern.fullmatch(text):
            return _day(found["year"], found["month"], found["day"]) + _share_of_day(found)
    if not (found := _NUMERIC.fullmatch(text)) or (not order and int(found[1]) != int(found[3])):
        return math.nan
    day, month = (found[1], found[3]) if order == "day first" else (found[3], found[1])
    return _day(found["year"], month, day) + _share_of_day(found)


def parse_formatted(text: str, date_format: str, year_cutoff: int | None = None) -> float:
    """Parse a date by a format. Without `year_cutoff`, two-digit years lie from 1969 to 2068."""
    try:
        instant = datetime.datetime.strptime(text, date_format).replace(tzinfo=None)
        if year_cutoff:
            instant = instant.replace(year=year_cutoff + (instant.year - year_cutoff) % 100)
    except (ValueError, re.error):
        return math.nan
    return (instant - datetime.datetime(1970, 1, 1)) / datetime.timedelta(days=1)


def orders_fitting(text: str) -> list[Order]:
    """Return the orders of day and month in which this text is a valid date."""
    return [order for order in ORDERS if not math.isnan(parse_date(text, order))]


def evident_orders(texts: Iterable[str]) -> set[Order]:
    """Return the orders that some date needs, as 13/1/2014 needs the day first."""
    return {orders[0] for orders in map(orders_fitting, texts) if len(orders) == 1}


def formats_for(text: str) -> str:
    """Return the two date_format settings that would settle this date, for a message."""
    found = _NUMERIC.fullmatch(text.upper())
    mark = found[2] if found else "/"
    return f'date_format: "%d{mark}%m{mark}%Y" or "%m{mark}%d{mark}%Y"'
