"""Distances from the edge of the road land."""

from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._assess.limit_set import RoadBand
from gismap._notes import Notes
from gismap._scene.lines import segments_of
from gismap._scene.site import Site

TOLERANCE = 0.001  # m: a place on a band's border lies in the band, and one on the road's edge beside the road
_PIECE = 40.0  # m: short pieces have tight boxes. It changes only the speed
_MAIN_LANES = 2  # our choice: a road with fewer is a lane or an alley
_TRUNK_LANES = 4  # in Japan a road with as many is a trunk road, whoever keeps it
_CARRIAGEWAY_LANES = 2  # a one-way road with no more may well be half of a divided one whose other half was not found


class Nearby(NamedTuple):
    """An entry for each pair of a shape and a piece of road, so a shape may meet one road many times."""

    shape: np.ndarray  # an index into the shapes that were asked about
    road: np.ndarray  # a row of `RoadEdges.roads`
    distance: np.ndarray  # m from the road's edge; negative on the road


class RoadEdges:
    """The roads that are not in a tunnel. Public arrays have an entry for each row of `roads`."""

    def __init__(self, site: Site) -> None:
        assert site.whole_roads is not None
        roads = site.whole_roads[site.whole_roads["structure"] != "tunnel"]
        self.roads = roads
        self.lanes = roads["lanes"].to_numpy(float)
        self.trunk = (roads["trunk"] | roads["expressway"]).to_numpy(bool)
        self.labels = np.where(roads["name"] != "", roads["name"], roads["feature"].astype(str)).astype(object)
        self.half_widths, self._too_narrow = _half_widths(roads)
        self._where = site.inputs.where("roads")

        starts, ends, self._road_of_piece = segments_of(shapely.segmentize(roads.geometry.to_numpy(), _PIECE))
        self._starts = starts[:, :2]
        self._steps = ends[:, :2] - starts[:, :2]
        self._pieces = shapely.linestrings(np.stack([starts[:, :2], ends[:, :2]], axis=1))
        self._trees: dict[float, shapely.STRtree] = {}  # by reach

    def report(self, notes: Notes, *, trunk_matters: bool) -> None:
        """Tell what may put a band or a setback in the wrong place."""
        about_roads = notes.about(self._where, self.roads["feature"])
        about_roads.default("limits.no_land_width", self.roads["land_width"].isna())
        about_roads.repair("limits.land_width_raised", self._too_narrow)
        if trunk_matters:
            about_roads.doubt(
                "limits.wide_but_not_trunk", (self.lanes >= _TRUNK_LANES) & ~self.trunk, lanes=_TRUNK_LANES
            )
            halves = self.trunk & self.roads["oneway"] & (self.lanes <= _CARRIAGEWAY_LANES)
            about_roads.doubt("limits.one_way_trunk", halves)

    def of_kind(self, band: RoadBand) -> np.ndarray:
        """The roads that have this band."""
        has_lanes = (self.lanes >= band.min_lanes) & (self.lanes <= band.max_lanes)
        return has_lanes & self.trunk if band.trunk else has_lanes

    def within(self, shapes: np.ndarray, reach: float) -> Nearby:
        """The roads whose edge is at most `reach` metres from each point or footprint."""
        shape, piece = self._tree(reach).query(shapes)
        if shapely.get_dimensions(shapes).any():
            from_axis = shapely.distance(shapes[shape], self._pieces[piece])
        else:  # a map's cells: several times quicker than GEOS
            from_axis = self._point_distances(shapely.get_coordinates(shapes)[shape], piece)
        road = self._road_of_piece[piece]
        distance = from_axis - self.half_widths[road]
        near = distance <= reach + TOLERANCE
        return Nearby(shape[near], road[near], distance[near])

    def near_main_road(self, shapes: np.ndarray, reach: float) -> np.ndarray:
        """In a town everything is near some street, so lanes and alleys count only where there is nothing else."""
        main = self.trunk | (self.lanes >= _MAIN_LANES)
        near = self.within(shapes, reach)
        found = near.shape[main[near.road]] if main.any() else near.shape
        return np.isin(np.arange(len(shapes)), found)

    def own_road(self, shapes: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """For each shape the road that it belongs to (-1 for none) and its distance.

        Within reach, that is the nearest trunk road, else the nearest of several lanes, else the nearest.
        """
        near = self.within(shapes, reach)
        is_minor = self.lanes[near.road] < _MAIN_LANES
        order = np.lexsort((near.distance, is_minor, ~self.trunk[near.road], near.shape))  # the last key leads
        first_of_shape = order[np.diff(near.shape[order], prepend=-1) != 0]
        roads = np.full(len(shapes), -1)
        distances = np.full(len(shapes), np.nan)
        roads[near.shape[first_of_shape]] = near.road[first_of_shape]
        distances[near.shape[first_of_shape]] = np.maximum(near.distance[first_of_shape], 0)
        return roads, distances

    def _tree(self, reach: float) -> shapely.STRtree:
        """Each piece's box, widened to hold all that is within reach of its edge."""
        if reach not in self._trees:
            margin = self.half_widths[self._road_of_piece] + reach + TOLERANCE
            bounds = shapely.bounds(self._pieces) + margin[:, None] * [-1, -1, 1, 1]
            self._trees[reach] = shapely.STRtree(shapely.box(*bounds.T))
        return self._trees[reach]

    def _point_distances(self, xy: np.ndarray, piece: np.ndarray) -> np.ndarray:
        """From each point to the nearest place on its piece."""
        offset = xy - self._starts[piece]
        step = self._steps[piece]
        along = np.clip(np.einsum("ij,ij->i", offset, step) / np.einsum("ij,ij->i", step, step), 0, 1)
        return np.hypot(*(offset - along[:, None] * step).T)


def _half_widths(roads: GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    """From the axis to the edge of the road land, in m, and whether `land_width` is less than the lanes take up."""
    lanes = roads["half_width"].to_numpy(float)
    given = roads["land_width"].to_numpy(float) / 2
    half_widths = np.where(np.isnan(given), roads["outer_edge"], np.maximum(given, lanes))
    return half_widths, given < lanes - TOLERANCE
