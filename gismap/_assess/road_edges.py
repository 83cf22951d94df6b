"""Distances from the edge of the road land."""

import numpy as np
import shapely

from gismap._assess.limit_set import RoadBand
from gismap._notes import Notes, name_features
from gismap._scene.earthworks_runs import SHOULDER, SIDE_RUN
from gismap._scene.lines import segments_of
from gismap._scene.site import Site

TOLERANCE = 0.001  # m: a place on a band's border lies in the band, and one on the road's edge beside the road
_PIECE = 40.0  # m: short pieces have tight boxes


class RoadEdges:
    """The roads that are not in a tunnel. Arrays have an entry for each row of `roads`."""

    def __init__(self, site: Site) -> None:
        assert site.roads is not None
        self._where = site.inputs.where("roads")
        self.roads = roads = site.roads[site.roads["structure"] != "tunnel"]
        self.lanes = roads["lanes"].to_numpy(float)
        self.trunk = (roads["trunk"] | roads["expressway"]).to_numpy(bool)
        self.labels = np.where(roads["name"] != "", roads["name"], roads["feature"].astype(str)).astype(object)
        built = (roads["lanes"] * roads["lane_width"] + roads["median"]).to_numpy(float) / 2
        slopes = (SHOULDER + roads["structure"].map(SIDE_RUN).astype(float) * roads["height"]).fillna(0).to_numpy()
        decks = np.array([*(deck.width / 2 for deck in site.decks), 0.0])[roads["deck"].to_numpy()]
        given = roads["land_width"].to_numpy(float) / 2
        self._too_narrow = given < built - TOLERANCE
        self.half_widths = np.where(np.isnan(given), np.maximum(built + slopes, decks), np.maximum(given, built))
        starts, ends, self._road = segments_of(shapely.segmentize(roads.geometry.to_numpy(), _PIECE))
        self._starts, self._steps = starts[:, :2], ends[:, :2] - starts[:, :2]
        self._pieces = shapely.linestrings(np.stack([starts[:, :2], ends[:, :2]], axis=1))
        self._trees: dict[float, shapely.STRtree] = {}

    def report(self, trunk_matters: bool, notes: Notes) -> None:
        features = self.roads["feature"]
        if (missing := self.roads["land_width"].isna()).any():
            notes.default(
                f"{self._where}: no land_width for {name_features(features[missing])}; the road's edge, from which "
                "roadside bands and setbacks count, is that of the lanes, the slopes or the deck, without pavements"
            )
        if self._too_narrow.any():
            notes.repair(
                f"{self._where}: land_width of {name_features(features[self._too_narrow])} is raised to the lanes'"
            )
        if trunk_matters and (wide := (self.lanes >= 4) & ~self.trunk).any():
            notes.doubt(
                f"{self._where}: {name_features(features[wide])}: 4 or more lanes, but not marked as trunk, so the "
                "trunk-road limits are not applied. In Japan such a road is a trunk road"
            )
        if trunk_matters and (halves := self.trunk & self.roads["oneway"] & (self.lanes <= 2)).any():
            notes.doubt(
                f"{self._where}: {name_features(features[halves])}: a one-way trunk road gets the band of its own "
                "lanes. If it is half of a divided road, the band of the whole road may be wider"
            )

    def of_kind(self, band: RoadBand) -> np.ndarray:
        return (self.lanes >= band.min_lanes) & (self.lanes <= band.max_lanes) & (self.trunk | (not band.trunk))

    def within(self, shapes: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A shape, a road and the distance from its edge (negative on the road), for each piece within reach."""
        if reach not in self._trees:
            margin = (self.half_widths[self._road] + reach + TOLERANCE)[:, None] * [-1, -1, 1, 1]
            self._trees[reach] = shapely.STRtree(shapely.box(*(shapely.bounds(self._pieces) + margin).T))
        shape, piece = self._trees[reach].query(shapes)
        if shapely.get_dimensions(shapes).any():
            distance = shapely.distance(shapes[shape], self._pieces[piece])
        else:  # a map's cells: several times quicker than GEOS
            offset, step = shapely.get_coordinates(shapes)[shape] - self._starts[piece], self._steps[piece]
            along = np.clip(np.einsum("ij,ij->i", offset, step) / np.einsum("ij,ij->i", step, step), 0, 1)
            distance = np.hypot(*(offset - along[:, None] * step).T)
        distance = distance - self.half_widths[self._road[piece]]
        near = distance <= reach + TOLERANCE
        return shape[near], self._road[piece[near]], distance[near]

    def near_main_road(self, shapes: np.ndarray, reach: float) -> np.ndarray:
        """In a town everything is near some street, so lanes and alleys count only where there is nothing else."""
        main = self.trunk | (self.lanes >= 2)
        shape, road, _ = self.within(shapes, reach)
        return np.isin(np.arange(len(shapes)), shape[main[road] | ~main.any()])

    def own_road(self, shapes: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
        """For each shape the road that it belongs to (-1 for none) and its distance: within reach, the nearest trunk
        road, else the nearest of several lanes, else the nearest."""
        shape, road, distance = self.within(shapes, reach)
        order = np.lexsort((distance, self.lanes[road] < 2, ~self.trunk[road], shape))
        best = order[np.diff(shape[order], prepend=-1) != 0]
        roads, distances = np.full(len(shapes), -1), np.full(len(shapes), np.nan)
        roads[shape[best]], distances[shape[best]] = road[best], np.maximum(distance[best], 0)
        return roads, distances
