"""Where the site is, and which CRS and rules suit it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from pyproj import CRS

from gismap._errors import InputError
from gismap._import.harvest import Bounds, Harvest, HeightGrid
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.placing.crs import (
    WGS84,
    describe,
    distortion,
    horizontal,
    in_metres,
    local_projection,
    move,
    parse_crs,
    transformer,
)
from gismap._read.placing.working_crs import SCALE_TOLERANCE, within_area

Region = Literal["japan", "europe"]

METRES_IN_DEGREE = 111_200.0
_JAPANESE_ZONES = range(6669, 6688)  # EPSG's codes of the plane rectangular zones I to XIX of JGD2011
_BESIDE = 0.005  # degrees, our own choice: houses so near a lone road are of its site
_ROADSIDE = 50.0  # m beside the outermost road, as far as Japan's assessment looks. A straight road's box has no width
_MOST_UNKNOWN = 0.2  # of the site, our own choice: the corners of a town are often empty
_WIDEST_SITE = 100_000.0  # m, our own choice: a wider map takes days
# Our own rough outline, in degrees. It leaves out Korea, Taiwan and Sakhalin.
_JAPAN = shapely.Polygon(
    [
        (122.5, 23),
        (122.5, 25.5),
        (127.5, 32),
        (129.2, 34.8),
        (133, 37),
        (139, 45.7),
        (146, 45.7),
        (154.5, 24),
        (136, 20),
    ]
)


@dataclass(frozen=True)
class Site:
    bounds: Bounds
    is_chosen: bool  # by the user
    crs: CRS  # the working one
    region: Region  # whose defaults it takes. Europe's serve wherever we have no others

    @property
    def periods(self) -> dict[str, tuple[int, int]]:
        if self.region == "japan":
            return {"day": (6, 22), "night": (22, 6)}
        return {"day": (7, 19), "evening": (19, 23), "night": (23, 7)}

    @property
    def box(self) -> Bounds:
        """In the working CRS."""
        return transformer(WGS84, self.crs).transform_bounds(*self.bounds)


def check_bounds(bounds: Bounds) -> None:
    west, south, east, north = bounds
    if not (-180 <= west < east <= 180 and -85 <= south < north <= 85):
        raise InputError(Message("import.bounds_impossible", bounds=bounds))
    _check_width(bounds)


def widened(bounds: Bounds, metres: float) -> Bounds:
    west, south, east, north = bounds
    up = metres / METRES_IN_DEGREE
    across = up / math.cos(math.radians((south + north) / 2))
    return west - across, south - up, east + across, north + up


def grid_bounds(grid: HeightGrid) -> Bounds:
    x, y = grid.transform * (np.array([0, grid.z.shape[1]]), np.array([grid.z.shape[0], 0]))
    return transformer(grid.crs, WGS84).transform_bounds(x[0], y[0], x[1], y[1])


def lies_in_japan(lon: float, lat: float) -> bool:
    return bool(shapely.contains_xy(_JAPAN, lon, lat))


def find_site(harvests: Sequence[Harvest], chosen: Bounds | None, crs: str | None) -> Site:
    bounds = chosen or _covered(harvests)
    lon, lat = (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2
    in_japan = lies_in_japan(lon, lat)
    working = _checked_crs(crs, lon, lat) if crs else _usual_crs(lon, lat, in_japan)
    return Site(bounds, chosen is not None, working, "japan" if in_japan else "europe")


def doubt_coverage(harvests: Sequence[Harvest], site: Site, notes: Notes) -> None:
    """Land beyond the downloads, or between them, would be mapped as quiet and empty."""
    whole = shapely.box(*site.bounds)
    for name in ("roads", "buildings"):
        known = _area(harvests, [name], _ROADSIDE)
        unknown = (whole - known).area / whole.area
        if not known.is_empty and unknown > _MOST_UNKNOWN:
            notes.doubt("import.partly_covered", layer=name, fraction=unknown)


def _covered(harvests: Sequence[Harvest]) -> Bounds:
    """A map is right only where both roads and buildings are known. Without either, it is all that there is."""
    roads, buildings = (_area(harvests, [name]) for name in ("roads", "buildings"))
    if roads.is_empty and buildings.is_empty:
        grids = (shapely.box(*grid_bounds(grid)) for harvest in harvests for grid in harvest.grids)
        area = shapely.union_all([_area(harvests, ["terrain", "zones", "ground", "walls"]), *grids])
        counted = [harvest.extent for harvest in harvests if harvest.tables and harvest.extent]
        if area.is_empty and counted:
            return counted[0]  # the census alone tells only the prefecture
        if area.is_empty:
            raise InputError(Message("import.nothing_in_files"))
        return area.bounds
    if roads.is_empty or buildings.is_empty:
        area = buildings | _area(harvests, ["roads"], _ROADSIDE)
    elif not (roads & buildings).area and roads.distance(buildings) < _BESIDE:
        area = roads | buildings
    else:
        area = _area(harvests, ["roads"], _ROADSIDE) & buildings
    if not area.area:
        raise InputError(Message("import.roads_apart", roads=_middle(roads), buildings=_middle(buildings)))
    _check_width(area.bounds)
    return area.bounds


def _area(harvests: Iterable[Harvest], names: Sequence[str], margin: float = 1.0) -> shapely.Geometry:
    """What each file says that it covers, or else the box of its features with a margin in m."""
    boxes = []
    for harvest in harvests:
        for layer in (harvest.layers[name] for name in names if len(harvest.layers.get(name, ()))):
            own = shapely.box(*widened(tuple(layer.total_bounds), margin))
            stated = shapely.box(*harvest.extent) if harvest.extent else own
            boxes.append(stated if stated.intersects(own) else own)
    return shapely.union_all(boxes)


def _middle(area: shapely.Geometry) -> Message:
    point = area.representative_point()
    return Message("import.place", lon=point.x, lat=point.y)


def _check_width(bounds: Bounds) -> None:
    west, south, east, north = bounds
    width = METRES_IN_DEGREE * max(north - south, (east - west) * math.cos(math.radians((south + north) / 2)))
    if width > _WIDEST_SITE:
        raise InputError(Message("import.too_wide", width=width / 1000, limit=_WIDEST_SITE / 1000))


def _usual_crs(lon: float, lat: float, in_japan: bool) -> CRS:
    """Japan's zones follow its prefectures, whose borders we lack. Of those that may hold, the nearest is taken."""
    zones = [crs for crs in map(CRS.from_epsg, _JAPANESE_ZONES if in_japan else ()) if _holds(crs, lon, lat)]
    if not zones:
        return local_projection(lon, lat)
    return min(zones, key=lambda crs: abs(move(np.array([[lon, lat]]), WGS84, crs)[0, 0]))


def _holds(crs: CRS, lon: float, lat: float) -> bool:
    return crs.area_of_use is not None and bool(shapely.intersects_xy(shapely.box(*crs.area_of_use.bounds), lon, lat))


def _checked_crs(given: str, lon: float, lat: float) -> CRS:
    crs = horizontal(parse_crs(given))
    fits = in_metres(crs) and within_area(crs, lon, lat)
    if not fits or not distortion(crs, *move(np.array([[lon, lat]]), WGS84, crs)[0]) <= SCALE_TOLERANCE:
        raise InputError(Message("import.crs_unfit", crs=describe(crs), better=describe(local_projection(lon, lat))))
    return crs
