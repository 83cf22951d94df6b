"""Bridge decks in three dimensions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gismap._scene.dimensions import SAME_STOREY
from gismap._scene.lines import chainage, left_of


@dataclass(frozen=True)
class Deck:
    feature: str
    type: str  # "" for a deck implied by a road's `structure`
    axis: np.ndarray  # (n, 3): x, y, and the elevation of the slab's underside
    normals: np.ndarray  # (n, 2): the move of each vertex that shifts the axis 1 m to its left
    reach: np.ndarray  # (n, 2): m from the axis to the left and to the right edge
    width: float  # as it is given, or as the road needs it
    depth: float  # from the slab's underside to the road surface
    parapet: float  # above the road surface
    absorption: float = 0.0  # of the underside
    overrun: tuple[float, float] = (0.0, 0.0)  # m by which it is lengthened at its start and its end, to carry lanes
    level_assumed: bool = False
    has_road: bool = True
    viaduct: int = 0  # decks that touch each other are one body, and share this number

    def side(self, sign: int) -> np.ndarray:
        """(n, 3): the underside's left (1) or right (-1) edge."""
        edge = self.axis.copy()
        edge[:, :2] += sign * self.reach[:, (1 - sign) // 2, None] * self.normals
        edge[[0, -1], :2] += left_of(self.normals[[0, -1]]) * np.multiply(self.overrun, [1, -1])[:, None]
        return edge

    def corners(self) -> np.ndarray:
        """(2 n, 3): the underside's outline, anticlockwise."""
        return np.vstack([self.side(-1), self.side(1)[::-1]])

    def area(self) -> shapely.Geometry:
        return shapely.make_valid(shapely.polygons(self.corners()[:, :2]), method="structure", keep_collapsed=False)

    def surface_at(self, xy: np.ndarray) -> np.ndarray:
        along = shapely.line_locate_point(shapely.linestrings(self.axis[:, :2]), shapely.points(xy[:, :2]))
        return np.interp(along, chainage(self.axis), self.axis[:, 2]) + self.depth


def carriers(decks: Sequence[Deck], xy: np.ndarray, ridden: np.ndarray) -> np.ndarray:
    """The deck under each place of a lane. It is the one that is ridden, unless the road spans two side by side."""
    areas = np.array([deck.area() for deck in decks], object)
    found = ridden.copy()
    riding = np.flatnonzero(ridden >= 0)
    astray = riding[~shapely.intersects_xy(areas[ridden[riding]], *xy[riding].T)]
    place, other = shapely.STRtree(areas).query(shapely.points(xy[astray]), "intersects")
    for lane, number in zip(astray[place], other, strict=True):
        step = decks[number].surface_at(xy[[lane]]) - decks[ridden[lane]].surface_at(xy[[lane]])
        found[lane] = number if abs(step[0]) < SAME_STOREY else found[lane]
    return found
