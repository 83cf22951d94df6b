"""What drives on each length of road, in the open or in a tunnel."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gismap._maps.noise.emission.emitters import in_all_bands, plain_records
from gismap._maps.noise.emission.roads import road_emission, structure_power
from gismap._maps.noise.methods.transmit import STRUCTURE_BAND
from gismap._notes import Notes
from gismap._paths.bands import COUNT
from gismap._scene.site import Site


class Way(Protocol):
    """A length of road that is the same all along. The names are those of a `Carriageway`."""

    @property
    def row(self) -> int: ...
    @property
    def gradient(self) -> float: ...
    @property
    def members(self) -> np.ndarray: ...


class LaneTraffic(NamedTuple):
    """What drives on one lane of each way. All its lanes have the same."""

    records: np.ndarray  # EMITTER
    vehicle: np.ndarray  # (ways, periods, classes, bands) the power of one vehicle
    density: np.ndarray  # (ways, periods, classes) vehicles per metre
    porous: np.ndarray

    def take(self, which: np.ndarray) -> "LaneTraffic":
        return LaneTraffic(*(column[which] for column in self))

    def per_metre(self) -> np.ndarray:
        """The power (ways, periods, bands)."""
        return (self.vehicle * self.density[..., None]).sum(axis=2)


def lane_traffic(site: Site, ways: Sequence[Way], notes: Notes) -> LaneTraffic:
    """The lanes share a road's traffic equally.

    Each lane of a two-way road has half its traffic going uphill, so the side of the road that is driven on is moot.
    """
    if not ways:
        shape = (0, len(site.study.periods), 1)
        return LaneTraffic(plain_records(0), np.zeros((*shape, COUNT)), np.zeros(shape), np.zeros(0, bool))
    assert site.roads is not None
    where = site.inputs.where("roads")
    rows = np.array([way.row for way in ways])
    roads = site.roads.iloc[rows]
    gradient = np.array([way.gradient for way in ways])

    # One table holds each way driven forwards, and then backwards. A way has the label of only one
    # of its features, so all features follow once more, on the level, for the messages to name.
    members = np.unique(np.concatenate([way.members for way in ways]))
    table = site.roads.iloc[np.r_[rows, rows, members]]
    gradients = np.r_[gradient, np.where(roads["oneway"], gradient, -gradient), np.zeros(len(members))]
    forwards = slice(len(ways))
    backwards = slice(len(ways), 2 * len(ways))
    emission = road_emission(table, gradients, site.study, where, notes)

    vehicle = in_all_bands((emission.power[forwards] + emission.power[backwards]) / 2)
    records = plain_records(len(ways))
    records["spectrum_factor"] = emission.c_spec[forwards]
    records["outside_range"] = emission.outside_range[forwards] | emission.outside_range[backwards]
    if site.decks:
        types = np.array([deck.type for deck in site.decks] + [None])[table["deck"]]
        structure_borne = structure_power(table, types, emission.classes, site.study, where, notes)
        vehicle[..., STRUCTURE_BAND] += structure_borne[forwards]
    density = emission.density[forwards] / roads["lanes"].to_numpy()[:, None, None]
    return LaneTraffic(records, vehicle, density, emission.porous[forwards])
