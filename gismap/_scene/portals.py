"""Where roads enter tunnels."""

from typing import NamedTuple

import numpy as np

from gismap._scene.cross_section.sections import Sections
from gismap._scene.dimensions import HEADROOM
from gismap._scene.lines import left_of


class Portal(NamedTuple):
    feature: str  # of the tunnel
    foot: np.ndarray  # (2, 3): both ends of its opening, at the road surface
    outwards: np.ndarray  # the unit vector in plan that leads out of the tunnel
    height: float  # of its opening


def find_portals(sections: Sections) -> tuple[Portal, ...]:
    stations = sections.stations
    inside, outside = np.vstack([stations.joints, stations.joints[:, ::-1]]).T
    way = np.repeat([1, -1], len(stations.joints))
    opens = (stations.structure[inside] == "tunnel") & (stations.structure[outside] != "tunnel")
    inside, outside, way = inside[opens], outside[opens], way[opens]
    feet = np.dstack([sections.edge_xy(outside), sections.shoulder_level[outside]])
    outwards = -way[:, None] * left_of(stations.normals[outside])
    outwards /= np.hypot(*outwards.T)[:, None]
    return tuple(Portal(*own, HEADROOM) for own in zip(stations["feature"][inside], feet, outwards, strict=True))
