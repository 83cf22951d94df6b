"""The ground as a mesh of triangles, and the questions asked of it."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gismap._scene.lines import SAME_POINT
from gismap._scene.terrain_index import build_index, locate


class Terrain:
    """Linear in each triangle. Beyond the mesh the ground has the elevation of the nearest point of its rim."""

    def __init__(
        self,
        vertices: ArrayLike = (),
        triangles: ArrayLike = (),
        surveyed: shapely.Geometry | None = None,
        natural: "Terrain | None" = None,
        accuracy: float = 0.0,
        sampled: bool = False,
    ) -> None:
        self.vertices = np.array(vertices, float, order="C").reshape(-1, 3)  # both are empty for flat ground at 0
        self.triangles = np.array(triangles, np.int64, order="C").reshape(-1, 3)
        self.surveyed = surveyed  # the convex area that the user's data covers; None if there is no data
        self.accuracy = accuracy  # m, as the study gives it, or 0; read it from `natural`
        self.sampled = sampled  # made from a raster or a cloud, whose points miss the shoulders of banks; likewise
        self._natural = natural
        self._index = build_index(self.vertices, self.triangles) if len(self.triangles) else None

    @property
    def natural(self) -> "Terrain":
        """The ground before the roads' earthworks were built on it."""
        return self._natural or self

    @cached_property
    def edges(self) -> np.ndarray:
        """(k, 2): the vertex numbers of each triangle edge, once."""
        return count_edges(self.triangles)[0]

    def elevation_at(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        if self._index is None:
            return np.zeros(x.shape)
        xs, ys = x.flatten(), y.flatten()
        found, z = locate(self.vertices, self.triangles, self._index, xs, ys)
        if (beyond := (found < 0) & np.isfinite(xs + ys)).any():
            z[beyond] = self._rim_elevation(xs[beyond], ys[beyond])
        return z.reshape(x.shape)

    def triangle_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The number of the triangle under each point, or -1."""
        if self._index is None:
            return np.full(len(x), -1)
        return locate(self.vertices, self.triangles, self._index, x, y)[0]

    def covers(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """False where the user's terrain had to be extended. With no terrain at all, True everywhere."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        if self.surveyed is None:
            return np.ones(x.shape, bool)
        area = shapely.from_wkb(self.surveyed.wkb)  # threads cannot share a prepared geometry
        shapely.prepare(area)
        return np.asarray(shapely.intersects_xy(area, x, y))

    def drape(self, xy: ArrayLike) -> np.ndarray:
        """(k, 3): a line laid on the ground, with its own vertices and one at each triangle edge that it crosses."""
        line = np.asarray(xy, float)[:, :2]
        if self._index is not None and len(line) > 1:
            line = self._with_crossings(line)
        return np.column_stack([line, self.elevation_at(line[:, 0], line[:, 1])])

    def _with_crossings(self, line: np.ndarray) -> np.ndarray:
        steps = np.diff(line, axis=0)
        segment, edge = self._edge_tree.query(shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1)))
        first, last = (self.vertices[self.edges[edge, end], :2] for end in (0, 1))
        offset = first - line[segment]
        along_edge = last - first
        along_line = steps[segment]
        with np.errstate(divide="ignore", invalid="ignore"):  # an edge that is parallel is not crossed
            turn = cross(along_line, along_edge)
            on_line = cross(offset, along_edge) / turn
            on_edge = cross(offset, along_line) / turn
            length = np.hypot(*along_line.T)
            crossed = (np.abs(on_edge - 0.5) <= 0.5 + 1e-9) & (np.minimum(on_line, 1 - on_line) * length > SAME_POINT)
        segment = np.concatenate([np.arange(len(steps)), segment[crossed]])
        share = np.concatenate([np.zeros(len(steps)), on_line[crossed]])
        order = np.lexsort((share, segment))
        segment, share = segment[order], share[order]
        points = line[segment] + share[:, None] * steps[segment]
        distinct = (share == 0) | (np.hypot(*np.diff(points, axis=0, prepend=points[:1]).T) > SAME_POINT)
        return np.vstack([points[distinct], line[-1]])

    def _rim_elevation(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        rim, tree = self._rim
        first, last = rim[tree.nearest(shapely.points(x, y))].transpose(1, 0, 2)
        return elevation_along(first, last, np.column_stack([x, y]))

    @cached_property
    def _edge_tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.vertices[self.edges, :2]))

    @cached_property
    def _rim(self) -> tuple[np.ndarray, shapely.STRtree]:
        edges, uses = count_edges(self.triangles)
        rim = self.vertices[edges[uses == 1]]
        return rim, shapely.STRtree(shapely.linestrings(rim[:, :, :2]))

    def __reduce__(self) -> tuple[Any, ...]:
        # The indexes are rebuilt, so that the same terrain always pickles to the same bytes.
        return Terrain, (self.vertices, self.triangles, self.surveyed, self._natural, self.accuracy, self.sampled)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The cross product in plan: positive where b points to the left of a."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def triangle_sides(triangles: np.ndarray) -> np.ndarray:
    """(3 n, 2): the vertex numbers at the ends of each triangle's sides, in its own order."""
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def pair_keys(pairs: np.ndarray) -> np.ndarray:
    """One 64-bit number for each pair of whole numbers from 0 to 2^31, since numbers sort far faster than rows."""
    return pairs[:, 0] << 32 | pairs[:, 1]


def key_pairs(keys: np.ndarray) -> np.ndarray:
    """The inverse of `pair_keys`."""
    return np.stack([keys >> 32, keys & 0xFFFFFFFF], axis=-1)


def count_edges(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each edge once, and how many triangles it borders."""
    pairs = np.sort(triangle_sides(triangles), axis=1).astype(np.int64)
    keys, uses = np.unique(pair_keys(pairs), return_counts=True)
    return key_pairs(keys), uses


def elevation_along(first: np.ndarray, last: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """The elevation of each 3D segment where, in plan, it comes nearest to its point."""
    along = last - first
    share = ((xy - first[:, :2]) * along[:, :2]).sum(axis=1) / np.maximum((along[:, :2] ** 2).sum(axis=1), 1e-18)
    return first[:, 2] + np.clip(share, 0, 1) * along[:, 2]
