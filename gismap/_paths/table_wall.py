"""Where a path stands in the table of a wall that is solved by boundary elements.

A table is for one section on flat ground. Where the site departs from that, the table fades out and the method's own
formulas take over: it counts in full up to the limits below, and not at all from twice those. The limits are our
choice.
"""

from typing import NamedTuple

from gismap._jit import inner
from gismap._paths.records import WALL, Record

# How far below the ground's plane a point may lie: so many metres, and this much more for each metre of the path.
_BELOW_GROUND = 1.0
_BELOW_GROUND_PER_METRE = 0.05
# How far a top that follows Z may be from the section's: so many metres, or this fraction of its height if more.
_UNEVEN_TOP = 0.1
_UNEVEN_TOP_FRACTION = 0.05

OFF_TABLE_BELOW = 0.5  # a path with less validity than this is reported as one to which the table did not apply


class SectionView(NamedTuple):
    """The two ends of a path in the table's section: offsets from the wall, negative on its left, and heights, in m."""

    far_offset: float
    far_height: float
    near_offset: float
    near_height: float
    validity: float  # how far the table applies, from 0 to 1


@inner
def section_view(near: Record, wall: Record, far: Record, far_is_source: bool, tabled_height: float) -> SectionView:
    """For the path between two points of a profile, over a wall whose table is for the height `tabled_height`.

    The ground is the plane through the wall's foot and the ground under the source, so that a road stays on the plane
    that reflects it.
    """
    slope = (wall.ground - far.ground) / max(far.u - wall.u, 1e-6) if far_is_source else 0.0
    far_height = far.top - wall.ground + slope * (far.u - wall.u)
    near_height = near.top - wall.ground - slope * (wall.u - near.u)
    allowed_depth = _BELOW_GROUND + _BELOW_GROUND_PER_METRE * (far.u - near.u)
    validity = min(max(2 + min(far_height, near_height) / allowed_depth, 0.0), 1.0) if wall.kind == WALL else 0.0
    misfit = abs(wall.top - wall.ground - tabled_height) / max(_UNEVEN_TOP, _UNEVEN_TOP_FRACTION * tabled_height)
    validity = min(validity, max(2 - misfit, 0.0))
    # The ray runs from near to far, and a positive cosine takes it to the wall's left.
    far_offset = -wall.cosine * (far.u - wall.u)
    near_offset = wall.cosine * (wall.u - near.u)
    return SectionView(far_offset, max(far_height, 0.0), near_offset, max(near_height, 0.0), validity)
