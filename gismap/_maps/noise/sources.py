"""The lanes and point sources of a site, with their power."""

from dataclasses import dataclass

import numpy as np

from gismap._maps.noise.emission import point_power, road_emission, structure_power
from gismap._maps.noise.point_sources import POINT_SOURCE
from gismap._maps.noise.tally import Powers
from gismap._maps.noise.transmit import EMITTER, SOURCE_HEIGHT
from gismap._notes import Notes
from gismap._paths.bands import COUNT
from gismap._paths.records import EDGE
from gismap._scene.lanes import Carriageway, build_lanes
from gismap._scene.site import Site
from gismap._scene.viaducts import viaduct_numbers


@dataclass(frozen=True)
class Sources:
    """Emitters are the lanes, then the point sources."""

    lanes: np.ndarray  # edges
    carriageway: np.ndarray  # by lane
    porous: np.ndarray  # by carriageway
    points: np.ndarray
    emitters: np.ndarray
    powers: Powers


def build_sources(
    site: Site, ways: list[Carriageway], folds: np.ndarray, favourable: np.ndarray, notes: Notes
) -> Sources:
    periods = len(site.study.periods)
    lanes, way_of, porous, emitters = np.zeros(0, EDGE), np.zeros(0, int), np.zeros(0, bool), np.zeros(0, EMITTER)
    vehicle, density = np.zeros((0, periods, 1, COUNT)), np.zeros((0, periods, 1))
    if ways:
        built = build_lanes(ways, site, folds, notes)
        lanes, way_of = built.edges, built.carriageway
        for top in ("top0", "top1"):
            lanes[top] += SOURCE_HEIGHT[site.study.noise.method]
        emitters, vehicle, density, porous = _traffic(site, ways, notes)
        emitters, vehicle, density = emitters[way_of], vehicle[way_of], density[way_of]
        emitters["offset"] = built.offset
    bands, points = (vehicle * density[..., None]).sum(axis=2), np.zeros(0, POINT_SOURCE)
    if (layer := site.inputs.layers.get("noise_sources")) is not None:
        places, points = site.layer_points("noise_sources", notes), np.zeros(len(layer), POINT_SOURCE)
        points["x"], points["y"], points["ground"] = places.x, places.y, places.ground
        points["z"], points["emitter"] = places.ground + places.height, len(emitters) + np.arange(len(layer))
        bands = np.concatenate(
            [bands, _in_eight(point_power(layer, site.study, site.inputs.where("noise_sources"), notes))]
        )
        standing = np.zeros(len(layer), EMITTER)
        standing["spectrum_factor"], standing["deck"] = 1.0, -1
        emitters = np.concatenate([emitters, standing])
        vehicle, density = (np.concatenate([a, np.zeros((len(layer), *a.shape[1:]))]) for a in (vehicle, density))
    strength = bands.sum(axis=2)
    emitters["shape"] = bands.sum(axis=1) / np.maximum(strength.sum(axis=1, keepdims=True), 1e-300)
    powers = Powers(favourable, bands.astype(np.float32), strength, vehicle.astype(np.float32), density)
    return Sources(lanes, way_of, porous, points, emitters, powers)


def _traffic(
    site: Site, ways: list[Carriageway], notes: Notes
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For one lane of each carriageway: its emitter, one vehicle's power, the density; and whether it is porous.

    Each lane of a two-way road has half its traffic going uphill, so the side of the road that is driven on is moot.
    """
    assert site.roads is not None
    where, count, rows = site.inputs.where("roads"), len(ways), np.array([way.row for way in ways])
    roads, gradient = site.roads.iloc[rows], np.array([way.gradient for way in ways])
    # Every row is passed once more, on the level, so that messages name all the features and not one for each line.
    members = np.unique(np.concatenate([way.members for way in ways]))
    passed = site.roads.iloc[np.r_[rows, rows, members]]
    gradients = np.r_[gradient, np.where(roads["oneway"], gradient, -gradient), np.zeros(len(members))]
    emission = road_emission(passed, gradients, site.study, where, notes)
    vehicle = _in_eight((emission.power[:count] + emission.power[count : 2 * count]) / 2)
    emitters = np.zeros(count, EMITTER)
    emitters["spectrum_factor"], emitters["deck"] = emission.c_spec[:count], roads["deck"]
    emitters["outside_range"] = emission.outside_range[:count] | emission.outside_range[count : 2 * count]
    if site.decks:
        # The last place serves the roads that are on no deck.
        emitters["deck_depth"] = np.array([deck.depth for deck in site.decks] + [0])[emitters["deck"]]
        emitters["deck"] = viaduct_numbers(site.decks)[emitters["deck"]]
        types = np.array([deck.type for deck in site.decks] + [None])[passed["deck"]]
        vehicle[..., 1] += structure_power(passed, types, emission.classes, site.study, where, notes)[:count]
    density = emission.density[:count] / roads["lanes"].to_numpy()[:, None, None]
    return emitters, vehicle, density, emission.porous[:count]


def _in_eight(power: np.ndarray) -> np.ndarray:
    return np.concatenate([power, np.zeros((*power.shape[:-1], COUNT - power.shape[-1]))], axis=-1)
