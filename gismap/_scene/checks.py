"""The finished scene, checked against the roads' profiles: no lane should be buried, sink or jump unannounced."""

import numpy as np

from gismap._scene.alignment.ground_line import STEEPEST_ROAD
from gismap._scene.cross_section.earthworks import Earthworks
from gismap._scene.cross_section.sections import SIDES, Sections
from gismap._scene.dimensions import SURVEY_SLACK
from gismap._scene.guesses import GuessLog, Places
from gismap._scene.lines import runs_of

_OFF_LEVEL = 1.0  # m, ours: less is within what two carriageways differ by where they meet


def check_lanes(sections: Sections, earthworks: Earthworks, log: GuessLog) -> None:
    """At each station, under both outer lanes."""
    stations = sections.stations
    if not len(earthworks.terrain.triangles):
        return
    lane_width = stations.roads.table["lane_width"].to_numpy(float)[stations["row"]]
    offset = (stations["half_width"] - lane_width / 2)[:, None] * SIDES
    xy = stations.xy[:, None] + offset[..., None] * stations.normals[:, None]
    ground = earthworks.terrain.elevation_at(xy[..., 0], xy[..., 1])
    above = ground - sections.level[:, None] - sections.tilt[:, None] * offset
    on_deck = stations.structure == "viaduct"
    on_land = ~on_deck & (stations.structure != "tunnel") & ~stations["afloat"]

    def worst(size: np.ndarray, least: float) -> np.ndarray:
        return np.array([run.start + size[run].round(2).argmax() for run in runs_of(size > least, stations.route)], int)

    def places(found: np.ndarray) -> Places:
        return Places(stations["feature"][found], stations.xy[found])

    depth = above.max(axis=1) * on_deck
    buried = worst(depth, _OFF_LEVEL)
    log.doubt("scene.deck_buried", at=places(buried), depth=depth[buried])
    miss = np.abs(above).max(axis=1) * (on_land & earthworks.built)
    missed = worst(miss, _OFF_LEVEL)
    log.doubt("scene.earthworks_overlap", at=places(missed), step=miss[missed])

    follows = on_land[1:] & on_land[:-1] & (np.diff(stations.route) == 0) & ~stations.widened(miss > _OFF_LEVEL)[1:]
    step = np.r_[0, np.abs(np.diff(ground, axis=0)).max(axis=1) * follows]
    jumps = worst(step - STEEPEST_ROAD * np.diff(stations.along, prepend=0) * np.r_[False, follows], SURVEY_SLACK)
    log.doubt("scene.lane_jumps", at=places(jumps), step=step[jumps])
