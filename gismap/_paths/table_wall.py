"""Where a path stands in the table of a wall that is solved by boundary elements."""

from gismap._jit import inner
from gismap._paths.records import WALL, Record

_LOWEST_SHARE, _LOWEST = 0.05, 1.0  # ours: how far below the ground's plane a point may lie, by its distance and in m
_UNEVEN_SHARE, _UNEVEN = (
    0.05,
    0.1,
)  # ours: how far a top that follows Z may be from the section's, by its height and in m


@inner
def section_view(
    near: Record, wall: Record, far: Record, far_is_source: bool, tabled_height: float
) -> tuple[float, float, float, float, float]:
    """Offset and height of the far and of the near point over the table's flat ground, and how far that holds, 0 to 1.

    The ground is the plane through the wall's foot and the ground under the source, so a road stays on its mirror.
    """
    slope = (wall.ground - far.ground) / max(far.u - wall.u, 1e-6) if far_is_source else 0.0
    far_height = far.top - wall.ground + slope * (far.u - wall.u)
    near_height = near.top - wall.ground - slope * (wall.u - near.u)
    allowed = _LOWEST + _LOWEST_SHARE * (far.u - near.u)
    holds = min(max(2 + min(far_height, near_height) / allowed, 0.0), 1.0) if wall.kind == WALL else 0.0
    misfit = abs(wall.top - wall.ground - tabled_height) / max(_UNEVEN, _UNEVEN_SHARE * tabled_height)
    holds = min(holds, max(2 - misfit, 0.0))
    # The ray runs from near to far, and a positive cosine takes it to the wall's left, where offsets are negative.
    far_offset, near_offset = -wall.cosine * (far.u - wall.u), wall.cosine * (wall.u - near.u)
    return far_offset, max(far_height, 0.0), near_offset, max(near_height, 0.0), holds
