"""What a site is made of. All of it lies in the site's own plane, until `Site.on_map` places it."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import shapely

from benchmarks.sites.ground import Ground

Place = tuple[float, float]
SHOULDER = 1.0  # m from the lanes to the edge of an earthwork's top, as in docs/methods/terrain.md
SIDE_RUN = {"embankment": 1.8, "cutting": 1.2, "trench": 0.0}  # m in plan for each metre of height, likewise
IMPLIED_MARGIN = 0.75  # m from the lanes to the edge of a deck that is not drawn


@dataclass(frozen=True, eq=False)
class Line:
    """A road, a bridge or a wall."""

    xyz: np.ndarray  # (n, 3), with the true elevation of the road surface or of a wall's foot, drawn or not
    fields: dict[str, Any]
    joins_axis: bool = False  # the last segment only leads from a divided road's near carriageway to its axis

    @property
    def plan(self) -> shapely.LineString:
        return shapely.LineString(self.xyz[:, :2])

    @property
    def chainage(self) -> np.ndarray:
        return np.r_[0, np.cumsum(np.hypot(*np.diff(self.xyz[:, :2], axis=0).T))]

    def points_at(self, along: np.ndarray) -> np.ndarray:
        return np.stack([np.interp(along, self.chainage, values) for values in self.xyz.T], axis=-1)

    def shifted(self, left: float) -> np.ndarray:
        steps = np.diff(self.xyz[:, :2], axis=0)
        steps /= np.hypot(*steps.T)[:, None]
        ahead = np.r_[steps[:1], steps] + np.r_[steps, steps[-1:]]
        ahead /= np.hypot(*ahead.T)[:, None]
        return self.xyz + left * np.column_stack([-ahead[:, 1], ahead[:, 0], np.zeros(len(ahead))])

    def changed(self, xyz: np.ndarray | None = None, **fields: Any) -> Self:
        return replace(self, xyz=self.xyz if xyz is None else xyz, fields=self.fields | fields)


def half_width(road: dict[str, Any]) -> float:
    """From the axis to the outer edge of the lanes."""
    return (road["lanes"] * road["lane_width"] + road["median"]) / 2


def carriageway_offset(road: dict[str, Any]) -> float:
    """From the axis of a divided road to the centre of either carriageway."""
    return road["median"] / 2 + road["lanes"] * road["lane_width"] / 4


@dataclass(eq=False)
class Site:
    seed: int
    ground: Ground
    levels: str  # how the roads give theirs: "height", "z" or "layer"
    origin: Place  # on the map
    bearing: float  # radians from the map's x to the site's
    mirrored: bool = False
    kinds: list[str] = field(default_factory=list)  # what it holds
    terrain: list[shapely.Geometry] = field(default_factory=list)
    accuracy: float | None = None
    roads: list[Line] = field(default_factory=list)
    bridges: list[Line] = field(default_factory=list)
    bridges_have_z: bool = False
    walls: list[Line] = field(default_factory=list)
    houses: list[tuple[shapely.Polygon, float]] = field(default_factory=list)  # with the height
    zones: list[tuple[shapely.Polygon, str]] = field(default_factory=list)  # with the area type
    receivers: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))  # x, y, height above the ground
    clear_of_borders: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))  # whose limits must be equal
    sections: list[tuple[Place, Place]] = field(default_factory=list)  # `cuts`, in the site's plane

    @property
    def description(self) -> str:
        return ", ".join(self.kinds)

    @property
    def cuts(self) -> list[tuple[Place, Place]]:
        """From and to, on the map: one across the main road and one along it."""
        return [tuple(map(tuple, self.on_map(np.array(ends)).round(2).tolist())) for ends in self.sections]

    def on_map(self, points: np.ndarray) -> np.ndarray:
        """A third column stays as it is."""
        x, y = points[:, 0], points[:, 1] * (-1 if self.mirrored else 1)
        cosine, sine = np.cos(self.bearing), np.sin(self.bearing)
        east, north = self.origin[0] + x * cosine - y * sine, self.origin[1] + x * sine + y * cosine
        return np.column_stack([east, north, points[:, 2:]])

    def holds(self, *kinds: str) -> None:
        self.kinds += [kind for kind in kinds if kind not in self.kinds]
