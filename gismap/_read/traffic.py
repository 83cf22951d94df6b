"""Flows and speeds for each period, from whichever fields a road has."""

from typing import NamedTuple

import numpy as np

from gismap._message import Message, Text
from gismap._read.given import Columns, Given, Ranked
from gismap._read.profiles import GENERIC, MIXED, chosen_profiles, hourly_shares, report_unknown_profiles
from gismap._read.schema import VEHICLES

Periods = dict[str, tuple[float, float]]  # the clock hours at which each starts and ends

_MOST_PER_LANE = 2500  # vehicles an hour; more than a lane can carry
_IDLE_SPEED = 50.0  # km/h; for vehicles of which there are none, so that it changes no level
_ROUNDING = 1e-6  # vehicles an hour that a difference of flows may fall below zero
# Classes that were rounded one by one miss their total a little. Our choice: one vehicle an hour and 5 %.
_SUM_SLACK = 1
_SUM_SLACK_SHARE = 0.05


class _Counts(NamedTuple):
    """What is given for one period. Each is named as its field."""

    light: Ranked
    total: Ranked
    aadt: Ranked
    heavy: Ranked
    heavy_pct: Ranked


class _Basis(NamedTuple):
    """Which of the counts each road's flows rest on."""

    from_aadt: np.ndarray
    from_total: np.ndarray  # light is what the other classes leave of total, or of the period's part of aadt
    from_heavy_pct: np.ndarray


class _Spread(NamedTuple):
    """How each road's aadt is spread over the day."""

    profiles: np.ndarray
    by_class: np.ndarray  # no period has a heavy_pct of its own, so that it is the whole day's


class _Findings(NamedTuple):
    """The roads of which something is to be told, in one period."""

    no_flow: np.ndarray
    no_heavy: np.ndarray
    from_aadt: np.ndarray
    general: np.ndarray  # the flow was given for all periods alike


def hour_weights(start: float, end: float) -> np.ndarray:
    """How much of each of the 24 clock hours lies within a period."""
    end = start + ((end - start) % 24 or 24)
    hours = np.arange(48)  # a night runs into the next day
    within = np.clip(np.minimum(hours + 1, end) - np.maximum(hours, start), 0, 1)
    return within.reshape(2, 24).sum(axis=0)


def fill_traffic(given: Given, columns: Columns, periods: Periods) -> None:
    """Completes each period's columns of light and heavy vehicles, and of every class's speed."""
    for key in given.defaulted:
        if key.startswith((*_Counts._fields, "profile")):
            given.defaulted[key] = np.zeros(len(given.features), bool)  # until it is known which of them each road uses
    spread = _Spread(
        profiles=chosen_profiles(given),
        by_class=np.all([given.lookup("heavy_pct", period).general for period in periods], axis=0),
    )
    findings = {period: _fill_flows(given, columns, period, hours, spread) for period, hours in periods.items()}
    no_speed = {period: _fill_speeds(given, columns, period) for period in periods}
    from_aadt = np.any([found.from_aadt for found in findings.values()], axis=0)

    no_flow = {period: found.no_flow for period, found in findings.items()}
    _report_lacking(given, no_flow, Message("traffic.any_flow"), ["light", "total", "aadt"])
    no_heavy = {period: found.no_heavy for period, found in findings.items()}
    # The remedy names the first field, and an hourly count is not what goes with aadt.
    heavy_fields = ["heavy_pct", "heavy"] if from_aadt.any() else ["heavy", "heavy_pct"]
    _report_lacking(given, no_heavy, Message("traffic.heavy_flow"), heavy_fields)
    _report_lacking(given, no_speed, "speed", ["speed"])
    _report_profiles(given, periods, spread.profiles, from_aadt)
    if given.notes.failed:
        return
    if len(periods) > 1:
        general = np.all([found.general for found in findings.values()], axis=0)
        given.notes.doubt("traffic.same_in_every_period", general, period=list(periods)[-1])
    _doubt_odd_flows(given, columns, periods)


def _fill_flows(given: Given, columns: Columns, period: str, hours: tuple[float, float], spread: _Spread) -> _Findings:
    counts = _Counts(
        light=given.lookup("light", period),
        total=given.lookup("total", period),
        aadt=given.lookup("aadt"),
        heavy=given.lookup("heavy", period),
        heavy_pct=given.lookup("heavy_pct", period),
    )
    basis = _basis(counts)
    _record_use(given, period, counts, basis)
    medium = columns[f"medium_{period}"]
    two_wheelers = columns[f"motorcycles_{period}"] + columns[f"mopeds_{period}"]
    total, percent = _total_and_percent(given, counts, basis, hours, spread)
    with np.errstate(divide="ignore", invalid="ignore"):
        everything = np.where(basis.from_total, total, (counts.light.values + two_wheelers) / (1 - percent / 100))
        # heavy_pct includes the medium vehicles, and heavy does not.
        heavy = np.where(basis.from_heavy_pct, everything * percent / 100 - medium, counts.heavy.values)
        light = np.where(basis.from_total, total - heavy - medium - two_wheelers, counts.light.values)
    no_heavy = ~counts.heavy.present & ~counts.heavy_pct.present
    empty = basis.from_total & (total == 0) & no_heavy  # a total of 0 needs no heavy count
    light[empty] = 0
    heavy[empty] = 0
    columns[f"light_{period}"] = np.maximum(light, 0)
    columns[f"heavy_{period}"] = np.maximum(heavy, 0)

    notes = given.notes
    if 0 < counts.heavy_pct.values[basis.from_heavy_pct].max(initial=0) < 1:
        notes.doubt("traffic.heavy_pct_as_fraction")
    no_room_for_light = basis.from_heavy_pct & ~basis.from_total & (percent == 100)
    impossible = (light < -_ROUNDING) | (heavy < -_ROUNDING) | no_room_for_light
    notes.problem("traffic.classes_exceed_total", impossible, period=period)
    maybe_daily = basis.from_aadt & ~basis.from_heavy_pct & counts.heavy.general & (heavy > 0)
    notes.doubt("traffic.hourly_heavy_with_aadt", maybe_daily)
    misses_total = np.abs(light + heavy + medium + two_wheelers - total) > _SUM_SLACK + _SUM_SLACK_SHARE * total
    notes.doubt("traffic.total_is_not_the_sum", (counts.light.rank == counts.total.rank) & misses_total)

    no_flow = ~(counts.light.present | counts.total.present | counts.aadt.present)
    general = np.where(basis.from_total, counts.total.general, counts.light.general)
    general &= ~basis.from_aadt & ~no_flow & (light + heavy > 0)
    return _Findings(no_flow, no_heavy & ~empty, basis.from_aadt, general)


def _basis(counts: _Counts) -> _Basis:
    """The lower rank wins. Of equal ranks, light goes before total and aadt, and heavy before heavy_pct."""
    light, total, aadt, heavy, heavy_pct = counts
    from_aadt = aadt.rank < np.minimum(light.rank, total.rank)
    from_total = from_aadt | (total.rank < light.rank)
    # A share goes with any total. A count for all periods goes neither with aadt nor with the total of one period.
    unfit_for_aadt = from_aadt & heavy.general
    unfit_for_total = from_total & (total.rank < heavy.rank) & (heavy_pct.origin <= heavy.origin)
    count_wins = (heavy.rank <= heavy_pct.rank) & ~unfit_for_aadt & ~unfit_for_total
    return _Basis(from_aadt, from_total, from_heavy_pct=heavy_pct.present & ~count_wins)


def _record_use(given: Given, period: str, counts: _Counts, basis: _Basis) -> None:
    given.record_use("light", period, counts.light, ~basis.from_total)
    given.record_use("total", period, counts.total, basis.from_total & ~basis.from_aadt)
    given.record_use("aadt", None, counts.aadt, basis.from_aadt)
    given.record_use("heavy", period, counts.heavy, ~basis.from_heavy_pct)
    given.record_use("heavy_pct", period, counts.heavy_pct, basis.from_heavy_pct)


def _total_and_percent(
    given: Given, counts: _Counts, basis: _Basis, hours: tuple[float, float], spread: _Spread
) -> tuple[np.ndarray, np.ndarray]:
    """All vehicles in an hour of the period, and the heavy ones' per cent of them."""
    total, percent = counts.total.values.copy(), counts.heavy_pct.values.copy()
    for profile in set(spread.profiles[basis.from_aadt]):
        rows = basis.from_aadt & (spread.profiles == profile)
        shares = hourly_shares(profile, hour_weights(*hours))
        total[rows] = counts.aadt.values[rows] * shares.all
        if profile != GENERIC:
            rows &= basis.from_heavy_pct & spread.by_class
            heavy, light = shares.heavy * percent[rows] / 100, shares.light * (1 - percent[rows] / 100)
            total[rows] = counts.aadt.values[rows] * (light + heavy)
            percent[rows] = 100 * (heavy / (light + heavy))
    return total, percent


def _report_profiles(given: Given, periods: Periods, profiles: np.ndarray, from_aadt: np.ndarray) -> None:
    given.record_use("profile", None, given.lookup("profile"), from_aadt)
    report_unknown_profiles(given, from_aadt)
    weights = {period: hour_weights(*hours) for period, hours in periods.items()}
    for profile in sorted(set(profiles[from_aadt])):
        parts = [
            Message("traffic.part_of_day", fraction=hourly_shares(profile, hours).all * hours.sum(), period=period)
            for period, hours in weights.items()
        ]
        if profile == GENERIC:
            spread = Message("traffic.aadt_spread", parts=parts)
        else:
            spread = Message("traffic.aadt_spread_as_counted", profile=profile, parts=parts)
        given.assume(spread, from_aadt & (profiles == profile))


def hourly_share(hours: tuple[float, float]) -> float:
    """The share of a day's traffic that passes in a mean hour of the period, on a road of no known kind."""
    return hourly_shares(MIXED, hour_weights(*hours)).all


def _fill_speeds(given: Given, columns: Columns, period: str) -> np.ndarray:
    """Returns the roads that have traffic and no speed for it."""
    common = columns[f"speed_{period}"]
    fallback = np.where(common > 0, common, _IDLE_SPEED)
    lacking = np.zeros(len(common), bool)
    standing = np.zeros(len(common), bool)
    for vehicle in VEHICLES:
        key = f"speed_{period}" if vehicle == "light" else f"speed_{vehicle}_{period}"
        speed = np.where(np.isnan(columns[key]), common, columns[key])
        runs = columns[f"{vehicle}_{period}"] != 0
        lacking |= np.isnan(speed) & runs
        standing |= (speed == 0) & runs
        columns[key] = np.where(speed > 0, speed, fallback)
    given.notes.problem("traffic.zero_speed", standing)
    return lacking


def _report_lacking(given: Given, by_period: dict[str, np.ndarray], what: Text, fields: list[str]) -> None:
    """Once if the same roads lack it in every period, else for each period."""
    first = next(iter(by_period.values()))
    if all(np.array_equal(first, other) for other in by_period.values()):
        given.lacks(first, fields, Message("traffic.with_fields", what=what, names=fields) if len(fields) > 1 else what)
        return
    for period, lacking in by_period.items():
        of_period = [f"{name}_{period}" for name in fields if name != "aadt"]
        given.lacks(lacking, [*of_period, *fields], Message("fields.in_period", what=what, period=period))


def _doubt_odd_flows(given: Given, columns: Columns, periods: Periods) -> None:
    flows = np.array([sum(columns[f"{vehicle}_{period}"] for vehicle in VEHICLES) for period in periods])
    silent = (flows == 0).all(axis=0)
    given.notes.doubt("traffic.none", silent)
    for period, flow in zip(periods, flows, strict=True):
        given.notes.doubt("traffic.none_in_period", (flow == 0) & ~silent, period=period)
    per_lane = flows.max(axis=0) / columns["lanes"]
    crowded = per_lane > _MOST_PER_LANE
    if crowded.any():
        given.notes.doubt("traffic.beyond_capacity", crowded, flow=per_lane[crowded].max())
