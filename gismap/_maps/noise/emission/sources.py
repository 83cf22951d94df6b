"""The lanes and point sources of a site, with their power.

An emitter is one lane or one point source. The site's emitters are numbered with the lanes first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gismap._maps.noise.emission import point_power, road_emission, structure_power
from gismap._maps.noise.methods.transmit import EMITTER, SOURCE_HEIGHT, STRUCTURE_BAND
from gismap._maps.noise.sampling.point_sources import POINT_SOURCE
from gismap._maps.noise.tally import Powers
from gismap._notes import Notes
from gismap._paths.bands import COUNT
from gismap._paths.records import EDGE
from gismap._scene.lanes import Carriageway, build_lanes
from gismap._scene.site import Site
from gismap._scene.viaducts import viaduct_numbers

_LEAST_POWER = 1e-300  # keeps a silent emitter from dividing by 0


@dataclass(frozen=True)
class Sources:
    lanes: np.ndarray  # EDGE: the source lines; `owner` is the emitter
    carriageway: np.ndarray  # by lane: the number of its carriageway
    porous: np.ndarray  # by carriageway
    points: np.ndarray  # POINT_SOURCE, one for each row of `noise_sources`
    emitters: np.ndarray  # EMITTER
    powers: Powers

    def powers_of(self, emitters: np.ndarray) -> Powers:
        """`powers` for the emitters with these numbers."""
        powers = self.powers
        return powers._replace(
            bands=powers.bands[emitters],
            strength=powers.strength[emitters],
            vehicle=powers.vehicle[emitters],
            density=powers.density[emitters],
        )


class _LaneTraffic(NamedTuple):
    """What drives on one lane of each carriageway. All its lanes have the same."""

    emitters: np.ndarray  # EMITTER
    vehicle: np.ndarray  # (carriageways, periods, classes, bands) the power of one vehicle
    density: np.ndarray  # (carriageways, periods, classes) vehicles per metre
    porous: np.ndarray


def build_sources(
    site: Site, ways: list[Carriageway], folds: np.ndarray, favourable: np.ndarray, notes: Notes
) -> Sources:
    """`folds` are the terrain's, and `favourable` is each period's share of time with downward refraction."""
    if ways:
        lanes = build_lanes(ways, site, folds)
        source_lines = lanes.edges
        for top in ("top0", "top1"):
            source_lines[top] += SOURCE_HEIGHT[site.study.noise.method]
        way_of_lane = lanes.carriageway
        traffic = _lane_traffic(site, ways, notes)
        emitters = traffic.emitters[way_of_lane]
        emitters["offset"] = lanes.offset
        # The last place of each list serves the lanes on no deck, whose number is -1.
        emitters["deck"] = viaduct_numbers(site.decks)[lanes.deck]
        emitters["deck_depth"] = np.array([deck.depth for deck in site.decks] + [0])[lanes.deck]
    else:
        source_lines = np.zeros(0, EDGE)
        way_of_lane = np.zeros(0, int)
        traffic = _no_traffic(len(site.study.periods))
        emitters = traffic.emitters
    vehicle = traffic.vehicle[way_of_lane]
    density = traffic.density[way_of_lane]
    bands = (vehicle * density[..., None]).sum(axis=2)

    points = np.zeros(0, POINT_SOURCE)
    if "noise_sources" in site.inputs.layers:
        points = _point_sources(site, len(emitters), notes)
        power = point_power(site.inputs.layers["noise_sources"], site.study, site.inputs.where("noise_sources"), notes)
        bands = np.concatenate([bands, _in_all_bands(power)])
        emitters = np.concatenate([emitters, _point_emitters(len(points))])
        vehicle = _with_empty_rows(vehicle, len(points))
        density = _with_empty_rows(density, len(points))

    total = bands.sum(axis=2)
    emitters["shape"] = bands.sum(axis=1) / np.maximum(total.sum(axis=1, keepdims=True), _LEAST_POWER)
    powers = Powers(
        favourable=favourable,
        bands=bands.astype(np.float32),
        strength=total,
        vehicle=vehicle.astype(np.float32),
        density=density,
    )
    return Sources(source_lines, way_of_lane, traffic.porous, points, emitters, powers)


def _lane_traffic(site: Site, ways: list[Carriageway], notes: Notes) -> _LaneTraffic:
    """The lanes share a road's traffic equally.

    Each lane of a two-way road has half its traffic going uphill, so the side of the road that is driven on is moot.
    """
    assert site.roads is not None
    where = site.inputs.where("roads")
    rows = np.array([way.row for way in ways])
    roads = site.roads.iloc[rows]
    gradient = np.array([way.gradient for way in ways])

    # One table holds each carriageway driven forwards, and then backwards. A carriageway has the label of only one
    # of its features, so all features follow once more, on the level, for the messages to name.
    members = np.unique(np.concatenate([way.members for way in ways]))
    table = site.roads.iloc[np.r_[rows, rows, members]]
    gradients = np.r_[gradient, np.where(roads["oneway"], gradient, -gradient), np.zeros(len(members))]
    forwards = slice(len(ways))
    backwards = slice(len(ways), 2 * len(ways))
    emission = road_emission(table, gradients, site.study, where, notes)

    vehicle = _in_all_bands((emission.power[forwards] + emission.power[backwards]) / 2)
    emitters = np.zeros(len(ways), EMITTER)
    emitters["spectrum_factor"] = emission.c_spec[forwards]
    emitters["outside_range"] = emission.outside_range[forwards] | emission.outside_range[backwards]
    if site.decks:
        types = np.array([deck.type for deck in site.decks] + [None])[table["deck"]]
        structure_borne = structure_power(table, types, emission.classes, site.study, where, notes)
        vehicle[..., STRUCTURE_BAND] += structure_borne[forwards]
    density = emission.density[forwards] / roads["lanes"].to_numpy()[:, None, None]
    return _LaneTraffic(emitters, vehicle, density, emission.porous[forwards])


def _no_traffic(periods: int) -> _LaneTraffic:
    return _LaneTraffic(
        emitters=np.zeros(0, EMITTER),
        vehicle=np.zeros((0, periods, 1, COUNT)),
        density=np.zeros((0, periods, 1)),
        porous=np.zeros(0, bool),
    )


def _point_sources(site: Site, first_emitter: int, notes: Notes) -> np.ndarray:
    places = site.layer_points("noise_sources", notes)
    points = np.zeros(len(places.x), POINT_SOURCE)
    points["x"], points["y"] = places.x, places.y
    points["z"] = places.ground + places.height
    points["ground"] = places.ground
    points["emitter"] = first_emitter + np.arange(len(points))
    return points


def _point_emitters(count: int) -> np.ndarray:
    emitters = np.zeros(count, EMITTER)
    emitters["spectrum_factor"] = 1.0
    emitters["deck"] = -1
    return emitters


def _with_empty_rows(array: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([array, np.zeros((count, *array.shape[1:]))])


def _in_all_bands(power: np.ndarray) -> np.ndarray:
    """The kernels always work on eight bands, so ASJ's one is followed by zeros."""
    return np.concatenate([power, np.zeros((*power.shape[:-1], COUNT - power.shape[-1]))], axis=-1)
