"""Walls and buildings as a long wave sees them: whatever touches is one object, however it was drawn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gismap._maps.lowfreq.rings import CORNER, LIT_LIMIT, RING, Outlines
from gismap._maps.lowfreq.wave import Wave, ramp
from gismap._maps.model import Bounds
from gismap._scene.lines import segments_of
from gismap._scene.site import Site
from gismap._scene.terrain_surface import Terrain, elevation_along

NO_BUILDING = -1
_GAP = 1.0  # m: a narrower gap is closed. The shortest wavelength is 3.4 m
_THIN = 1e-4  # m: half the thickness given to a wall, so that it has an outline
_SAMPLES_PER_WAVELENGTH = 8  # of a joined outline, to find where its top or its material changes
# How far a simplified ring may depart from the drawn one. Our choice: small against the shortest wave.
_PLAN_TOLERANCE = 0.05  # m
_HEIGHT_TOLERANCE = 0.02  # wavelengths
_REFLECTION_TOLERANCE = 0.02  # pressure factor
# A part this many times as high as the lowest gets a ring of its own, so that sound can pass round a tower that stands
# on a low block. Our choice.
_TIER = 1.5
_ramp = ramp.py_func  # type: ignore[attr-defined]


class Solids(NamedTuple):
    """Each building, and each straight piece of a wall."""

    shape: np.ndarray
    top: np.ndarray  # (n, 2, 3): the two ends of the top edge; for a building only the elevation matters
    height: np.ndarray
    reflection: np.ndarray  # pressure factor
    building: np.ndarray  # the row of the layer, or NO_BUILDING for a wall

    def take(self, rows: np.ndarray) -> "Solids":
        return Solids(*(column[rows] for column in self))


class Lengths(NamedTuple):
    """An object's size in plan, m: below `least` it does nothing, and from `full` on it counts in full."""

    least: float
    full: float


def solids_of(site: Site) -> Solids:
    """Walls on a deck are left out: a long wave passes beneath them."""
    parts = [Solids(np.empty(0, object), np.empty((0, 2, 3)), np.empty(0), np.empty(0), np.empty(0, int))]
    if site.walls is not None:
        walls = site.walls[site.walls["deck"] < 0]
        start, end, row = segments_of(walls.geometry.values)
        top = np.stack([start, end], axis=1)
        ground = site.terrain.elevation_at(top[..., 0], top[..., 1])
        parts.append(
            Solids(
                shape=shapely.linestrings(top[..., :2]),
                top=top,
                height=(top[..., 2] - ground).max(axis=1, initial=0),
                reflection=1 - walls["absorption_63"].to_numpy()[row],
                building=np.full(len(row), NO_BUILDING),
            )
        )
    if (buildings := site.buildings) is not None:
        top = np.zeros((len(buildings), 2, 3))
        top[..., 2] = buildings["roof"].to_numpy()[:, None]
        parts.append(
            Solids(
                shape=shapely.force_2d(np.asarray(buildings.geometry.values)),
                top=top,
                height=(buildings["roof"] - buildings["base"]).to_numpy(),
                reflection=1 - buildings["absorption_63"].to_numpy(),
                building=np.arange(len(buildings)),
            )
        )
    return Solids(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def build_outlines(solids: Solids, terrain: Terrain, wave: Wave, lengths: Lengths) -> Outlines:
    """The rings of all objects that are large enough to matter to this wave."""
    rings, all_corners = [np.empty(0, RING)], [np.empty(0, CORNER)]
    for obstacle, parts in enumerate(_objects(solids.take(solids.height > wave.least_height), lengths.least)):
        for corners, bottom in _tiers(parts, terrain, wave, lengths.least, 0.0):
            ring = _measured(corners, wave, lengths)
            if ring is not None:
                ring["bottom"] = bottom
                ring["obstacle"] = obstacle
                rings.append(ring)
                all_corners.append(corners)
    return _packed(np.concatenate(rings, dtype=RING), np.concatenate(all_corners, dtype=CORNER))


def distances_less_slack(rings: np.ndarray, x: float | np.ndarray, y: float | np.ndarray) -> np.ndarray:
    return np.maximum(np.hypot(rings["x"] - x, rings["y"] - y) - rings["slack"], 0)


def within_reach(outlines: Outlines, x: float, y: float, bounds: Bounds) -> Outlines:
    """The rings that can matter between a source at x, y and some point within `bounds`."""
    rings = outlines.rings
    west, south, east, north = bounds
    from_source = distances_less_slack(rings, x, y)
    from_tile = distances_less_slack(rings, np.clip(rings["x"], west, east), np.clip(rings["y"], south, north))
    kept = from_source * from_tile <= rings["reach"] * (from_source + from_tile)
    return _packed(rings.compress(kept), outlines.corners.compress(np.repeat(kept, rings["corner_count"])))


def extent(outlines: Outlines) -> np.ndarray:
    """(n, 2) points whose bounding box holds every ring."""
    centres = _plan(outlines.rings)
    radius = outlines.rings["radius"][:, None]
    return np.vstack([centres - radius, centres + radius])


def _packed(rings: np.ndarray, corners: np.ndarray) -> Outlines:
    """Numbers the corners and the obstacles from 0, so that a tile's hash depends on nothing that it leaves out."""
    rings["first_corner"] = np.cumsum(rings["corner_count"]) - rings["corner_count"]
    rings["obstacle"] = np.unique(rings["obstacle"], return_inverse=True)[1]
    return Outlines(rings, corners)


def _measured(corners: np.ndarray, wave: Wave, lengths: Lengths) -> np.ndarray | None:
    """One RING with the sizes of these corners, or None if it is too small to count in any Fresnel zone.

    `size_weight` is above 0 only while weight min(width / r, 1) min(height / r, 1) > least_zone_share. That bounds the
    zone's radius r, and r^2 = lambda a b / (a + b) turns the bound into the ring's reach.
    """
    xy = _plan(corners)
    one, other = _farthest_pair(xy)
    centre = (xy[one] + xy[other]) / 2
    radius = np.hypot(*(xy - centre).T).max()
    tallest = corners["height"].max()
    length_weight = _ramp(np.hypot(*(xy[one] - xy[other])), lengths.least, lengths.full)
    surplus = length_weight * _ramp(tallest, wave.least_height, wave.full_height) / wave.least_zone_share
    if surplus <= 1:
        return None
    widest_zone = min(surplus * tallest, np.sqrt(surplus * 2 * radius * tallest))
    ring = np.zeros(1, RING)
    ring["x"], ring["y"] = centre
    ring["radius"] = radius
    ring["slack"] = radius + np.sqrt(LIT_LIMIT) * widest_zone  # a corner counts this far beside a path
    ring["reach"] = widest_zone**2 / wave.wavelength
    ring["length_weight"] = length_weight
    ring["tallest"] = tallest
    ring["summit"] = (corners["ground"] + corners["height"]).max()
    ring["corner_count"] = len(corners)
    return ring


def _objects(solids: Solids, least_length: float) -> Iterator[Solids]:
    """The groups of solids that touch, if they are long enough."""
    count = len(solids.shape)
    if not count:
        return
    one, other = shapely.STRtree(solids.shape).query(solids.shape, "dwithin", _GAP)
    touching = coo_array((np.ones(len(one)), (one, other)), (count, count))
    _, group = connected_components(touching, directed=False)
    order = np.argsort(group, kind="stable")
    boxes = shapely.bounds(solids.shape)
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        diagonal = np.hypot(*(boxes[rows, 2:].max(axis=0) - boxes[rows, :2].min(axis=0)))
        if diagonal > least_length:
            yield solids.take(rows)


def _tiers(
    solids: Solids, terrain: Terrain, wave: Wave, least_length: float, bottom: float
) -> Iterator[tuple[np.ndarray, float]]:
    """The corners of each of an object's rings, with the height below which a lower tier's ring already reflects."""
    ceiling = _TIER * solids.height.min()
    taller = solids.height > ceiling
    for corners in _outline(solids, terrain, wave):
        if taller.any():
            corners["height"] = np.minimum(corners["height"], ceiling)
        corners = _simplified(corners, wave)
        if len(corners) > 1:
            yield corners, bottom
    if taller.any():
        for part in _objects(solids.take(taller), least_length):
            yield from _tiers(part, terrain, wave, least_length, ceiling)


def _outline(solids: Solids, terrain: Terrain, wave: Wave) -> Iterator[np.ndarray]:
    """The corners of each ring round these solids. A corner takes its top and its material from the nearest solid."""
    one_building = len(solids.shape) == 1 and solids.building[0] != NO_BUILDING
    if one_building:
        area = solids.shape[0]
        tree = None
    else:
        area = shapely.segmentize(_joined(solids.shape), wave.wavelength / _SAMPLES_PER_WAVELENGTH)
        tree = shapely.STRtree(solids.shape)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))):
        xy = shapely.get_coordinates(ring)[:-1]
        nearest = np.zeros(len(xy), int) if tree is None else tree.nearest(shapely.points(xy))
        top = elevation_along(solids.top[nearest, 0], solids.top[nearest, 1], xy)
        corners = np.empty(len(xy), CORNER)
        corners["x"], corners["y"] = xy.T
        corners["ground"] = terrain.elevation_at(*xy.T)
        corners["height"] = np.maximum(top - corners["ground"], 0)
        corners["reflection"] = solids.reflection[nearest]
        yield corners


def _joined(shapes: np.ndarray) -> shapely.Geometry:
    """One area. Growing the shapes and shrinking them again closes the gaps between them."""

    def grown(width: float) -> shapely.Geometry:
        return shapely.union_all(shapely.buffer(shapes, width, cap_style="square", join_style="mitre"))

    return shapely.union(grown(_THIN), grown(_GAP / 2).buffer(_THIN / 2 - _GAP / 2, join_style="mitre"))


def _simplified(corners: np.ndarray, wave: Wave) -> np.ndarray:
    """Without the corners at which nothing changes, and without faces of no width."""
    in_tolerances = np.column_stack(
        [
            corners["x"] / _PLAN_TOLERANCE,
            corners["y"] / _PLAN_TOLERANCE,
            corners["ground"] / (_HEIGHT_TOLERANCE * wave.wavelength),
            corners["height"] / (_HEIGHT_TOLERANCE * wave.wavelength),
            corners["reflection"] / _REFLECTION_TOLERANCE,
        ]
    )
    corners = corners.take(_essential(in_tolerances))
    xy = _plan(corners)
    return corners.compress((xy != np.roll(xy, 1, axis=0)).any(axis=1))


def _essential(ring: np.ndarray) -> np.ndarray:
    """The rows that keep a ring within a distance of 1 (Douglas and Peucker), in all its columns.

    The first two are x and y, which are all that GEOS would heed.
    """
    xy = ring[:, :2]
    if len(ring) <= 4 and np.hypot(*np.diff(xy, axis=0).T).min() > 1:
        return np.arange(len(ring))
    one, other = sorted(_farthest_pair(xy))
    twice = np.vstack([ring, ring])  # so that a run can pass the ring's start
    kept = [one, other]
    runs = [(one, other), (other, one + len(ring))]
    while runs:
        first, last = runs.pop()
        if last - first > 1:
            chord = twice[last] - twice[first]
            offsets = twice[first + 1 : last] - twice[first]
            shares = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
            errors = np.linalg.norm(offsets - shares[:, None] * chord, axis=1)
            if errors.max() > 1:
                worst = first + 1 + int(errors.argmax())
                kept.append(worst % len(ring))
                runs += [(first, worst), (worst, last)]
    return np.unique(kept)


def _farthest_pair(xy: np.ndarray) -> tuple[int, int]:
    """Nearly so: the point farthest from the middle, and the point farthest from that."""
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    one = int(np.argmax(np.hypot(*(xy - middle).T)))
    return one, int(np.argmax(np.hypot(*(xy - xy[one]).T)))


def _plan(records: np.ndarray) -> np.ndarray:
    return np.column_stack([records["x"], records["y"]])
