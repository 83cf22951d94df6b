"""The hours that were not counted, estimated from units of the same kind that were counted all day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gismap._import.census.keys import EXPRESSWAY, NATIONAL, URBAN_EXPRESSWAY
from gismap._import.census.tables import HOURS, VEHICLES
from gismap._read.profiles import profile_of
from gismap._read.traffic import hour_weights

TWELVE = hour_weights(7, 19) > 0  # the hours that every count has

_FEWEST_COUNTS = 5  # our choice: the median of fewer follows one odd road
_PROFILES = {EXPRESSWAY: "expressway", URBAN_EXPRESSWAY: "urban_expressway", NATIONAL: "national"}
_LOCAL = "local"
# Local roads have no near kind: in Tokyo, national roads' hours make their nights 1.6 dB too loud.
_NEAREST = {"expressway": "urban_expressway", "urban_expressway": "expressway"}


class Pattern(NamedTuple):
    hours: dict[str, np.ndarray]  # for light and heavy vehicles: each clock hour, as a share of 7 to 19 h
    is_shipped: bool  # and so Tokyo's, for want of counts in the table


def kind_of_road(road_type: int) -> str:
    """The name of its profile."""
    return _PROFILES.get(road_type, _LOCAL)


def pattern_of(kind: str, hourly: pd.DataFrame | None) -> Pattern:
    """`hourly` has the rows of one prefecture."""
    for source in (kind, _NEAREST.get(kind)) if hourly is not None else ():
        assert hourly is not None
        days = _whole_days(hourly[hourly["road_type"].map(kind_of_road) == source])
        if len(days) >= _FEWEST_COUNTS:
            shares = np.median(days / days[..., TWELVE].sum(axis=2, keepdims=True), axis=0)
            return Pattern(dict(zip(VEHICLES, shares, strict=True)), is_shipped=False)
    shipped = {vehicle: profile_of(kind, vehicle) for vehicle in VEHICLES}
    return Pattern({vehicle: day / day[TWELVE].sum() for vehicle, day in shipped.items()}, is_shipped=True)


def _whole_days(hourly: pd.DataFrame) -> np.ndarray:
    """(units, vehicles, hours). Neighbouring units often repeat one count, which is taken once."""
    has_gaps = hourly[HOURS].isna().any(axis=1).groupby(hourly["unit"]).transform("any")
    whole = hourly[~has_gaps.astype(bool)]
    days = np.stack([whole[whole["vehicle"] == name].groupby("unit")[HOURS].sum() for name in VEHICLES], axis=1)
    days = np.unique(days.astype(float), axis=0)
    return days[(days[..., TWELVE].sum(axis=2) > 0).all(axis=1)]


def completed(counts: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """Rows of 24 hours, with each NaN filled in proportion to the hours that were counted."""
    counted = ~np.isnan(counts)
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = np.nansum(counts, axis=1) / (counted * pattern).sum(axis=1)
    return np.where(counted, counts, np.outer(scale, pattern))


def spread(twelve: np.ndarray, whole_day: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """Rows of 24 hours from totals. The hours from 19 to 7 get what the whole day's total leaves, if there is one."""
    rest = np.where(whole_day > twelve, whole_day - twelve, twelve * pattern[~TWELVE].sum())
    within, beyond = pattern / pattern[TWELVE].sum(), pattern / (pattern[~TWELVE].sum() or 1)
    return np.where(TWELVE, np.outer(twelve, within), np.outer(rest, beyond))
