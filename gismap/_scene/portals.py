"""Where roads enter tunnels, and what lies behind each opening."""

from typing import NamedTuple

import numpy as np

from gismap._scene.cross_section.sections import Sections
from gismap._scene.dimensions import HEADROOM, LOWEST_PASSAGE, SURVEY_SLACK
from gismap._scene.lines import left_of, runs_of

_HEARD_DEPTH = 200.0  # m, ours: most of a portal's sound comes from this far in


class Tube(NamedTuple):
    """A tunnel, piece by piece from one portal inwards."""

    rows: np.ndarray  # of `site.roads`
    ends: np.ndarray  # m from the portal to each piece's far end
    climbs: np.ndarray  # % uphill near the portal, the way that each piece is drawn
    is_complete: bool  # it comes out again, and does not just end with its line


class Portal(NamedTuple):
    feature: str  # of the tunnel
    foot: np.ndarray  # (2, 3): both ends of its opening, at the road surface
    outwards: np.ndarray  # the unit vector in plan that leads out of the tunnel
    height: float  # of its opening
    tube: Tube | None = None


def find_portals(sections: Sections, row_of_piece: np.ndarray) -> tuple[Portal, ...]:
    """`row_of_piece` has each piece's row of `site.roads`."""
    stations = sections.stations
    runs = runs_of(stations.structure == "tunnel", stations.route)
    tunnels = [np.arange(run.start, run.stop) for run in runs]
    following = {**dict(stations.joints.tolist()), **dict(stations.joints[:, ::-1].tolist())}
    portals = []
    for tunnel in _joined_round_rings(tunnels, following):
        mouths = [_mouth(sections, end, following) for end in tunnel[[0, -1]].tolist()]
        for way, mouth in zip((1, -1), mouths, strict=True):
            if mouth is not None:
                at = np.array([mouth])
                foot = np.dstack([sections.edge_xy(at), sections.shoulder_level[at]])[0]
                outwards = way * left_of(stations.normals[at])[0]
                tube = _tube(sections, tunnel, way, row_of_piece, None not in mouths)
                feature = stations["feature"][tunnel[::way][0]]
                portals.append(Portal(feature, foot, outwards / np.hypot(*outwards), HEADROOM, tube))
    return tuple(portals)


def _joined_round_rings(tunnels: list[np.ndarray], following: dict[int, int]) -> list[np.ndarray]:
    """The stations of each tunnel, where one may pass the place at which a ring closes."""
    by_first = {int(tunnel[0]): tunnel for tunnel in tunnels}
    for tunnel in tunnels:
        if (onward := following.get(int(tunnel[-1]))) in by_first and onward != tunnel[0]:
            by_first[int(tunnel[0])] = np.r_[tunnel, by_first.pop(onward)]
    return list(by_first.values())


def _mouth(sections: Sections, end: int, following: dict[int, int]) -> int | None:
    """The station that gives the opening at a tunnel's end station its shape. None if it does not come out there."""
    stations = sections.stations
    if end in following:
        return following[end] if stations.structure[following[end]] != "tunnel" else None
    # Its route ends here, perhaps at a junction in the open, as where the two tubes of a divided road become one road.
    roads = stations.roads
    met = roads.routes.abreast(stations.xy[[end]], SURVEY_SLACK).along
    at_its_level = np.abs(sections.level[stations.nearest(met)] - sections.level[end]) < LOWEST_PASSAGE
    in_the_open = [roads.field("structure", roads.routes.moved(met, by)) != "tunnel" for by in (-1.0, 1.0)]
    return end if (at_its_level & np.any(in_the_open, axis=0)).any() else None


def _tube(sections: Sections, tunnel: np.ndarray, way: int, row_of_piece: np.ndarray, is_complete: bool) -> Tube:
    """`way` is 1 from the tunnel's first station, and -1 from its last."""
    stations = sections.stations
    # A piece may be too short to have a station of its own.
    steps = np.split(stations.piece[tunnel], np.flatnonzero(np.diff(tunnel) != 1) + 1)
    numbers = np.concatenate([np.arange(part[0], part[-1] + 1) for part in steps])[::way]
    pieces = stations.roads.pieces.iloc[numbers]
    depth = np.r_[0, np.cumsum(np.hypot(*np.diff(stations.xy[tunnel[::way]], axis=0).T))]
    base = max(min(depth[-1], _HEARD_DEPTH), SURVEY_SLACK)
    levels = sections.level[tunnel[::way]]
    climb = 100 * (np.interp(base, depth, levels) - levels[0]) / base
    ends = np.cumsum((pieces["end"] - pieces["start"]).to_numpy())
    return Tube(row_of_piece[numbers], ends, climb * np.where(pieces["backwards"], -way, way), is_complete)
