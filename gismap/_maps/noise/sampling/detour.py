"""A path round the side of obstacles: its plane, its unfolded profile, and its terms under ASJ."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.methods import asj_path
from gismap._maps.noise.methods.transmit import RIGHT
from gismap._maps.noise.sampling.images import walk_to
from gismap._maps.noise.workspace import Workspace, begin_profile
from gismap._paths.index import Index
from gismap._paths.lateral import NO_GROUP, in_plan, is_thin
from gismap._paths.profile import mark_turn
from gismap._paths.records import FIRST, SOURCE, Record


class Detour(NamedTuple):
    """A lateral path whose profile has been walked."""

    last: int  # the profile's last index, or NO_ROOM
    u: float  # the length in plan
    length: float  # and in space
    edge_span: float  # from the first corner to the last
    is_wedge: bool  # it turns once, at a building's corner


@inner
def set_frame(frame: Record, receiver: Record, x: float, y: float, z: float, kind: int) -> None:
    """For straight rays on the path of this `kind`, LEFT or RIGHT, to a source at (x, y) from the receiver."""
    frame.x, frame.y, frame.z = receiver.x, receiver.y, receiver.z
    frame.length = max(math.hypot(x, y), 1e-9)
    frame.dx, frame.dy = x / frame.length, y / frame.length
    frame.slope = (z - receiver.z) / frame.length
    frame.side = 1.0 if kind == RIGHT else -1.0
    frame.curvature = 0.0
    frame.whole_group = NO_GROUP


@inner
def walk_round(obstacles: Index, work: Workspace, frame: Record, corners: np.ndarray) -> Detour:
    """Build the profile along a lateral path, unfolded."""
    last = begin_profile(work, FIRST)
    u = length = edge_span = 0.0
    for at in range(1, len(corners)):
        x, y = in_plan(frame, corners[at - 1])
        x1, y1 = in_plan(frame, corners[at])
        start = u
        last, u = walk_to(obstacles, work, last, x, y, u, x1, y1)
        if last < 0:
            break
        leg = math.hypot(u - start, frame.slope * (corners[at].u - corners[at - 1].u))
        length += leg
        if at < len(corners) - 1:
            last = mark_turn(work.profile, FIRST, last, u, corners[at].ground)
            edge_span += leg if at > 1 else 0.0
    return Detour(last, u, length, edge_span, len(corners) == 3 and not is_thin(obstacles.edges, corners[1]))


@inner
def asj_terms(
    rules: Record, work: Workspace, detour: Detour, chord: float, spectrum_factor: float
) -> tuple[float, float, float]:
    """The factors of diffraction, ground and air, once the source is placed. By our rule the detour is one edge."""
    path = work.path[0]
    path.own_deck_from = math.inf
    work.hull[0], work.hull[1] = FIRST, SOURCE
    x = spectrum_factor * (detour.length - chord)
    diffraction = asj_path.chart(rules.wedge, x) if detour.is_wedge else asj_path.chart(rules.knife, x)
    ground = asj_path.ground_effect(rules, work.profile, path, work.hull, 2)
    return diffraction, ground, asj_path.air(rules, detour.length)
