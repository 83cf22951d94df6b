"""The hours of a limit, and which of a study's periods have them."""

from collections.abc import Mapping

from gismap._assess.limit_set import LocalHours
from gismap._message import Message

Span = tuple[float, float]  # the hours of the day at which it starts and ends; it may pass midnight
Hours = Span | LocalHours

_DECIMALS = 6  # of an hour, so that sums of fractions such as 6.1 compare as equal


def duration(span: Span) -> float:
    """In hours. A span that ends as it starts is the whole day."""
    start, end = span
    return (end - start) % 24 or 24


def has_hours(span: Span, hours: Hours) -> bool:
    start, end = span
    if isinstance(hours, LocalHours):
        return (
            _is_between(start, hours.starts) and _is_between(end, hours.ends) and hours.lasts in (None, duration(span))
        )
    wanted_start, wanted_end = hours
    return start % 24 == wanted_start % 24 and end % 24 == wanted_end % 24


def _is_between(hour: float, bounds: Span) -> bool:
    earliest, latest = bounds
    return (hour - earliest) % 24 <= (latest - earliest) % 24


def periods_that_fill(span: Span, periods: Mapping[str, Span]) -> list[str] | None:
    """The fewest periods that follow one another and fill exactly these hours."""
    start, _ = span
    wanted = round(duration(span), _DECIMALS)
    chains: dict[float, list[str]] = {0.0: []}  # by the number of hours that they fill
    waiting = [0.0]
    while waiting:
        filled = waiting.pop(0)
        for name, period in periods.items():
            follows = round(period[0] - start - filled, _DECIMALS) % 24 == 0
            longer = round(filled + duration(period), _DECIMALS)
            if follows and longer <= wanted and longer not in chains:
                chains[longer] = [*chains[filled], name]
                waiting.append(longer)
    return chains.get(wanted)


def describe_hours(hours: Hours) -> Message:
    if not isinstance(hours, LocalHours):
        start, end = hours
        return Message("limits.hours", start=start, end=end)
    if hours.lasts:
        return Message("limits.local_hours_of_length", length=hours.lasts, starts=hours.starts, ends=hours.ends)
    return Message("limits.local_hours", starts=hours.starts, ends=hours.ends)
