"""Constrained Delaunay triangulation: scipy's triangles, mended where they cross a line that must be an edge.

All decisions are taken on whole millimetres from the data's own corner and on sorted points, so neither the order of
the features nor the scene's position matters. The vertices keep their exact coordinates.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import ConvexHull, Delaunay

from gismap._errors import ComputeError
from gismap._message import Message
from gismap._scene.terrain_surface import cross, key_pairs, pair_keys, triangle_sides

SNAP = 0.001  # m: finer than any survey, and a site of 2,000 km still fits `pair_keys`
_ROUNDING_OFFSET = 0.4937  # in place of a half, which coordinates with few decimals would land on exactly
_WIDEST_FAN_STEP = 0.8  # radians between the skirt's spokes round a corner
_SPOKE_ALLOWANCE = 1.1  # the chord between two spokes then lies beyond the reach: 1.1 cos(0.4) > 1
# A triangle on the rim is a sliver if it is less high than both of these. They are odd, so that round data never ties.
_SLIVER_SHARE = 0.0201  # of its base
_SLIVER_HEIGHT = 1.001  # m

# The corners of a grid cell lie on one circle, which would leave its diagonal to rounding error. Measuring circles
# in a slightly skewed plane picks the same diagonal every time.
_SKEW = np.array([[1.0, 0.0], [1 / 128, 1 + 1 / 512]])


@dataclass(frozen=True)
class Plan:
    """Distinct points, and the edges between them that a triangulation must have. Edges meet only at their ends."""

    xy: np.ndarray
    lattice: np.ndarray  # the same points in whole multiples of SNAP
    edges: np.ndarray
    node_of_point: np.ndarray  # for each of the points that the plan was made from

    def subset(self, keep: np.ndarray) -> "Plan":
        """`keep` is a mask that includes the ends of every edge."""
        number = np.cumsum(keep) - 1
        return Plan(self.xy[keep], self.lattice[keep], number[self.edges], np.empty(0, int))


def make_plan(points: np.ndarray, segments: np.ndarray) -> Plan:
    """Merge (n, 2) points and (m, 2, 2) segments, cutting the segments where they cross or touch."""
    given = np.concatenate([points, segments.reshape(-1, 2)])
    origin = given.min(axis=0)
    snapped = np.floor((given - origin) / SNAP + _ROUNDING_OFFSET).astype(np.int64)
    pairs = np.unique(np.sort(pair_keys(snapped[len(points) :]).reshape(-1, 2), axis=1), axis=0)
    lines = shapely.linestrings(key_pairs(pairs[pairs[:, 0] != pairs[:, 1]]))
    noded = shapely.get_parts(shapely.union_all(lines, grid_size=1)) if len(lines) else lines
    corners, line = shapely.get_coordinates(noded, return_index=True)
    keys, node = np.unique(pair_keys(np.concatenate([snapped, corners.astype(np.int64)])), return_inverse=True)
    lattice = key_pairs(keys)
    xy = origin + lattice * SNAP
    order = np.lexsort((given[:, 1], given[:, 0]))
    used, first = np.unique(node[order], return_index=True)
    xy[used] = given[order[first]]
    ends = node[len(given) :]
    edges = np.column_stack([ends[:-1], ends[1:]])[line[:-1] == line[1:]]
    return Plan(xy, lattice, np.unique(np.sort(edges, axis=1), axis=0), node[: len(points)])


def hull_corners(lattice: np.ndarray) -> np.ndarray:
    """The numbers of the convex hull's corners, anticlockwise."""
    corners = ConvexHull(lattice.astype(float)).vertices
    return np.roll(corners, -corners.argmin())


def triangulate(plan: Plan) -> np.ndarray:
    """Anticlockwise triangles that fill the plan's convex hull and have each of its edges as an edge."""
    count = len(plan.lattice)
    low, high = plan.lattice.min(axis=0), plan.lattice.max(axis=0)
    # Inside a frame, points in line along the hull are no special case.
    frame = (low + high) // 2 + (high - low).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    lattice = np.concatenate([plan.lattice, frame]) - (low + high) // 2
    delaunay = Delaunay(lattice @ _SKEW)
    triangles = delaunay.simplices.astype(np.int64)
    hull = hull_corners(plan.lattice)
    merged = np.arange(len(lattice))  # Qhull leaves out a point that it cannot tell from its neighbour
    merged[delaunay.coplanar[:, 0]] = delaunay.coplanar[:, 2]
    edges = merged[np.concatenate([np.column_stack([hull, np.roll(hull, -1)]), plan.edges])]
    missing = edges[~np.isin(pair_keys(edges), pair_keys(triangle_sides(triangles)))]
    if len(missing):
        mesh = _Mesh(lattice, triangles)
        for a, b in missing.tolist():
            while a != b:
                a = mesh.connect(a, b)
        triangles = mesh.triangles()
    return _sorted(triangles[(triangles < count).all(axis=1)])


def _sorted(triangles: np.ndarray) -> np.ndarray:
    turned = np.take_along_axis(triangles, (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    return turned[np.argsort(pair_keys(turned))]


class _Mesh(dict[int, dict[int, int]]):
    """`mesh[a][b]` is c for each anticlockwise triangle a, b, c. A vertex is unpacked only when it is visited."""

    def __init__(self, lattice: np.ndarray, triangles: np.ndarray) -> None:
        self.x, self.y = lattice.T.tolist()  # Python's integers make the side tests exact
        self.u, self.v = (lattice @ _SKEW).T.tolist()
        self.original = triangles
        corners = triangles[:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3)
        self.corners = corners[np.argsort(corners[:, 0])]
        self.starts = np.searchsorted(self.corners[:, 0], np.arange(len(lattice) + 1))

    def __missing__(self, a: int) -> dict[int, int]:
        self[a] = dict(self.corners[self.starts[a] : self.starts[a + 1], 1:].tolist())
        return self[a]

    def triangles(self) -> np.ndarray:
        visited = [(a, b, c) for a, fan in self.items() for b, c in fan.items() if a < b and a < c]
        untouched = self.original[~np.isin(self.original.min(axis=1), list(self))]
        return np.concatenate([untouched, np.array(visited, np.int64).reshape(-1, 3)])

    def connect(self, a: int, b: int) -> int:
        """Make an edge from a towards b. Returns where it ends: at b, or at a vertex exactly on the way."""
        if b in self[a]:
            return b
        for right, left in self[a].items():
            if self._side(a, b, right) <= 0 < self._side(a, b, left):
                break
        else:
            raise ComputeError(Message("terrain.not_triangulated"))
        if self._side(a, b, right) == 0:
            return right
        # Walk through the triangles that the edge crosses, take them out, and fill the hole on each side of it.
        crossed = [(a, right, left)]
        lefts, rights = [a, left], [a, right]
        while lefts[-1] != rights[-1]:
            beyond = self[lefts[-1]][rights[-1]]
            crossed.append((lefts[-1], rights[-1], beyond))
            side = self._side(a, b, beyond)
            if side >= 0:
                lefts.append(beyond)
            if side <= 0:
                rights.append(beyond)
        for p, q, r in crossed:
            del self[p][q], self[q][r], self[r][p]
        for p, q, r in (*self._fill(lefts), *self._fill(rights[::-1])):
            self[p][q], self[q][r], self[r][p] = r, p, q
        return lefts[-1]

    def _fill(self, chain: list[int]) -> Iterator[tuple[int, int, int]]:
        """Delaunay triangles between a chain and the straight line, to its right, that joins its ends."""
        waiting = [chain]
        while waiting:
            chain = waiting.pop()
            if len(chain) > 2:
                a, b = chain[0], chain[-1]
                apex = min(range(1, len(chain) - 1), key=lambda i: self._cotangent(a, b, chain[i]))
                yield a, b, chain[apex]
                waiting += [chain[: apex + 1], chain[apex:]]

    def _side(self, a: int, b: int, c: int) -> int:
        """Positive if c lies to the left of the line from a to b: twice the triangle's area."""
        x, y = self.x, self.y
        return (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])

    def _cotangent(self, a: int, b: int, c: int) -> float:
        """Of the angle at c, to a constant factor: the widest angle has the empty circle."""
        u, v = self.u, self.v
        area = self._side(a, b, c)
        return ((u[a] - u[c]) * (u[b] - u[c]) + (v[a] - v[c]) * (v[b] - v[c])) / area if area > 0 else np.inf


def add_skirt(plan: Plan, z: np.ndarray, triangles: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and triangles, extended outwards by `reach` or more at the elevation of the rim's nearest point."""
    triangles, following = _peel_slivers(plan, triangles)
    vertices = np.column_stack([plan.xy, z])
    corners = [corner for corner in hull_corners(plan.lattice).tolist() if corner in following]
    sides = np.diff(plan.lattice[[*corners, corners[0]]], axis=0)
    outwards = np.unwrap(np.arctan2(-sides[:, 0], sides[:, 1]))
    spokes: list[tuple[int, float]] = []  # a rim vertex and a bearing
    for k, corner in enumerate(corners):
        before = outwards[k - 1] - (2 * np.pi if k == 0 else 0)
        fan = np.linspace(before, outwards[k], int((outwards[k] - before) / _WIDEST_FAN_STEP) + 2)
        spokes += [(corner, bearing) for bearing in fan]
        vertex = following[corner]
        while vertex != corners[(k + 1) % len(corners)]:
            spokes.append((vertex, outwards[k]))
            vertex = following[vertex]
    inner, bearing = (np.array(column) for column in zip(*spokes, strict=True))
    directions = np.column_stack([np.cos(bearing), np.sin(bearing), np.zeros(len(inner))])
    far = vertices[inner] + _SPOKE_ALLOWANCE * reach * directions
    outer = len(vertices) + np.arange(len(inner))
    next_inner, next_outer = np.roll(inner, -1), np.roll(outer, -1)
    strips = np.column_stack([inner, next_outer, next_inner])[inner != next_inner]
    skirt = np.concatenate([np.column_stack([inner, outer, next_outer]), strips])
    return np.concatenate([vertices, far]), np.concatenate([triangles, skirt])


def _peel_slivers(plan: Plan, triangles: np.ndarray) -> tuple[np.ndarray, dict[int, int]]:
    """The triangles without slivers along the hull, and each rim vertex's successor.

    Data cut along a nearly straight border leaves long, thin triangles there, which would stand as a false cliff.
    """
    directed = triangle_sides(triangles)
    keys = pair_keys(directed)
    following = dict(directed[~np.isin(pair_keys(directed[:, ::-1]), keys)].tolist())
    order = np.argsort(keys)
    sorted_keys = keys[order]
    fixed = set(pair_keys(plan.edges).tolist())
    keep = np.ones(len(triangles), bool)
    waiting = sorted(following.items())
    while waiting:
        a, b = waiting.pop()
        triangle, corner = divmod(order[np.searchsorted(sorted_keys, a << 32 | b)], 3)
        c = int(triangles[triangle, (corner + 2) % 3])
        base, apex = (plan.lattice[[b, c]] - plan.lattice[a]) * SNAP
        length = np.hypot(*base)
        thin = cross(base, apex) / length < min(_SLIVER_SHARE * length, _SLIVER_HEIGHT) and 0 < apex @ base < length**2
        if thin and c not in following and (min(a, b) << 32 | max(a, b)) not in fixed:
            keep[triangle] = False
            following[a], following[c] = c, b
            waiting += pairwise((a, c, b))
    return triangles[keep], following
