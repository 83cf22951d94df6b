"""What there is to tell about the counts: gaps, several days, and figures that may not be per hour."""

import re

import numpy as np
import pandas as pd

from gismap._read.counts import words
from gismap._read.counts.averages import Averages, all_vehicles, vehicles_of
from gismap._read.counts.cells import Marks
from gismap._read.counts.clock import HOUR, days_spanned, read_dates
from gismap._read.counts.outages import like_outages
from gismap._read.given import Given
from gismap._read.traffic import Periods, hour_weights, hourly_share

# All our own choice.
_WEEKEND_DIFFERS = 0.2  # of the weekdays' flow; about 1 dB
_LONGEST_SURVEY = 366  # days; counts farther apart are of different surveys
_BUSY_LANE = 750  # vehicles an hour all day long, which few roads but motorways have
_LIKE_TOTALS = 0.85  # of the ratio between the periods that totals would have by our hourly profile
_LIKE_AADT = 0.1  # share by which the sum of the periods may miss it
_WEEKEND = re.compile(r"(sat(urday)?|sun(day)?)\b.*|weekend|holiday|休日|[土日](曜日?)?|.*\([土日]\)")


def report_gaps(table: Given, averages: Averages) -> None:
    streams, timing = averages.streams, averages.timing
    table.notes.doubt("traffic.direction_filled", averages.estimated[streams.of_row])
    roads = streams.road[streams.of_row]
    for period, rows in averages.rows.items():
        within = timing.rows_in(period)
        for flows in averages.flows.values():
            known = streams.summed(~np.isnan(flows[:, timing.period == period])) > 0
            short = np.asarray(known.any(axis=1) & ~known.all(axis=1))
            table.notes.doubt("traffic.hours_missing", short[streams.of_row], period=period)
        for name in averages.fields:
            means = {other: averages.mean(name, other, streams.road)[roads] for other in averages.rows}
            needed = (
                within & ((all_vehicles(rows) if name in averages.flows else vehicles_of(rows, name)) > 0).to_numpy()
            )
            elsewhere = ~np.isnan(list(means.values())).all(axis=0)
            if name in table.own and name != "aadt":
                blank = needed & elsewhere & np.isnan(means[period])
                table.notes.doubt("traffic.blank_in_period", blank, field=name, period=period)
            if name.startswith("speed"):
                table.notes.repair(
                    "traffic.zero_speeds_left_out", needed & (rows[name] == 0).to_numpy() & (means[period] > 0)
                )
    short_rows = (timing.length < HOUR) & _flow(averages).notna().to_numpy()
    hours = [streams.of_row, timing.day, timing.start // HOUR]
    minutes = pd.Series(timing.length * short_rows).groupby(hours).transform("sum").to_numpy()
    table.notes.repair("traffic.parts_of_hours_missing", short_rows & (minutes < HOUR))


def _flow(averages: Averages) -> pd.Series:
    """Of each row, in whichever period."""
    return pd.concat([all_vehicles(rows) for rows in averages.rows.values()], axis=1).mean(axis=1)


def report_days(table: Given, averages: Averages) -> None:
    streams, timing = averages.streams, averages.timing
    road = streams.road[streams.of_row]
    rows = pd.DataFrame({"road": road, "stream": streams.of_row, "slot": timing.slot, "flow": _flow(averages)})
    again = rows.duplicated(["stream", "slot"]).to_numpy()
    if not again.any():
        return
    table.notes.default("traffic.days_averaged", again)
    dates = read_dates(timing.day)
    days = pd.Series(timing.day, dtype=object)
    spanned = days.groupby(road).unique().map(lambda own: days_spanned(dates[day] for day in own if day in dates))
    table.notes.doubt("traffic.days_far_apart", again & (spanned.to_numpy()[road] > _LONGEST_SURVEY))
    rows["weekend"] = days.isin([
        day
        for day in days.unique()
        if (dates[day].isoweekday() > 5 if day in dates else _WEEKEND.fullmatch(words.plain(day)))
    ])  # fmt: skip
    silent = like_outages(rows.assign(day=days, vehicles=rows["flow"] * timing.length / HOUR))
    table.notes.doubt("traffic.zeros_like_outage", silent, days=list(dict.fromkeys(timing.day[silent])))
    if rows["weekend"].nunique() < 2:
        return
    same_times = rows.groupby(["road", "stream", "slot", "weekend"])["flow"].mean().unstack().dropna()
    sums = same_times.groupby("road").sum()
    ratio = (sums[True] / sums[False]).where(sums[False] > 0)
    differs = ratio[(ratio - 1).abs() > _WEEKEND_DIFFERS]
    if len(differs):
        most = differs.loc[(differs - 1).abs().idxmax()]
        table.notes.doubt("traffic.weekend_differs", np.isin(road, differs.index), ratio=most)


def doubt_period_totals(roads: Given, table: Given, periods: Periods, marks: Marks) -> None:
    """Flows by period that look like the vehicles of the whole period."""
    hours = np.array([hour_weights(*period) for period in periods.values()])
    keys = [[f"{name}_{period}" for name in words.COUNTED if f"{name}_{period}" in roads.joined] for period in periods]
    if len(periods) < 2 or not all(keys) or any(map(words.is_counted, marks.rates)):
        return
    flows = np.array([
        all_vehicles(pd.DataFrame({key.partition("_")[0]: roads.joined[key] for key in of_period}))
        for of_period in keys
    ])  # fmt: skip
    totals = np.array([hourly_share(period) for period in periods.values()]) * hours.sum(axis=1)
    most, least = totals.argmax(), totals.argmin()
    lanes = np.nan_to_num(roads.lookup("lanes").values, nan=roads.spec.fields["lanes"].default)
    lopsided = flows[most] >= _LIKE_TOTALS * totals[most] / totals[least] * flows[least]
    like_totals = lopsided & (flows[most] > _BUSY_LANE * lanes) & (hours[most].sum() > hours[least].sum())
    aadt = roads.lookup("aadt").values
    like_totals |= np.abs(flows.sum(axis=0) - aadt) < _LIKE_AADT * aadt
    like_totals |= marks.periods_added & (flows.sum(axis=0) > 0)
    table.notes.of(roads.features).doubt("traffic.like_period_totals", like_totals)
