"""Flows and speeds for each period, from whichever fields a road has."""

import numpy as np

from gismap._notes import name_features
from gismap._read.given import ABSENT, Columns, Given
from gismap._read.schema import VEHICLES

Periods = dict[str, tuple[float, float]]
_MOST_PER_LANE = 2500  # vehicles an hour; more than a lane can carry
_IDLE_SPEED = 50.0  # km/h; for vehicles of which there are none, so that it changes no level


def hour_weights(start: float, end: float) -> np.ndarray:
    """How much of each clock hour lies within a period."""
    end = start + ((end - start) % 24 or 24)
    hours = np.arange(48)
    return np.clip(np.minimum(hours + 1, end) - np.maximum(hours, start), 0, 1).reshape(2, 24).sum(axis=0)


def fill_traffic(given: Given, columns: Columns, periods: Periods) -> None:
    count = len(given.features)
    for key in given.defaulted:
        if key.startswith(("light", "heavy", "total", "aadt")):
            given.defaulted[key] = np.zeros(count, bool)  # until it is known which of them each road uses
    found = {period: _fill_flows(given, columns, period, hours) for period, hours in periods.items()}
    no_light, no_heavy, spread, general = (
        dict(zip(found, part, strict=True)) for part in zip(*found.values(), strict=True)
    )
    no_speed = {period: _fill_speeds(given, columns, period) for period in periods}
    _lacking(given, no_light, "traffic", ["light", "total", "aadt"])
    by_aadt = np.any([*spread.values(), np.zeros(count, bool)], axis=0)
    # The remedy names the first field, and an hourly count is not what goes with aadt.
    _lacking(given, no_heavy, "heavy traffic", ["heavy_pct", "heavy"] if by_aadt.any() else ["heavy", "heavy_pct"])
    _lacking(given, no_speed, "speed", ["speed"])
    shares = ", ".join(
        f"{_daily_share(given, hours) * hour_weights(*hours).sum():.0%} {p}" for p, hours in periods.items()
    )
    given.assume(f"aadt is spread by our own profile ({shares})", by_aadt)
    if given.notes.failed:
        return
    if len(periods) > 1 and (same := np.all(list(general.values()), axis=0)).any():
        last = list(periods)[-1]
        given.notes.doubt(
            f"the same hourly traffic in every period is used for {name_features(given.features[same])}. "
            f"If it differs, give it by period, as in light_{last} and heavy_{last}"
        )
    _doubt_odd_flows(given, columns, periods)


def _doubt_odd_flows(given: Given, columns: Columns, periods: Periods) -> None:
    flows = np.array([sum(columns[f"{vehicle}_{period}"] for vehicle in VEHICLES) for period in periods])
    if (silent := (flows == 0).all(axis=0)).any():
        given.notes.doubt(f"there is no traffic on {name_features(given.features[silent])}")
    for period, flow in zip(periods, flows, strict=True):
        if (idle := (flow == 0) & ~silent).any():
            given.notes.doubt(f"there is no traffic in the period {period} on {name_features(given.features[idle])}")
    per_lane = flows.max(axis=0) / columns["lanes"]
    if (crowded := per_lane > _MOST_PER_LANE).any():
        given.notes.doubt(
            f"up to {per_lane[crowded].max():,.0f} vehicles an hour in each lane of "
            f"{name_features(given.features[crowded])}, more than a lane can carry. Flows are per hour: give a "
            "day's traffic as aadt. Check lanes too"
        )


def _lacking(given: Given, rows: dict[str, np.ndarray], what: str, fields: list[str]) -> None:
    first = next(iter(rows.values()))
    if all(np.array_equal(first, other) for other in rows.values()):
        given.lacks(f"{what} ({' or '.join(fields)})" if len(fields) > 1 else what, first, fields)
        return
    for period, lacking in rows.items():
        names = [f"{name}_{period}" for name in fields if name != "aadt"]
        given.lacks(f"{what} in the period {period}", lacking, [*names, *fields])


def _daily_share(given: Given, hours: tuple[float, float]) -> float:
    """The share of a day's traffic that passes in a mean hour of the period."""
    profile = np.array(given.spec.constants["hourly_pct"], float)
    return float(np.average(profile / profile.sum(), weights=hour_weights(*hours)))


def _fill_flows(given: Given, columns: Columns, period: str, hours: tuple[float, float]) -> tuple[np.ndarray, ...]:
    """Returns the rows with no light flow, with no heavy flow, that use aadt, and that use a flow for all periods."""
    light, light_rank = given.lookup("light", period)
    heavy, heavy_rank = given.lookup("heavy", period)
    total, total_rank = given.lookup("total", period)
    percent, percent_rank = given.lookup("heavy_pct", period)
    daily, daily_rank = given.lookup("aadt")
    medium = columns[f"medium_{period}"]
    two_wheelers = columns[f"motorcycles_{period}"] + columns[f"mopeds_{period}"]

    spread = daily_rank < np.minimum(light_rank, total_rank)
    total = np.where(spread, daily * _daily_share(given, hours), total)
    from_total = spread | (total_rank < light_rank)
    # A share goes with any total, but a count for all periods does not go with the total of one.
    count_fits = (heavy_rank <= percent_rank) & ~(spread & (heavy_rank % 2 == 1))
    count_fits &= ~(from_total & (total_rank < heavy_rank) & (percent_rank // 2 <= heavy_rank // 2))
    by_share = (percent_rank < ABSENT) & ~count_fits
    with np.errstate(divide="ignore", invalid="ignore"):
        everything = np.where(from_total, total, (light + two_wheelers) / (1 - percent / 100))
        heavy = np.where(by_share, everything * percent / 100 - medium, heavy)
        light = np.where(from_total, total - heavy - medium - two_wheelers, light)
    for name, ranks, uses in (
        ("light", light_rank, ~from_total),
        ("total", total_rank, from_total & ~spread),
        ("aadt", daily_rank, spread),
        ("heavy", heavy_rank, ~by_share),
        ("heavy_pct", percent_rank, by_share),
    ):
        given.used(name, period, np.where(uses, ranks, ABSENT))
    if 0 < percent[by_share].max(initial=0) < 1:
        given.notes.doubt("heavy_pct is under 1 everywhere. It is read as per cent: write 15, not 0.15")
    no_flow = np.minimum(np.minimum(light_rank, total_rank), daily_rank) == ABSENT
    no_heavy = np.minimum(heavy_rank, percent_rank) == ABSENT
    empty = from_total & (total == 0) & no_heavy
    light[empty] = heavy[empty] = 0
    impossible = (light < -1e-6) | (heavy < -1e-6) | (by_share & ~from_total & (percent == 100))
    if impossible.any():
        given.notes.problem(
            f"in the period {period}, the vehicle classes add up to more than the total in "
            f"{name_features(given.features[impossible])}. Check total, heavy and heavy_pct, and that all are per hour"
        )
    if (mixed := spread & ~by_share & (heavy_rank % 2 == 1) & (heavy > 0)).any():
        given.notes.doubt(
            f"heavy is read as per hour, although aadt is per day: {name_features(given.features[mixed])}"
        )
    if (
        clash := (light_rank == total_rank) & (np.abs(light + heavy + medium + two_wheelers - total) > 1 + 0.05 * total)
    ).any():
        given.notes.doubt(
            f"total is not used, and is not the sum of the classes: {name_features(given.features[clash])}"
        )
    columns[f"light_{period}"], columns[f"heavy_{period}"] = np.maximum(light, 0), np.maximum(heavy, 0)
    general = ~spread & ~no_flow & (np.minimum(light_rank, total_rank) % 2 == 1) & (light + heavy > 0)
    return no_flow, no_heavy & ~empty, spread, general


def _fill_speeds(given: Given, columns: Columns, period: str) -> np.ndarray:
    """Returns the rows that have traffic and no speed for it."""
    common = columns[f"speed_{period}"]
    lacking, standing = np.zeros((2, len(common)), bool)
    for vehicle in VEHICLES:
        key = f"speed_{period}" if vehicle == "light" else f"speed_{vehicle}_{period}"
        speed = np.where(np.isnan(columns[key]), common, columns[key])
        runs = columns[f"{vehicle}_{period}"] != 0
        lacking |= np.isnan(speed) & runs
        standing |= (speed == 0) & runs
        columns[key] = np.where(speed > 0, speed, np.where(common > 0, common, _IDLE_SPEED))
    if standing.any():
        given.notes.problem(
            f"a speed is 0 in {name_features(given.features[standing])}, which has traffic. Give the mean speed"
        )
    return lacking
