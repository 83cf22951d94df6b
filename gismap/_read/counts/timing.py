"""Which part of the day each row of counts stands for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gismap._read.cells.names import PERIOD_ALIASES, normal
from gismap._read.counts import words
from gismap._read.counts.clock import DAY, HOUR, Time, read_dates, read_times
from gismap._read.given import Given
from gismap._read.traffic import Periods

_FEWEST_WHOLE_HOURS = 3  # that have one row among hours with several, to be no chance gaps; our choice
_FEWEST_STEPS = 3  # of several hours each, to be no chance gaps; our choice
_LIKE_A_PERIOD = 6 * HOUR  # so long a row may as well hold a period's hourly flow; our choice
_CLOCKS_GO_BACK = (HOUR, 3 * HOUR)  # when, on a Sunday in October or November


@dataclass
class Timing:
    """A span is a clock hour of a period, or the whole period if the rows have no clock times."""

    slot: np.ndarray  # of each row; rows of the same time of day have the same
    cover: np.ndarray  # slots by spans: how much of the span the slot covers
    period: np.ndarray  # of each span
    weight: np.ndarray  # of each span, within its period
    day: np.ndarray  # of each row, as written
    start: np.ndarray  # of each row, in minutes; 0 without clock times
    length: np.ndarray  # of each row, in minutes; an hour without clock times
    by_clock: bool = False

    def rows_in(self, period: str) -> np.ndarray:
        return self.cover[:, self.period == period].sum(axis=1)[self.slot] > 0


def read_timing(table: Given, road: np.ndarray, stream: np.ndarray, periods: Periods) -> Timing | None:
    """`stream` tells the directions and lanes of all roads apart. None if there is a problem."""
    day = table.lookup("date").values
    names = np.array(list(periods), object)
    if "hour" in table.own or "hour_end" in table.own:
        timing = _by_clock(table, road, day, periods)
    else:
        if "period" in table.own:
            slot, written = pd.factorize(_period_names(table, periods))
            cover = (written[:, None] == names).astype(float)
        else:
            slot, cover = np.zeros(len(day), int), np.ones((1, len(names)))
        timing = Timing(slot, cover, names, np.ones(len(names)), day, np.zeros(len(day)), np.full(len(day), HOUR))
    if timing:
        table.notes.problem("traffic.rows_repeated", _repeated(timing, stream))
    return None if table.notes.failed else timing


def _repeated(timing: Timing, stream: np.ndarray) -> np.ndarray:
    next_day = (timing.start >= DAY) & (timing.day != "")
    rows = pd.DataFrame({"stream": stream, "day": timing.day, "slot": timing.slot, "next_day": next_day})
    twice = rows.duplicated().to_numpy()
    dates = read_dates(timing.day[twice])
    autumn_sundays = [text for text, date in dates.items() if date.month in (10, 11) and date.isoweekday() == 7]
    early = (timing.start >= _CLOCKS_GO_BACK[0]) & (timing.start < _CLOCKS_GO_BACK[1])
    return twice & ~(rows["day"].isin(autumn_sundays).to_numpy() & early)


def _period_names(table: Given, periods: Periods) -> np.ndarray:
    """Each row's period, as the study calls it."""
    spellings = {alias: name for name in periods for alias in PERIOD_ALIASES.get(name, ())}
    spellings |= {normal(name): name for name in periods}
    names = np.array([spellings.get(normal(text), text) for text in table.own["period"]], object)
    unknown = [name for name in dict.fromkeys(names) if name not in periods]
    if unknown and not any(name in periods for name in names):
        table.notes.problem("traffic.no_period_matches", written=unknown, periods=list(periods))
    elif unknown:
        table.notes.doubt("traffic.rows_of_other_periods", periods=unknown)
    return names


def _by_clock(table: Given, road: np.ndarray, day: np.ndarray, periods: Periods) -> Timing | None:
    columns = [_times(table, table.own[name]) for name in ("hour", "hour_end") if name in table.own]
    if table.notes.failed:
        return None
    times = columns[0]
    start, length = times["start"].to_numpy(int), times["length"].to_numpy(int)
    day = np.where(times["day"] != "", times["day"], day)
    if times["utc"].any():
        table.notes.doubt("traffic.times_in_utc")
    if len(columns) == 2:
        end = columns[1]["start"].to_numpy(int)
        length = np.where(length > 0, length, (end + (end % 5 == 4) - start - 1) % DAY + 1)
    lone = length == 0
    if lone.any():
        length = length.copy()
        length[lone] = _lengths(table, np.flatnonzero(lone), road[lone], start[lone] % DAY)
    to_24 = lone.all() and start.max() == DAY and start.min() > 0
    if "hour" not in table.own or (to_24 and start.min() == length.max() < HOUR):  # from 0:15 to 24:00
        start = np.where(lone, start + (start % 5 == 4) - length, start)
    elif to_24 and not words.plain(table.own["hour"][0]).endswith("台"):
        table.notes.doubt("traffic.hours_run_to_24")
    slots, slot = np.unique(start % DAY * (DAY + 1) + length, return_inverse=True)
    spans = [(name, minutes) for name, hours in periods.items() for minutes in _spans(*hours)]
    within = np.array([minutes for _, minutes in spans])
    running = np.pad(np.cumsum(np.tile(within, 2), axis=1), ((0, 0), (1, 0)))
    first, minutes = np.divmod(slots, DAY + 1)
    cover = (running[:, first + minutes] - running[:, first]).T / within.sum(axis=1)
    names = np.array([name for name, _ in spans], object)
    return Timing(slot, cover, names, within.sum(axis=1) / HOUR, day, start, length, by_clock=True)


def _times(table: Given, texts: np.ndarray) -> pd.DataFrame:
    times = read_times(texts)
    bad = np.array([text not in times for text in texts], bool)
    if bad.any():
        table.notes.problem("traffic.hour_unreadable", bad, value=texts[bad][0])
    return pd.DataFrame([times.get(text, Time(0)) for text in texts])


def _spans(start: float, end: float) -> list[np.ndarray]:
    """For each clock hour of a period, how much of each minute of the day lies in both."""
    end = start + ((end - start) % 24 or 24)
    minutes = np.arange(2 * DAY)  # a night runs into the next day
    within = np.clip(np.minimum(minutes + 1, end * HOUR) - np.maximum(minutes, start * HOUR), 0, 1)
    within = within.reshape(2, DAY).sum(axis=0)
    spans = [within * (minutes[:DAY] // HOUR == hour) for hour in range(24)]
    return [span for span in spans if span.any()]


def _lengths(table: Given, rows: np.ndarray, road: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Of rows with one time only: the usual step from one of the road's times to the next, and at most an hour."""
    length = np.full(len(rows), HOUR)
    unclear, mixed, sparse = np.zeros((3, len(rows)), bool)
    for own in pd.Series(road).groupby(road).indices.values():
        times = np.unique(start[own])
        steps = np.diff(times)
        if not (times % HOUR).any():
            sparse[own] = len(steps) >= _FEWEST_STEPS and steps.min() == steps.max() > HOUR
            continue
        step = min(int(np.bincount(steps).argmax()), HOUR) if len(steps) else 0
        step = min(step, int(steps.min())) if step == HOUR else step
        if not step or HOUR % step:
            unclear[own] = True
            continue
        whole = ~np.isin(start[own] // HOUR, times[times % HOUR > 0] // HOUR)
        mixed[own] = whole & (len(set(start[own][whole])) >= _FEWEST_WHOLE_HOURS)
        length[own] = np.where(mixed[own], HOUR, step)
    if unclear.any():
        texts = table.own["hour" if "hour" in table.own else "hour_end"]
        table.notes.problem("traffic.interval_unclear", rows[unclear], value=texts[rows[unclear][0]])
    table.notes.doubt("traffic.hours_among_parts", rows[mixed])
    table.notes.doubt("traffic.hours_far_apart", rows[sparse])
    return length


def make_hourly(table: Given, timing: Timing, rates: set[str]) -> None:
    """Turns the table's counts into vehicles an hour. The columns of `rates` are that already."""
    odd = timing.length != HOUR
    keys = [key for key in table.own if words.is_counted(key)]
    if not odd.any() or not keys:
        return
    counts = [key for key in keys if key not in rates]
    for key in counts:
        table.own[key] = table.own[key] * HOUR / timing.length
    if stated := [key for key in keys if key in rates]:
        table.notes.default("traffic.rows_are_rates", odd, fields=stated)
    long = timing.length >= _LIKE_A_PERIOD
    if counts:
        table.notes.default("traffic.rows_are_counts", odd & ~long, minutes=np.unique(timing.length[odd & ~long]))
        table.notes.doubt("traffic.long_rows_are_counts", long)
    for period in dict.fromkeys(timing.period):
        spans = timing.period == period
        inside = (timing.cover[:, spans] @ timing.weight[spans] * HOUR)[timing.slot].round()
        partly = (timing.length > HOUR) & (inside > 0) & (inside < timing.length)
        table.notes.doubt("traffic.rows_across_periods", partly)
