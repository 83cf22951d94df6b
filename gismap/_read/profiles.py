"""The profiles in `layers/roads.toml`, by which a day's traffic is spread over its hours."""

from typing import NamedTuple

import numpy as np

from gismap._read.cells.names import normal
from gismap._read.given import Given
from gismap._read.schema import layer_specs

MIXED = "mixed"  # the mean of those from the census, which a road has unless it names another
GENERIC = "generic"  # our own, from no survey


class Shares(NamedTuple):
    """Of a day's vehicles of each kind, those that pass in one hour."""

    all: float
    light: float
    heavy: float


def profile_of(name: str, vehicles: str) -> np.ndarray:
    """The share of each clock hour from 0:00. `vehicles` is a field of `Shares`."""
    constants = layer_specs()["roads"].constants
    if name == MIXED:
        return np.mean([profile_of(counted, vehicles) for counted in constants["profiles"]], axis=0)
    per_cent = np.array(constants["hourly_pct"] if name == GENERIC else constants["profiles"][name][vehicles], float)
    return per_cent / per_cent.sum()


def hourly_shares(name: str, hours: np.ndarray) -> Shares:
    """In a mean hour of a period. `hours` has the weight of each clock hour in it."""
    return Shares(*(float(np.average(profile_of(name, vehicles), weights=hours)) for vehicles in Shares._fields))


def chosen_profiles(given: Given) -> np.ndarray:
    """Each road's."""
    known = given.spec.fields["profile"].suggestions
    return np.array([name if name in known else MIXED for name in _written(given)], object)


def report_unknown_profiles(given: Given, from_aadt: np.ndarray) -> None:
    known = given.spec.fields["profile"].suggestions
    unknown = from_aadt & ~np.isin(_written(given), ["", *known])
    if unknown.any():
        value = given.lookup("profile").values[unknown][0]
        given.notes.doubt("traffic.profile_unknown", unknown, value=value, choices=known)


def _written(given: Given) -> list[str]:
    return [normal(name) if name else "" for name in given.lookup("profile").values]
