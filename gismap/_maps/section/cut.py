"""The line of a section in plan, and whether it makes sense for a site."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import Transformer

from gismap._errors import InputError
from gismap._maps.grid import FARTHEST_REACH
from gismap._message import Message
from gismap._scene.site import Site

_SHORTEST = 1.0  # m
_LONGEST = 10_000.0  # m: in a longer picture a road is less than a pixel wide

Place = tuple[float, float]


@dataclass(frozen=True)
class Cut:
    start: Place
    end: Place

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString([self.start, self.end])

    @property
    def direction(self) -> np.ndarray:
        return np.subtract(self.end, self.start) / self.length

    def places(self, distances: np.ndarray) -> np.ndarray:
        """(n, 2): x and y at distances from the start."""
        return np.array(self.start) + distances[:, None] * self.direction

    def distances(self, xy: np.ndarray) -> np.ndarray:
        """How far along the cut each point lies."""
        return (xy[:, :2] - self.start) @ self.direction

    def offsets(self, xy: np.ndarray) -> np.ndarray:
        """How far to the left of the cut each point lies."""
        return (xy[:, :2] - self.start) @ (self.direction[::-1] * [-1, 1])


def checked_cut(start: Place, end: Place) -> Cut:
    """Refuses what is wrong for any site, so that the user need not wait for theirs to be read."""
    cut = Cut(start, end)
    if not all(map(math.isfinite, (*start, *end))):
        raise InputError(Message("section.not_numbers"))
    if start == end:
        raise InputError(Message("section.same_point"))
    if cut.length > _LONGEST:
        raise InputError(Message("section.too_long", kilometres=cut.length / 1000, most=_LONGEST / 1000))
    return cut


def check_on_site(cut: Cut, site: Site) -> None:
    layers = [layer for layer in site.inputs.layers.values() if isinstance(layer, GeoDataFrame)]
    corners = np.reshape([layer.total_bounds for layer in layers], (-1, 2))
    corners = corners[np.isfinite(corners).all(axis=1)]
    if not len(corners):
        raise InputError(Message("section.no_site"))
    extent = shapely.multipoints(corners).envelope

    def is_near(other: Cut) -> bool:
        if not np.isfinite([other.start, other.end]).all():
            return False
        with np.errstate(all="ignore"):  # the square of an absurd coordinate overflows
            return bool(shapely.distance(extent, other.line) <= FARTHEST_REACH)

    if is_near(cut) and cut.length >= _SHORTEST:
        return
    crs = site.inputs.crs
    swapped = Cut(cut.start[::-1], cut.end[::-1])
    from_degrees = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    for guess in (cut, swapped):
        if is_near(metres := Cut(from_degrees(*guess.start), from_degrees(*guess.end))):
            raise InputError(Message("section.in_degrees", crs=crs.name, meant=_as_options(metres)))
    if is_near(cut):
        raise InputError(Message("section.too_short", length=cut.length, least=_SHORTEST))
    if is_near(swapped):
        raise InputError(Message("section.swapped", meant=_as_options(swapped)))
    west, south, east, north = extent.bounds
    raise InputError(Message("section.far_away", crs=crs.name, west=west, east=east, south=south, north=north))


def _as_options(cut: Cut) -> Message:
    return Message("section.options", x0=cut.start[0], y0=cut.start[1], x1=cut.end[0], y1=cut.end[1])
