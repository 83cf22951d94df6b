"""Walls and buildings as a long wave sees them: whatever touches is one object, however it was drawn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gismap._maps.lowfreq.screens import FOOT, HEIGHT, LIT_LIMIT, RADIUS, REACH, SLACK, Outlines
from gismap._maps.lowfreq.wave import Wave, ramp
from gismap._maps.model import Bounds
from gismap._scene.lines import segments_of
from gismap._scene.site import Site
from gismap._scene.terrain_surface import Terrain, elevation_along

_GAP = 1.0  # m: a narrower gap is closed. The shortest wavelength is 3.4 m
_THIN = 1e-4  # m: half the thickness given to a wall
_PLAN_TOLERANCE, _FACTOR_TOLERANCE, _HEIGHT_TOLERANCE = 0.05, 0.02, 0.02  # m, pressure factor, wavelengths
_TIER = 1.5  # a part this many times as high as the lowest is also an object of its own, with ends of its own
_ramp = ramp.py_func  # type: ignore[attr-defined]


class Solids(NamedTuple):
    """Each building, and each straight piece of a wall."""

    shape: np.ndarray
    top: np.ndarray  # (n, 2, 3): the two ends of the top edge; for a building only the elevation matters
    height: np.ndarray
    reflection: np.ndarray  # pressure factor
    building: np.ndarray  # the row of the layer, or -1 for a wall

    def take(self, rows: np.ndarray) -> "Solids":
        return Solids(*(column[rows] for column in self))


def solids_of(site: Site) -> Solids:
    """Walls on a deck are left out: a long wave passes beneath them."""
    parts = [Solids(np.empty(0, object), np.empty((0, 2, 3)), np.empty(0), np.empty(0), np.empty(0, int))]
    if site.walls is not None:
        walls = site.walls[site.walls["deck"] < 0]
        start, end, row = segments_of(walls.geometry.values)
        top = np.stack([start, end], axis=1)
        ground = site.terrain.elevation_at(top[..., 0], top[..., 1])
        reflection = 1 - walls["absorption_63"].to_numpy()[row]
        height = (top[..., 2] - ground).max(axis=1, initial=0)
        parts.append(Solids(shapely.linestrings(top[..., :2]), top, height, reflection, np.full(len(row), -1)))
    if (buildings := site.buildings) is not None:
        top = np.zeros((len(buildings), 2, 3))
        top[..., 2] = buildings["roof"].to_numpy()[:, None]
        shape = shapely.force_2d(np.asarray(buildings.geometry.values))
        height, reflection = (
            (buildings["roof"] - buildings["base"]).to_numpy(),
            1 - buildings["absorption_63"].to_numpy(),
        )
        parts.append(Solids(shape, top, height, reflection, np.arange(len(buildings))))
    return Solids(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def build_outlines(solids: Solids, terrain: Terrain, wave: Wave, lengths: tuple[float, float]) -> Outlines:
    """`lengths` is the size in plan, in metres, over which an object comes to count."""
    corners, rings, family = [np.empty((0, 5))], [], []
    for number, whole in enumerate(_objects(solids.take(solids.height > wave.low), lengths[0])):
        for ring, bottom in _tiers(whole, terrain, wave, lengths[0], 0.0):
            one, other = _farthest_pair(ring[:, :2])
            centre = (ring[one, :2] + ring[other, :2]) / 2
            radius, tallest = np.hypot(*(ring[:, :2] - centre).T).max(), ring[:, HEIGHT].max()
            by_length = _ramp(np.hypot(*(ring[one, :2] - ring[other, :2])), *lengths)
            if (spare := by_length * _ramp(tallest, wave.low, wave.high) / wave.few) > 1:
                # The widest Fresnel zone in which `size_weight` still counts it.
                zone = min(spare * tallest, np.sqrt(spare * 2 * radius * tallest))
                slack, summit = radius + np.sqrt(LIT_LIMIT) * zone, (ring[:, FOOT] + ring[:, HEIGHT]).max()
                rings.append([*centre, radius, by_length, bottom, tallest, summit, zone**2 / wave.length, slack])
                corners.append(ring)
                family.append(number)
    starts = np.cumsum([len(ring) for ring in corners])
    return Outlines(np.concatenate(corners), starts, np.reshape(rings, (-1, 9)), np.array(family, np.int64))


def from_place(outlines: Outlines, x: float, y: float) -> np.ndarray:
    return np.maximum(np.hypot(*(outlines.rings[:, :2] - [x, y]).T) - outlines.rings[:, SLACK], 0)


def within_reach(outlines: Outlines, x: float, y: float, bounds: Bounds) -> Outlines:
    """The rings that can matter between a source and some point within `bounds`."""
    centres = outlines.rings[:, :2]
    outside = np.hypot(*(centres - np.clip(centres, bounds[:2], bounds[2:])).T)
    one, other = from_place(outlines, x, y), np.maximum(outside - outlines.rings[:, SLACK], 0)
    kept = one * other <= outlines.rings[:, REACH] * (one + other)
    counts = np.diff(outlines.starts)
    family = np.unique(outlines.family[kept], return_inverse=True)[1]
    starts = np.concatenate([[0], np.cumsum(counts[kept])])
    return Outlines(outlines.corners[np.repeat(kept, counts)], starts, outlines.rings[kept], family)


def extent(outlines: Outlines) -> np.ndarray:
    """(n, 2) points whose bounding box holds every ring."""
    centres, radius = outlines.rings[:, :2], outlines.rings[:, [RADIUS]]
    return np.vstack([centres - radius, centres + radius])


def _objects(solids: Solids, shortest: float) -> Iterator[Solids]:
    if not (count := len(solids.shape)):
        return
    one, other = shapely.STRtree(solids.shape).query(solids.shape, "dwithin", _GAP)
    labels = connected_components(coo_array((np.ones(len(one)), (one, other)), (count, count)), directed=False)[1]
    order, boxes = np.argsort(labels, kind="stable"), shapely.bounds(solids.shape)
    for rows in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        if np.hypot(*(boxes[rows, 2:].max(axis=0) - boxes[rows, :2].min(axis=0))) > shortest:
            yield solids.take(rows)


def _tiers(
    solids: Solids, terrain: Terrain, wave: Wave, shortest: float, bottom: float
) -> Iterator[tuple[np.ndarray, float]]:
    """An object's rings, each with the height below which a lower tier's ring already reflects."""
    ceiling = _TIER * solids.height.min()
    taller = solids.height > ceiling
    for ring in _rings(solids, terrain, wave):
        if taller.any():
            ring[:, HEIGHT] = np.minimum(ring[:, HEIGHT], ceiling)
        tolerance = [_PLAN_TOLERANCE] * 2 + [_HEIGHT_TOLERANCE * wave.length] * 2 + [_FACTOR_TOLERANCE]
        ring = ring[_essential(ring / tolerance)]
        if len(ring := ring[(ring[:, :2] != np.roll(ring[:, :2], 1, axis=0)).any(axis=1)]) > 1:
            yield ring, bottom
    for part in _objects(solids.take(taller), shortest) if taller.any() else ():
        yield from _tiers(part, terrain, wave, shortest, ceiling)


def _rings(solids: Solids, terrain: Terrain, wave: Wave) -> Iterator[np.ndarray]:
    """(n, 5) in the columns of `Outlines.corners`."""
    alone = len(solids.shape) == 1 and solids.building[0] >= 0
    area, tree = solids.shape[0], None
    if not alone:
        grown, thin = (
            shapely.union_all(shapely.buffer(solids.shape, width, cap_style="square", join_style="mitre"))
            for width in (_GAP / 2, _THIN)
        )
        area = shapely.union(thin, grown.buffer(_THIN / 2 - _GAP / 2, join_style="mitre"))
        area, tree = shapely.segmentize(area, wave.length / 8), shapely.STRtree(solids.shape)
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))):
        xy = shapely.get_coordinates(ring)[:-1]
        owner = np.zeros(len(xy), int) if tree is None else tree.nearest(shapely.points(xy))
        foot = terrain.elevation_at(xy[:, 0], xy[:, 1])
        top = elevation_along(solids.top[owner, 0], solids.top[owner, 1], xy)
        yield np.column_stack([xy, foot, np.maximum(top - foot, 0), solids.reflection[owner]])


def _farthest_pair(xy: np.ndarray) -> tuple[int, int]:
    one = int(np.argmax(np.hypot(*(xy - (xy.min(axis=0) + xy.max(axis=0)) / 2).T)))
    return one, int(np.argmax(np.hypot(*(xy - xy[one]).T)))


def _essential(ring: np.ndarray) -> np.ndarray:
    """The rows that keep a ring within a distance of 1 (Douglas and Peucker). GEOS would heed only x and y."""
    if len(ring) <= 4 and np.hypot(*np.diff(ring[:, :2], axis=0).T).min() > 1:
        return np.arange(len(ring))
    one, other = sorted(_farthest_pair(ring[:, :2]))
    twice, kept, waiting = np.vstack([ring, ring]), [one, other], [(one, other), (other, one + len(ring))]
    while waiting:
        first, last = waiting.pop()
        if last - first > 1:
            chord, offsets = twice[last] - twice[first], twice[first + 1 : last] - twice[first]
            shares = np.clip(offsets @ chord / max(chord @ chord, 1e-12), 0, 1)
            errors = np.linalg.norm(offsets - shares[:, None] * chord, axis=1)
            if errors.max() > 1:
                worst = first + 1 + int(errors.argmax())
                kept.append(worst % len(ring))
                waiting += [(first, worst), (worst, last)]
    return np.unique(kept)
