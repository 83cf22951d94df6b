"""Times and dates, as they are written in a table of counts."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from gismap._read.cells.numbers import tidy

HOUR = 60  # minutes
DAY = 24 * HOUR
_LATEST = 31  # o'clock; Japanese tables count on through the night
_LONGEST = 80  # letters
_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DATES = (20_000, 80_000)  # the day numbers of 1954 to 2119
_EXCEL_NO_DATE = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": DAY}  # how a bare time may come out of a workbook

_DATE = (
    r"[0-9]{4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,2}日?|[0-9]{1,2}(?P<mark>[-/.])[0-9]{1,2}(?P=mark)(?:[0-9]{4}|[0-9]{2})"
    r"|[0-9]{8}"
)
_DATED = re.compile(rf"(?:[a-z]{{2,9}},? )?(?P<day>{_DATE})(?: ?\(\w+\))?(?:(?P<gap>[ t,_]+)(?P<time>.+))?")
_DAYS_ON = re.compile(r"([01]) days?,? (.+)")  # a duration, as a cell of the format [h]:mm holds it
_ZONE = re.compile(r"(.+?) ?(z|utc|gmt|[+-][0-9]{2}(?::?[0-9]{2})?)")
_CLOCK = re.compile(
    r"翌?(?P<before>午前|午後)?(?P<hour>[0-9]{1,2}?)(?:(?:[:.h時] ?)?(?P<minute>[0-5][0-9])分?"
    r"(?:[:.](?P<second>[0-5][0-9])(?:\.[0-9]+)?)?)? ?(?:(?P<after>[ap])\.?m\.?|h|hrs|uhr|時?台?)"
)
_THROUGH = re.compile(r" ?(?:-|~|〜|—|ー|to|bis|à|から) ?")


class Time(NamedTuple):
    start: int  # minutes from the day's midnight, which may run on beyond a day
    length: int = 0  # minutes; 0 if only one time is written
    day: str = ""
    utc: bool = False


def read_times(texts: Iterable[str]) -> dict[str, Time]:
    """Those that are times. They are read together, since 15 may be an hour or, among 30, 45 and 100, a quarter."""
    tidied = {text: tidy(text[:_LONGEST]).lower() for text in set(texts)}
    numbers = {
        text: float(written.replace(",", "."))
        for text, written in tidied.items()
        if re.fullmatch(r"[0-9]{1,5}(?:[.,][0-9]+)?", written)
    }
    times = {text: _time(written) for text, written in tidied.items() if text not in numbers}
    if not any(time and time.day and time.start for time in times.values()):  # a bare date is midnight only among times
        times = {text: time for text, time in times.items() if not _is_bare_date(tidied[text])}
    times |= _from_numbers(numbers)
    return {text: time for text, time in times.items() if time}


def _is_bare_date(text: str) -> bool:
    dated = _DATED.fullmatch(text)
    return bool(dated and not dated["time"])


def _from_numbers(numbers: dict[str, float]) -> dict[str, Time | None]:
    values = numbers.values()
    fractions = {round(value % 1, 4) for value in values} - {0}
    if fractions and (max(values) <= _LATEST / 24 or min(values) > _EXCEL_DATES[0]):
        return {text: _from_days(value) for text, value in numbers.items()}
    if fractions and fractions <= {0.25, 0.5, 0.75}:
        return {text: Time(round(value * HOUR)) if value <= _LATEST else None for text, value in numbers.items()}
    if not fractions and max(values, default=0) >= 100:
        return {text: _time(f"{value:04.0f}") for text, value in numbers.items()}
    return {text: _time(f"{value:.2f}") if round(value, 2) == value else None for text, value in numbers.items()}


def _from_days(days: float) -> Time:
    """A spreadsheet's time that has lost its format."""
    minutes = round(days * DAY)
    if days < _EXCEL_DATES[0]:
        return Time(minutes)
    return Time(minutes % DAY, day=str(_EXCEL_EPOCH + timedelta(minutes // DAY)))


def _time(text: str) -> Time | None:
    day, later, utc = "", 0, False
    if days_on := _DAYS_ON.fullmatch(text):
        later, text = int(days_on[1]) * DAY, days_on[2]
    elif dated := _DATED.fullmatch(text):
        day, text = dated["day"], dated["time"] or "0"
        zoned = _ZONE.fullmatch(text)
        # In "2024-05-01 07:00-08:00" the second time is the end.
        if zoned and (zoned[2][0] != "-" or dated["gap"] == "t" or zoned[1].count(":") == 2):
            text, utc = zoned[1], not zoned[2].strip("+-0:zutcgm")
        if day in _EXCEL_NO_DATE:
            day, later = "", _EXCEL_NO_DATE[day]
    first, *others = _THROUGH.split(text)
    start = _minutes(first)
    if start is None or len(others) > 1:
        return None
    if not any(others):
        return Time(start + later, 0, day, utc)
    end = _minutes(others[0])
    if end is None:
        return None
    end += end % 5 == 4  # 7:00-7:14
    if others[0].rstrip(".").endswith("m") and "m" not in first:  # 7-8 pm
        start = min(start % (DAY // 2), start % (DAY // 2) + DAY // 2, key=lambda tried: (end - tried - 1) % DAY)
    return Time(start + later, (end - start) % DAY or DAY, day, utc)


def _minutes(text: str) -> int | None:
    clock = _CLOCK.fullmatch({"noon": "12", "midnight": "0"}.get(text, text))
    if not clock or int(clock["hour"]) > _LATEST:
        return None
    hour = int(clock["hour"])
    if half := clock["after"] or clock["before"]:
        hour = hour % 12 + (12 if half in ("p", "午後") else 0)
    return hour * HOUR + int(clock["minute"] or 0) + (int(clock["second"] or 0) >= 30)


def read_dates(texts: Iterable[str]) -> dict[str, date]:
    """Those that are dates. Day and month stand in the order that makes most of them dates, and closest together."""
    distinct = set(texts)
    orders = [
        {text: found for text in distinct if (found := _date(tidy(text[:_LONGEST]).lower(), day_first))}
        for day_first in (True, False)
    ]
    return min(orders, key=lambda dates: (-len(dates), days_spanned(dates.values())))


def days_spanned(dates: Iterable[date]) -> int:
    ordered = sorted(dates)
    return (ordered[-1] - ordered[0]).days if ordered else 0


def _date(text: str, day_first: bool) -> date | None:
    if re.fullmatch("[0-9]{5}", text):
        return _EXCEL_EPOCH + timedelta(int(text))
    dated = _DATED.fullmatch(text)
    if not dated:
        return None
    written = dated["day"]
    parts = (written[:4], written[4:6], written[6:]) if written.isdigit() else re.findall("[0-9]+", written)
    year, month, day = map(int, parts)
    if dated["mark"]:
        day, month, year = (year, month, day) if day_first else (month, year, day)
    with suppress(ValueError):
        return date(year + 2000 if year < 100 else year, month, day)
    return None
